"""The settings that a board keeps, so that a host can tell whether it was flashed for its rig.

The channels and their limits are left out, since the board's IDENTITY has them.
"""

import json
from collections.abc import Iterator
from typing import Any

import msgspec

from firmware_bridge.drivers.bridge.settings import Bridge
from firmware_bridge.links.far_ends import Share
from firmware_bridge.sketch.settings import Firmware
from flightsw.config.settings import Config
from flightsw.config.writer import rounded
from flightsw.parts.channel import FAN, WHEEL

# These two only draw a warning.
_INERTIAS, _IS_QUICK = "inertia_kg_m2", "quick"
QUICK_HZ = 200  # from which the IMU is filtered less, and read more often
_LEAST_INERTIA_SHARE = 0.9


def record_of(config: Config) -> str:
    """JSON, with each key that is not at its default."""
    bridge = Bridge.of(config)
    vehicle = Share(config, bridge.names(config)).vehicle
    record = dict(changes("firmware", Firmware.of(config), Firmware()))
    if any(channel.kind == FAN for channel in vehicle.channels):
        record |= {k: v for k, v in changes("bridge", bridge, Bridge()) if ".fan_" in k}
    if inertias := [wheel.inertia_kg_m2 for wheel in vehicle.wheels if wheel.kind == WHEEL]:
        record[_INERTIAS] = inertias
    if config.loop.rate_hz >= QUICK_HZ:
        record[_IS_QUICK] = True
    return json.dumps(rounded(record, 6), separators=(",", ":"))


def changes(path: str, table: msgspec.Struct, default: msgspec.Struct) -> Iterator[tuple[str, Any]]:
    for key, value in msgspec.structs.asdict(table).items():
        if isinstance(value, msgspec.Struct):
            yield from changes(f"{path}.{key}", value, getattr(default, key))
        elif value != getattr(default, key):
            yield f"{path}.{key}", msgspec.json.decode(msgspec.json.encode(value))


def differences(flashed: bytes, config: Config) -> list[str]:
    theirs, ours = _read(flashed), json.loads(record_of(config))

    def shown(record: dict[str, Any], key: str) -> str:
        return json.dumps(record[key]) if key in record else "not set"

    return [
        f"{key} is {shown(theirs, key)} on the board and {shown(ours, key)} here"
        for key in {**ours, **theirs}
        if key not in (_INERTIAS, _IS_QUICK) and theirs.get(key) != ours.get(key)
    ]


def has_lighter_wheels(flashed: bytes, config: Config) -> bool:
    """Than the board counts on when it bounds a wheel whose tachometer has failed."""
    theirs, ours = _read(flashed).get(_INERTIAS), json.loads(record_of(config)).get(_INERTIAS, [])
    pairs = zip(theirs if isinstance(theirs, list) else [], ours, strict=False)
    return any(isinstance(was, float) and now < _LEAST_INERTIA_SHARE * was for was, now in pairs)


def has_slower_imu(flashed: bytes, config: Config) -> bool:
    return config.loop.rate_hz >= QUICK_HZ and not _read(flashed).get(_IS_QUICK)


def _read(flashed: bytes) -> dict[str, Any]:
    try:
        return msgspec.json.decode(flashed, type=dict[str, Any])
    except (ValueError, RecursionError):
        return {"the record of settings": "damaged"}

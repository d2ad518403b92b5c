"""Finds the keys of [firmware] that mean nothing for a rig, which may hide a mistake."""

from firmware_bridge.sketch.outputs import TABLES
from firmware_bridge.sketch.record import changes
from firmware_bridge.sketch.settings import Firmware
from flightsw.config.settings import Config
from flightsw.parts.channel import Channel


def unused_keys(config: Config, channels: list[Channel]) -> list[str]:
    firmware, full_keys = Firmware.of(config), dict(TABLES[channel.kind] for channel in channels)
    unused = []
    for path, _ in changes("firmware", firmware, Firmware()):
        name, _, key = path.removeprefix("firmware.").partition(".")
        if key and not (
            name in full_keys and _applies(key, getattr(firmware, name), full_keys[name])
        ):
            unused.append(path)
    return unused


def _applies(key: str, table: object, full_key: str) -> bool:
    is_esc = getattr(table, "output", "") == "two-way-esc"
    is_analog = getattr(table, "tachometer", "") == "voltage"
    only_if = {
        "pwm_hz": not is_esc,
        "duty_range": not is_esc,
        "pulse_range_us": is_esc,
        "pulses_per_turn": not is_analog,
        "zero_v": is_analog,
        "one_volt_rad_s": is_analog,
    }
    return key == full_key if key.startswith("full_") else only_if.get(key, True)

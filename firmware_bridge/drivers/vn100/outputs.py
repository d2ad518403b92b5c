"""What is in each of the VN-100's ASCII lines and binary frames."""

import math
import struct
from dataclasses import dataclass
from functools import lru_cache

from firmware_bridge.drivers.imu import TESLA_PER_GAUSS, ImuSample, attitude_from

_COUNTS = {"xyzw": 4, "weather": 2}  # the rest have three numbers
# Linear acceleration has gravity taken out, so it is of no use as an accelerometer.
_LINES = {
    "VNYPR": "ypr",
    "VNQTN": "xyzw",
    "VNQTM": "xyzw mag",
    "VNQTA": "xyzw accel",
    "VNQTR": "xyzw gyro",
    "VNQMA": "xyzw mag accel",
    "VNQAR": "xyzw accel gyro",
    "VNQMR": "xyzw mag accel gyro",
    "VNMAG": "mag",
    "VNACC": "accel",
    "VNGYR": "gyro",
    "VNMAR": "mag accel gyro",
    "VNYMR": "ypr mag accel gyro",
    "VNYBA": "ypr linear gyro",
    "VNYIA": "ypr linear gyro",
    "VNIMU": "raw_mag raw_accel raw_gyro weather",
}
_GNSS = (8, 8, 2, 1, 1, 24, 24, 12, 12, 12, 4, 4, 2, 28)
# Each binary group's field sizes, by bit: common, time, IMU, GNSS, attitude, INS and second GNSS.
_FIELD_BYTES = (
    (8, 8, 8, 12, 16, 12, 24, 12, 12, 24, 20, 28, 2, 4, 8),
    (8, 8, 8, 2, 8, 8, 8, 4, 4, 1),
    (2, 12, 12, 12, 4, 4, 16, 12, 12, 12, 12, 2, 40),
    _GNSS,
    (2, 12, 16, 36, 12, 12, 12, 12, 12, 12, 28, 24, 12),
    (2, 24, 24, 12, 12, 12, 12, 12, 12, 4, 4, 68, 64),
    _GNSS,
    (),
)
_FIELDS = {  # those that we use, by group and bit
    (0, 0): "time",
    (0, 3): "ypr",
    (0, 4): "xyzw",
    (0, 5): "gyro",
    (0, 8): "accel",
    (0, 9): "raw_accel raw_gyro",
    (0, 10): "mag",
    (1, 0): "time",
    (2, 1): "raw_mag",
    (2, 2): "raw_accel",
    (2, 3): "raw_gyro",
    (2, 8): "mag",
    (2, 9): "accel",
    (2, 10): "gyro",
    (4, 1): "ypr",
    (4, 2): "xyzw",
}
_LONGEST_FRAME = 600
_VECTORS = ("gyro", "accel", "mag")
TEXT, BINARY = "text", "binary"  # kinds of sample


@dataclass(slots=True)
class Vn100Sample(ImuSample):
    corrected: frozenset[str] = frozenset()  # which of its vectors have had their bias taken out


@lru_cache(maxsize=16)
def layout(header: bytes) -> tuple[int, dict[str, int]]:
    """A frame's length, or 0 if no frame starts so, and where our fields are in it."""
    groups = [group for group in range(8) if header[1] >> group & 1]
    size, offsets = len(header), {}
    for group, (mask,) in zip(groups, struct.iter_unpack("<H", header[2:]), strict=True):
        if not 0 < mask < 1 << len(_FIELD_BYTES[group]):
            return 0, {}
        for bit, field_bytes in enumerate(_FIELD_BYTES[group]):
            if mask >> bit & 1:
                for index, name in enumerate(_FIELDS.get((group, bit), "").split()):
                    offsets[name] = size + 12 * index
                size += field_bytes
    return (size + 2, offsets) if groups and size + 2 <= _LONGEST_FRAME else (0, {})


def from_frame(frame: bytes, offsets: dict[str, int]) -> Vn100Sample | None:
    fields = {
        name: list(struct.unpack_from(f"<{_COUNTS.get(name, 3)}f", frame, offset))
        for name, offset in offsets.items()
        if name != "time"
    }
    if not fields:
        return None
    sample = _sample(fields, BINARY)
    if "time" in offsets:
        (sample.time_ns,) = struct.unpack_from("<Q", frame, offsets["time"])
    return sample


def from_line(body: str) -> Vn100Sample | None:
    kind, *cells = body.split(",")
    try:
        # Registers can append a count or status, such as T123 or S0000, which we do not use.
        values = [float(cell) for cell in cells if not cell.startswith(("T", "S"))]
    except ValueError:
        return None
    fields, used = {}, 0
    for name in _LINES.get(kind, "").split():
        fields[name] = values[used : used + _COUNTS.get(name, 3)]
        used += _COUNTS.get(name, 3)
    return _sample(fields, TEXT) if fields and used == len(values) else None


def _sample(fields: dict[str, list[float]], kind: str) -> Vn100Sample:
    gyro, accel, gauss = (fields.get(name) or fields.get(f"raw_{name}") for name in _VECTORS)
    sample = Vn100Sample(gyro=gyro, accel=accel, kind=kind)
    sample.corrected = frozenset(_VECTORS).intersection(fields)
    if gauss:
        sample.mag = [TESLA_PER_GAUSS * value for value in gauss]
    if xyzw := fields.get("xyzw"):
        sample.attitude = [xyzw[3], *xyzw[:3]]
    elif yaw_pitch_roll := fields.get("ypr"):
        sample.attitude = attitude_from(yaw_pitch_roll[::-1], math.pi / 180)
    return sample

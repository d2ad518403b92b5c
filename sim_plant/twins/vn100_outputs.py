"""The virtual VN-100's ASCII lines and binary frames."""

import math
import struct
from binascii import crc_hqx

from flightsw import hal
from flightsw.math.quaternion import to_euler

Values = dict[str, list[float]]

TEXTS = {  # by the value of register 6
    1: ("YPR", "ypr"),
    2: ("QTN", "quaternion"),
    8: ("QMR", "quaternion mag accel rate"),
    10: ("MAG", "mag"),
    11: ("ACC", "accel"),
    12: ("GYR", "rate"),
    13: ("MAR", "mag accel rate"),
    14: ("YMR", "ypr mag accel rate"),
    16: ("YBA", "ypr zeros rate"),
    17: ("YIA", "ypr zeros rate"),
    19: ("IMU", "mag accel raw_rate temperature pressure"),
    30: ("DTV", "temperature zeros zeros"),
    34: ("HVE", "zeros"),
}
_FORMATS = {"ypr": "+08.3f", "quaternion": "+09.6f", "mag": "+08.4f", "accel": "+07.3f"}
# By group and bit. A number is the size of a field that is not simulated, and is sent as zeros.
_GROUPS: dict[int, tuple[str | int, ...]] = {
    0: (
        *("time", 8, 8, "ypr", "quaternion", "rate", 24, 12, "accel", "accel raw_rate"),
        *("mag temperature pressure", 28, 2, 4, 8),
    ),
    1: ("time", 8, 8, 2, 8, 8, 8, 4, 4, 1),
    2: (2, "mag", "accel", "raw_rate", "temperature", "pressure", 16, 12, "mag", "accel", "rate"),
    4: (2, "ypr", "quaternion", 36, 12, 12, 12, 12, 12),
    5: (2, 24, 24, 12, 12, 12, 12, 12, 12, 4, 4),
}


def values(readings: dict[int, list[float]], gyro_bias_rad_s: float) -> Values:
    w, x, y, z = readings[hal.ATTITUDE]
    return {
        "ypr": [math.degrees(angle) for angle in reversed(to_euler((w, x, y, z)))],
        "quaternion": [x, y, z, w],
        "mag": [1e4 * tesla for tesla in readings[hal.MAG]],
        "accel": readings[hal.ACCEL],
        "rate": readings[hal.GYRO],
        "raw_rate": [rate + gyro_bias_rad_s for rate in readings[hal.GYRO]],
        "temperature": [25.0],
        "pressure": [101.3],
        "zeros": [0.0] * 3,
    }


AT_REST = values(
    {hal.ATTITUDE: [1, 0, 0, 0], hal.GYRO: [0] * 3, hal.ACCEL: [0] * 3, hal.MAG: [0] * 3}, 0
)


def text(kind: int, now: Values) -> str:
    name, fields = TEXTS[kind]
    cells = (format(v, _FORMATS.get(f, "+010.6f")) for f in fields.split() for v in now[f])
    return f"VN{name},{','.join(cells)}"


def frame(groups: int, masks: list[int], now: Values, time_ns: int) -> bytes:
    """Raises ValueError for a field that it does not have."""
    body = struct.pack(f"<B{len(masks)}H", groups & 0xFF, *(mask & 0xFFFF for mask in masks))
    for group, mask in zip((g for g in range(8) if groups >> g & 1), masks, strict=True):
        fields = _GROUPS.get(group, ())
        if mask >> len(fields):
            raise ValueError
        body += b"".join(_pack(f, now, time_ns) for bit, f in enumerate(fields) if mask >> bit & 1)
    return b"\xfa" + body + crc_hqx(body, 0).to_bytes(2, "big")


def _pack(field: str | int, now: Values, time_ns: int) -> bytes:
    if isinstance(field, int):
        return bytes(field)
    if field == "time":
        return time_ns.to_bytes(8, "little")
    return b"".join(struct.pack("<f", value) for name in field.split() for value in now[name])

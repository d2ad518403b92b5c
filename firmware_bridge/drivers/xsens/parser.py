"""Xbus frames, and the MTData2 items in them."""

import math
import re
import struct
from collections import deque

from firmware_bridge.drivers.clock import Counter
from firmware_bridge.drivers.imu import ImuSample, attitude_from
from firmware_bridge.drivers.scanner import NEED_MORE, NO_FRAME, Scanner
from flightsw.math.quaternion import Quat, multiply

# Message ids. An answer's id is one more than its request's.
GO_TO_MEASUREMENT, GO_TO_CONFIG, DATA, ERROR, SET_OUTPUT = 0x10, 0x30, 0x36, 0x42, 0xC0
PRODUCT_CODE, OLD_DATA = 0x1C, 0x32
# Item ids. The last four bits give the world's axes and the number format.
TIME, QUATERNION, EULER, ACCEL, GYRO, MAG = 0x1060, 0x2010, 0x2030, 0x4020, 0x8020, 0xC020
ITEM_HEAD = struct.Struct(">HB")
TICK_NS = 100_000
# The field comes as a multiple of the one at the factory, so its size in tesla is only nominal.
NOMINAL_FIELD_T = 50e-6
ENU_TO_NED: Quat = (0.0, math.sqrt(0.5), math.sqrt(0.5), 0.0)

_TO_NED: dict[int, Quat] = {0: ENU_TO_NED, 4: (1.0, 0.0, 0.0, 0.0), 8: (0.0, 1.0, 0.0, 0.0)}
_COUNTS = {QUATERNION: 4, EULER: 3, ACCEL: 3, GYRO: 3, MAG: 3}
_FORMATS = [struct.Struct(code) for code in (">f", ">i", ">Ih", ">d")]
_LONGEST_PAYLOAD = 2048  # far over any packet that we want; a false start holds up this much
_TICKS_A_DAY = 864_000_000


def encode(message_id: int, payload: bytes = b"") -> bytes:
    body = bytes([0xFF, message_id, len(payload)]) + payload
    return b"\xfa" + body + bytes([-sum(body) & 0xFF])


class XsensParser(Scanner[ImuSample]):
    START = re.compile(rb"\xfa(?=\xff|\Z)")

    def __init__(self) -> None:
        super().__init__()
        self.others: deque[tuple[int, bytes]] = deque(maxlen=16)  # id and payload, if not data
        self.has_old_data = False  # MTData, whose layout only the unit's settings tell
        self._counter = Counter(TICK_NS, _TICKS_A_DAY, 1 << 32)  # which wrap depends on the model

    def _take(self, data: bytes, start: int, messages: list[ImuSample]) -> int:
        if len(data) < start + 5:
            return NEED_MORE
        first, size = start + 4, data[start + 3]
        if size == 0xFF:
            first, size = start + 6, int.from_bytes(data[start + 4 : start + 6])
        if size > _LONGEST_PAYLOAD:
            return NO_FRAME
        end = first + size + 1
        if len(data) < end:
            return NEED_MORE
        if sum(data[start + 1 : end]) & 0xFF:
            return NO_FRAME
        if data[start + 2] == OLD_DATA:
            self.has_old_data = True
        elif data[start + 2] != DATA:
            self.others.append((data[start + 2], data[first : end - 1]))
        elif items := _split(data[first : end - 1]):
            messages.append(self._sample(items))
        else:  # one damaged frame in 256 passes so short a checksum
            return NO_FRAME
        return end - start

    def _sample(self, items: dict[int, bytes]) -> ImuSample:
        sample = ImuSample()
        for identifier, value in items.items():
            kind = identifier & 0xFFF0
            if kind == TIME and len(value) == 4:
                sample.time_ns = self._counter.time_ns(int.from_bytes(value))
            elif kind in _COUNTS and (numbers := _numbers(identifier, value)):
                _put(sample, identifier, numbers)
        return sample


def _split(payload: bytes) -> dict[int, bytes]:
    """Empty unless the items fill the payload exactly."""
    items, offset = {}, 0
    while offset + ITEM_HEAD.size <= len(payload):
        identifier, size = ITEM_HEAD.unpack_from(payload, offset)
        offset += ITEM_HEAD.size + size
        items[identifier] = payload[offset - size : offset]
    return items if offset == len(payload) else {}


def _numbers(identifier: int, value: bytes) -> list[float]:
    form = identifier & 3
    if len(value) != _COUNTS[identifier & 0xFFF0] * _FORMATS[form].size:
        return []
    rows = _FORMATS[form].iter_unpack(value)
    if form == 2:
        return [whole + fraction / 2**32 for fraction, whole in rows]
    return [number / 2**20 if form == 1 else number for (number,) in rows]


def _put(sample: ImuSample, identifier: int, numbers: list[float]) -> None:
    kind, to_ned = identifier & 0xFFF0, _TO_NED.get(identifier & 0xC)
    if kind == GYRO:
        sample.gyro = numbers
    elif kind == ACCEL:
        sample.accel = numbers
    elif kind == MAG:
        sample.mag = [NOMINAL_FIELD_T * number for number in numbers]
    elif to_ned and (kind == QUATERNION or sample.attitude is None):
        w, x, y, z = numbers if kind == QUATERNION else attitude_from(numbers, math.pi / 180)
        sample.attitude = list(multiply(to_ned, (w, x, y, z)))

"""Splits the VN-100's byte stream, in which ASCII lines and binary frames interleave."""

import re
from binascii import crc_hqx
from collections import deque
from functools import reduce
from operator import xor

from firmware_bridge.drivers.imu import ImuSample
from firmware_bridge.drivers.scanner import NEED_MORE, NO_FRAME, Scanner
from firmware_bridge.drivers.vn100.outputs import from_frame, from_line, layout

SYNC = 0xFA
XOR, CRC, UNCHECKED = "xor", "crc", "none"  # how a unit can be set to end its lines

_LINE = re.compile(rb"\$([ -#%-)+-~]{1,250})\*([0-9A-Fa-f]{2,4}|XX)")
_UNFINISHED_LINE = re.compile(rb"\$[ -#%-)+-~]{0,250}(\*[0-9A-Fa-fX]{0,3})?\Z")


def checksum(body: bytes) -> int:
    return reduce(xor, body, 0)


def _ending(body: bytes, check: str) -> bytes:
    if check == UNCHECKED:
        return b"XX"
    return b"%04X" % crc_hqx(body, 0) if check == CRC else b"%02X" % checksum(body)


def encode_line(body: str, check: str = XOR) -> bytes:
    return b"$%s*%s\r\n" % (body.encode(), _ending(body.encode(), check))


class Vn100Parser(Scanner[ImuSample]):
    START = re.compile(rb"[$\xfa]")

    def __init__(self) -> None:
        super().__init__()
        self.replies: deque[str] = deque(maxlen=16)  # valid lines that are not samples
        self.check = ""  # of the last valid line
        self._headers: set[bytes] = set()
        self._is_locked = False

    def lock(self) -> None:
        """Takes only the frames met so far, as a false start could hold up 600 bytes."""
        self._is_locked = True

    def _take(self, data: bytes, start: int, messages: list[ImuSample]) -> int:
        take = self._take_frame if data[start] == SYNC else self._take_line
        return take(data, start, messages)

    def _take_line(self, data: bytes, start: int, samples: list[ImuSample]) -> int:
        line = _LINE.match(data, start)
        # Half of a CRC passes for an XOR once in 256 lines.
        may_grow = line and line.end() == len(data) and self.check == CRC
        checks = (CRC, UNCHECKED) if may_grow else (XOR, CRC, UNCHECKED)
        check = line and next((c for c in checks if _ending(line[1], c) == line[2].upper()), "")
        if not (line and check):
            return NEED_MORE if _UNFINISHED_LINE.match(data, start) else NO_FRAME
        self.check = check
        if sample := from_line(line[1].decode()):
            samples.append(sample)
        else:
            self.replies.append(line[1].decode())
        return len(line[0])

    def _take_frame(self, data: bytes, start: int, samples: list[ImuSample]) -> int:
        if len(data) < start + 2:
            return NEED_MORE
        header_end = start + 2 + 2 * data[start + 1].bit_count()
        if len(data) < header_end:
            return NEED_MORE
        header = data[start:header_end]
        if self._is_locked and header not in self._headers:
            return NO_FRAME
        size, offsets = layout(header)
        if len(data) < start + size:
            return NEED_MORE
        frame = data[start : start + size]
        if not size or crc_hqx(frame[1:], 0) != 0:
            return NO_FRAME
        self._headers.add(header)
        if sample := from_frame(frame, offsets):
            samples.append(sample)
        return size

"""The VESC's frames and the few commands that we use."""

import re
import struct
from binascii import crc_hqx

from firmware_bridge.drivers.scanner import NEED_MORE, NO_FRAME, Scanner

VERSION, SET_CURRENT, GET_SETTINGS, FORWARD, GET_SELECTED, GET_LIMITS = 0, 6, 14, 34, 50, 91
# The bits that select values, and each value's format.
CENTIAMPS, ERPM, DECIVOLTS, STEPS, FAULT, CAN_ID, FLAGS = 2, 7, 8, 14, 15, 17, 21
_FORMATS = {
    CENTIAMPS: ">i",
    ERPM: ">i",
    DECIVOLTS: ">h",
    STEPS: ">I",
    FAULT: ">B",
    CAN_ID: ">B",
    FLAGS: ">B",
}
TIMED_OUT_FLAG, KILL_SWITCH_FLAG = 1, 2
_END = 3
_LONGEST_PAYLOAD = 512


def encode(payload: bytes) -> bytes:
    size = len(payload)
    head = bytes([2, size]) if size < 256 else b"\3" + size.to_bytes(2)
    return head + payload + crc_hqx(payload, 0).to_bytes(2) + bytes([_END])


def set_current(current_a: float) -> bytes:
    return struct.pack(">Bi", SET_CURRENT, round(1000 * current_a))


def get_selected(*bits: int) -> bytes:
    return struct.pack(">BI", GET_SELECTED, sum(1 << bit for bit in bits))


def unpack_values(payload: bytes) -> dict[int, int]:
    """By bit. Older firmware leaves off the values that it does not know, which come last."""
    mask, offset = int.from_bytes(payload[1:5]), 5
    values: dict[int, int] = {}
    if payload[0] != GET_SELECTED or mask & ~sum(1 << bit for bit in _FORMATS):
        return values
    for bit, form in _FORMATS.items():
        if mask >> bit & 1:
            if offset + struct.calcsize(form) > len(payload):
                break
            (values[bit],) = struct.unpack_from(form, payload, offset)
            offset += struct.calcsize(form)
    return values


def unpack_version(payload: bytes) -> str:
    """Such as '6.05 on 410', or nothing if this is some other message."""
    if len(payload) < 3 or payload[0] != VERSION:
        return ""
    hardware = payload[3:].partition(b"\0")[0].decode(errors="replace")
    return f"{payload[1]}.{payload[2]:02} on {hardware or 'unnamed hardware'}"


class VescParser(Scanner[bytes]):
    """Gives the payloads."""

    START = re.compile(rb"[\x02\x03]")

    def __init__(self, longest_payload: int = _LONGEST_PAYLOAD) -> None:
        super().__init__()
        self._longest_payload = longest_payload  # a false start holds up this many bytes

    def _take(self, data: bytes, start: int, messages: list[bytes]) -> int:
        first = start + data[start]  # the first byte is also the length of the head
        if len(data) < first:
            return NEED_MORE
        size = int.from_bytes(data[start + 1 : first])
        if not (1 if data[start] == 2 else 255) <= size <= self._longest_payload:
            return NO_FRAME
        end = first + size + 3
        if len(data) < end:
            return NEED_MORE
        if data[end - 1] != _END or crc_hqx(data[first : end - 1], 0) != 0:
            return NO_FRAME
        messages.append(data[first : first + size])
        return end - start

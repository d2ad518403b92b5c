"""Packets on the wire: type, sequence number, payload and CRC, in COBS between zero bytes."""

import struct
from binascii import crc_hqx
from typing import NamedTuple

from cobs import cobs

MAX_FRAME_BYTES = 512
_HEAD = struct.Struct("<BH")


class Packet(NamedTuple):
    kind: int
    sequence: int
    payload: bytes


def encode(kind: int, sequence: int, payload: bytes = b"") -> bytes:
    body = _HEAD.pack(kind, sequence) + payload
    # The leading zero ends whatever noise or stump came before.
    return b"\0%s\0" % cobs.encode(body + crc_hqx(body, 0xFFFF).to_bytes(2, "big"))


def wire_bytes(payload_bytes: int) -> int:
    return len(encode(1, 1, b"\1" * payload_bytes))


def is_newer(sequence: int, than: int) -> bool:
    return 0 < (sequence - than) & 0xFFFF < 0x8000


class Deframer:
    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[Packet]:
        """The intact packets that these bytes complete."""
        *frames, pending = (self._pending + data).split(b"\0")
        self._pending = pending[: MAX_FRAME_BYTES + 1]  # enough to stay too long
        packets = []
        for frame in frames:
            if not 5 < len(frame) <= MAX_FRAME_BYTES:
                continue
            try:
                body = cobs.decode(frame)
            except cobs.DecodeError:
                continue
            if len(body) >= 5 and crc_hqx(body, 0xFFFF) == 0:
                packets.append(Packet(body[0], body[1] | body[2] << 8, body[3:-2]))
        return packets

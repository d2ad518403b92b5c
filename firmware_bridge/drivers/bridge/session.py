"""Numbers the packets to one board. In version 2, each also names its host and its deadline."""

import time

from firmware_bridge.drivers.bridge import messages
from firmware_bridge.drivers.bridge.framing import Deframer, Packet, encode, is_newer
from firmware_bridge.links.port import Port

_RETRY_S = 0.05
_LONGEST_ANSWER_BITS = 1000


def retry_s(port: Port) -> float:
    """Asking faster than a slow line can answer would only fill its buffers."""
    return max(_RETRY_S, _LONGEST_ANSWER_BITS / port.baud)


class Session:
    def __init__(self, port: Port) -> None:
        self.port = port
        self.number = 0  # which stays 0 in version 1
        self.sequence = 0
        self.deadline_us = 0  # by the board's clock
        self.round_trips_s: list[float] = []  # of the questions that have been asked
        self._deframer = Deframer()

    def frame(self, kind: int, payload: bytes = b"") -> bytes:
        self.sequence = (self.sequence + 1) & 0xFFFF
        if self.number and kind not in (messages.HELLO, messages.STOP):
            kind |= messages.IN_SESSION
            payload = messages.SESSION_HEAD.pack(self.number, self.deadline_us) + payload
        return encode(kind, self.sequence, payload)

    def packets(self) -> list[Packet]:
        return self._deframer.feed(self.port.read())

    def ask(self, kind: int, payload: bytes, limit_s: float) -> Packet | None:
        """Repeats a question until one of the copies is answered. Never for a tick."""
        before, asked_s = self.sequence, []

        def request() -> bytes:
            asked_s.append(time.monotonic())
            return self.frame(kind, payload)

        gap_s = retry_s(self.port)
        for _ in self.port.repeat(request, limit_s + 4 * gap_s, gap_s):
            for packet in self.packets():
                copy = (packet.sequence - before - 1) & 0xFFFF
                if packet.kind & 0x80 and is_newer(packet.sequence, before) and copy < len(asked_s):
                    self.round_trips_s.append(time.monotonic() - asked_s[copy])
                    return packet
        return None

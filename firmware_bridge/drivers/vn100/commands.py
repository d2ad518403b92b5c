"""Sends a VN-100 one command at a time, and waits for the answer."""

from collections.abc import Callable
from itertools import cycle

from firmware_bridge.drivers.imu import REPLY_S
from firmware_bridge.drivers.vn100.parser import CRC, XOR, Vn100Parser, encode_line
from firmware_bridge.links.port import Port

TOO_MUCH_DATA = "too much data for the baud rate"
NO_ANSWER = "no answer"
_ERRORS = {
    "1": "a hard fault",
    "2": "its input overflowed",
    "3": "a wrong checksum",
    "4": "no such command",
    "5": "too few parameters",
    "6": "too many parameters",
    "7": "a parameter that it cannot take",
    "8": "its firmware has no such register",
    "9": "no access to that register",
    "C": TOO_MUCH_DATA,
}
_UNPROMPTED = ("A", "B", "FF")  # a watchdog reset, and overflows of its output


class Commands:
    def __init__(self, port: Port, parser: Vn100Parser, listen: Callable[[], object]) -> None:
        self.failure = ""  # why the last command failed
        self._port = port
        self._parser = parser
        self._listen = listen
        self._guesses = cycle((XOR, CRC))  # until a line of its own shows which it uses

    def ask(self, command: str, tries: int = 4) -> str | None:
        """The answer's values, or None. Any error may be line noise, so each gets another try."""
        self.failure = NO_ANSWER
        self._listen()
        self._parser.replies.clear()
        for _ in range(tries):
            self._port.write(encode_line(command, self._parser.check or next(self._guesses)))
            if (values := self._answer(command)) is not None:
                return values
        return None

    def _answer(self, command: str) -> str | None:
        name, register, *_ = command.split(",")
        for _ in self._port.listen(REPLY_S):
            self._listen()
            while self._parser.replies:
                kind, _, rest = self._parser.replies.popleft().partition(",")
                first, _, values = rest.partition(",")
                first = first.lstrip("0").upper()
                if kind == name and first == register.lstrip("0"):
                    return values
                if kind == "VNERR" and first not in _UNPROMPTED:
                    self.failure = _ERRORS.get(first, f"error {rest}")
                    return None
        return None

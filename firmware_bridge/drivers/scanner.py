"""Finds frames in a byte stream, however it is split between reads."""

import re
from typing import ClassVar, Generic, TypeVar

Message = TypeVar("Message")
NEED_MORE = 0
NO_FRAME = 1  # only one byte is dropped, since a true start may lie within the false frame


class Scanner(Generic[Message]):
    """Keeps no more than one unfinished frame, so each protocol must limit a frame's length."""

    START: ClassVar[re.Pattern[bytes]]  # a frame's first byte

    def __init__(self) -> None:
        self.fed_bytes = 0
        self.valid_bytes = 0
        self._pending = b""

    def feed(self, data: bytes) -> list[Message]:
        self.fed_bytes += len(data)
        data, position = self._pending + data, 0
        messages: list[Message] = []
        self._pending = b""
        while start := self.START.search(data, position):
            taken = self._take(data, start.start(), messages)
            if taken == NEED_MORE:
                self._pending = data[start.start() :]
                break
            if taken != NO_FRAME:
                self.valid_bytes += taken
            position = start.start() + taken
        return messages

    def _take(self, data: bytes, start: int, messages: list[Message]) -> int:
        """Adds what the frame says to `messages`. Returns its length, NEED_MORE or NO_FRAME."""
        raise NotImplementedError

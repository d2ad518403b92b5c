"""Takes a log's bytes apart. It trusts only batches whose seal holds, and names the rest."""

import base64
import mmap
import re
import struct
import zlib
from array import array
from collections import defaultdict

from flightsw.log.ulog import MAGIC, MOST_TOPICS, ORDER_TAG, SEAL, SYNC, Topic

_HELD_BYTES = 16 << 20
_FIELD = re.compile(r"(\w+)(\[\d+\])? (\w+);")


class Scanner:
    def __init__(self, data: bytes | mmap.mmap, keep_damaged: bool) -> None:
        self._keeps_damaged = keep_damaged
        self.facts: dict[str, str] = {}
        self.formats: dict[str, str] = {}  # by topic name
        self.names: dict[int, str] = {}  # by topic number
        # By topic number: the offset and then the length of each run of its records.
        self.spans: dict[int, array[int]] = defaultdict(lambda: array("q"))
        self.events: list[tuple[float, str]] = []
        self.orders: list[str] = []
        self.damage: list[str] = []
        self._time_s = 0.0
        self._scan(data)

    def fields(self, number: int) -> list[tuple[str, str]]:
        """As in a Topic."""
        found = _FIELD.findall(self.formats[self.names[number]])
        return [(kind, name + size) for kind, size, name in found]

    def _scan(self, data: bytes | mmap.mmap) -> None:
        position = trusted_to = released = 0
        while (sync := data.find(SYNC, position)) >= 0:
            position, end = sync + len(SYNC), sync - SEAL.layout.size
            if end < trusted_to:
                continue
            _, time_us, *sizes, length, crc = SEAL.layout.unpack(data[end:sync])
            start = end - length
            if start < trusted_to or zlib.crc32(body := data[start : sync - 4]) != crc:
                continue
            if start > trusted_to:
                span = f"from {self._time_s:.2f} s to {time_us / 1e6:.2f} s at most"
                lost = f"records are lost {span}" if self.formats else "its spare header was used"
                self.damage.append(f"bytes {trusted_to} to {start} are damaged: {lost}")
                if self._keeps_damaged:
                    self._take_unsealed(data[trusted_to:start], trusted_to)
            self._time_s, trusted_to = time_us / 1e6, position
            self._take_batch(body[:length], sizes, start)
            if isinstance(data, mmap.mmap) and position - released > _HELD_BYTES:
                data.madvise(mmap.MADV_DONTNEED)  # or every page would count as our memory
                released = position
        if trusted_to < len(data):
            self._take_tail(data[trusted_to:], trusted_to)

    def _take_tail(self, tail: bytes, offset: int) -> None:
        if not self.formats and tail.startswith(MAGIC[:7]) and SYNC not in tail:
            tail, offset = tail[len(MAGIC) :], offset + len(MAGIC)
            self._take_messages(tail)
            self.damage.append("another program has rewritten it, so it cannot be verified")
        else:
            self.damage.append(f"it is cut short or damaged after {self._time_s:.2f} s")
        if self._keeps_damaged or SYNC not in tail:  # else there is a seal, and it failed
            self._take_unsealed(tail, offset)

    def _take_batch(self, body: bytes, sizes: list[int], offset: int) -> None:
        position = 0
        for number, size in enumerate(sizes):
            if size:
                self.spans[number].extend(
                    (offset + position, len(body[position : position + size]))
                )
                position += size
        self._take_messages(body[position:].removeprefix(MAGIC))
        if not self.formats and "spare_header" in self.facts:
            header = zlib.decompress(base64.b64decode(self.facts.pop("spare_header")))
            self._take_messages(header.removeprefix(MAGIC))

    def _take_unsealed(self, data: bytes, offset: int) -> None:
        """Keeps the records that are whole and of a known shape."""
        numbers = {Topic(n, "", self.fields(n)[1:]).prefix: n for n in self.names}
        for _, message, position in _split(data):
            if message[:5] in numbers:
                self.spans[numbers[message[:5]]].extend((offset + position, len(message)))

    def _take_messages(self, data: bytes) -> None:
        for kind, message, _ in _split(data):
            body = message[3:]
            if kind == b"F":
                name, _, fields = body.decode().partition(":")
                self.formats[name] = fields
            elif kind == b"A" and body[1] < MOST_TOPICS:
                self.names[body[1]] = body[3:].decode()
            elif kind == b"M":
                key = body[2 : 2 + body[1]].decode().rpartition(" ")[2]
                self.facts[key] = self.facts.get(key, "") * body[0] + body[2 + body[1] :].decode()
            elif kind == b"L":
                self.events.append((struct.unpack_from("<Q", body, 1)[0] / 1e6, body[9:].decode()))
            elif kind == b"C" and body[1] == ORDER_TAG:
                self.orders.append(body[11:].decode())
            elif kind == b"O":
                self.damage.append(
                    f"the disk fell behind: records are lost before {self._time_s} s"
                )


def _split(data: bytes) -> list[tuple[bytes, bytes, int]]:
    """The kind, the bytes and the place of each whole message."""
    messages, position = [], 0
    while (end := position + 3 + int.from_bytes(data[position : position + 2], "little")) <= len(
        data
    ):
        if end - position >= 5:
            messages.append((data[position + 2 : position + 3], data[position:end], position))
        position = end
    return messages

"""A device's line to its host, on which bytes take as long as on a real wire or radio."""

from bisect import insort
from contextlib import suppress
from random import Random

from sim_plant.physics.link import LinkFaults
from sim_plant.settings import SimLink
from sim_plant.twins.ends import make_end

NOTHING_DUE_NS = 1 << 62
_MOST_QUEUED = 256
_FASTEST_UART_BAUD = 2**32 - 1
_RESEND_NS = 200_000_000  # Linux's shortest wait before TCP sends again


def resample(data: bytes, sent_baud: int, heard_baud: int) -> bytes:
    """What an 8N1 receiver makes of a burst. Rates within about 5% of each other do no harm."""
    if sent_baud == heard_baud:
        return data
    levels = "".join(f"0{f'{byte:08b}'[::-1]}1" for byte in data)
    step = sent_baud / heard_baud
    heard, edge = bytearray(), 0 if data else -1
    while edge >= 0:
        # It waits for a falling edge, and then looks at the middle of each of its own bits.
        places = [int(edge + (bit + 0.5) * step) for bit in range(10)]
        bits = "".join(levels[place : place + 1] or "1" for place in places)
        if bits[0] == "0":  # a byte is passed on even if its stop bit is wrong
            heard.append(int(bits[8:0:-1], 2))
        high = levels.find("10", places[9 if bits[0] == "0" else 0])
        edge = high + 1 if high >= 0 else -1
    return bytes(heard)


def _sabotage(data: bytes, faults: LinkFaults) -> bytes:
    if faults.strikes("cut") or faults.strikes("drop"):
        return b""
    if faults.strikes("corrupt"):
        bit = int(faults.chance() * (8 * len(data) - 1))
        data = (int.from_bytes(data) ^ 1 << bit).to_bytes(len(data))
    return 2 * data if faults.strikes("duplicate") else data


class _Wire:
    """One direction. A write arrives with its last byte, or at the latency timer's next beat."""

    def __init__(
        self, faults: LinkFaults, link: SimLink, random: Random, latency_ns: int = 0
    ) -> None:
        self._faults, self._link, self._random = faults, link, random
        self._beat_ns = max(latency_ns, 1)
        self._free_ns = 0
        self._queue: list[tuple[int, bytes]] = []

    def put(self, data: bytes, baud: int, now_ns: int) -> None:
        if data and self._faults.amounts:
            data = _sabotage(data, self._faults)
        if not data or len(self._queue) >= _MOST_QUEUED:
            return
        link = self._link
        byte_ns = 10**10 // min(baud, link.air_baud or baud)
        self._free_ns = max(self._free_ns, now_ns) + len(data) * byte_ns
        delay_s = link.delay_s + link.jitter_s * self._random.random()
        due_ns = self._free_ns + self._faults.delay_ns() + round(1e9 * delay_s)
        if self._random.random() < link.loss:
            if link.kind != "tcp":
                return
            due_ns += _RESEND_NS
        if self._queue and link.kind != "udp":  # only datagrams can overtake each other
            due_ns = max(due_ns, self._queue[-1][0])
        due_ns = -(-due_ns // self._beat_ns) * self._beat_ns
        if self._queue and self._queue[-1][0] == due_ns and link.kind != "udp":
            data = self._queue.pop()[1] + data
        insort(self._queue, (due_ns, data), key=lambda item: item[0])

    def due_ns(self) -> int:
        return self._queue[0][0] if self._queue else NOTHING_DUE_NS

    def take(self, now_ns: int) -> list[bytes]:
        writes = []
        while self.due_ns() <= now_ns:
            writes.append(self._queue.pop(0)[1])
        return writes


class Line:
    """Garbles both ways while the host's rate is not `baud`, which a device may change.

    A device with USB of its own ignores the host's rate. A host that sets none is taken to match.
    """

    def __init__(
        self,
        baud: int,
        usb_latency_s: float = 0.0,
        faults: LinkFaults | None = None,
        native_usb: bool = False,
        link: SimLink | None = None,
        seed: int = 0,
    ) -> None:
        self.baud = baud
        self.native_usb = native_usb or baud > _FASTEST_UART_BAUD
        self._link = link or SimLink()
        self._end = make_end(self._link)
        self.path = self._end.path
        parts = (faults or LinkFaults(0), self._link, Random(seed))
        self._in, self._out = _Wire(*parts), _Wire(*parts, round(1e9 * usb_latency_s))

    @property
    def is_open(self) -> bool:
        return self._end.is_open

    def fileno(self) -> int:
        return self._end.fileno()

    def host_baud(self) -> int:
        return self._end.host_baud()

    def due_ns(self) -> int:
        return min(self._in.due_ns(), self._out.due_ns())

    def receive(self, now_ns: int) -> bytes:
        for data in self._end.read(now_ns):
            self._in.put(resample(data, self._far_baud(), self.baud), self.baud, now_ns)
        return b"".join(self._in.take(now_ns))

    def send(self, data: bytes, now_ns: int) -> None:
        self._out.put(data, self.baud, now_ns)

    def flush(self, now_ns: int) -> None:
        writes = self._out.take(now_ns)
        if writes and self.is_open:
            for data in writes if self._link.kind == "udp" else [b"".join(writes)]:
                with suppress(OSError):  # as on a wire, what nobody reads is lost
                    self._end.write(resample(data, self.baud, self._far_baud()))

    def close(self) -> None:
        self._end.close()

    def _far_baud(self) -> int:
        return self.baud if self.native_usb else self.host_baud() or self.baud

"""A device's end of a pseudo-terminal, on which bytes take as long as on a real wire."""

import contextlib
import fcntl
import os
import select
import struct
import termios
import tty
from collections import deque

from sim_plant.physics.link import LinkFaults

NOTHING_DUE_NS = 1 << 62
_MOST_QUEUED = 256
_TCGETS2 = 0x802C542A  # unlike tcgetattr, it gives rates such as 250,000 too
_TERMIOS2 = struct.Struct("40xI")  # which ends with the output rate
_FASTEST_UART_BAUD = 2**32 - 1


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

    def __init__(self, faults: LinkFaults, latency_ns: int = 0) -> None:
        self._faults = faults
        self._beat_ns = max(latency_ns, 1)
        self._free_ns = 0
        self._queue: deque[tuple[int, bytes]] = deque()

    def put(self, data: bytes, baud: int, now_ns: int) -> None:
        if data and self._faults.amounts:
            data = _sabotage(data, self._faults)
        if data and len(self._queue) < _MOST_QUEUED:
            self._free_ns = max(self._free_ns, now_ns) + len(data) * (10**10 // baud)
            due_ns = -(-(self._free_ns + self._faults.delay_ns()) // self._beat_ns) * self._beat_ns
            if self._queue and self._queue[-1][0] == due_ns:
                data = self._queue.pop()[1] + data
            self._queue.append((due_ns, data))

    def due_ns(self) -> int:
        return self._queue[0][0] if self._queue else NOTHING_DUE_NS

    def take(self, now_ns: int) -> bytes:
        data = b""
        while self.due_ns() <= now_ns:
            data += self._queue.popleft()[1]
        return data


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
    ) -> None:
        self.baud = baud
        self.native_usb = native_usb or baud > _FASTEST_UART_BAUD
        faults = faults or LinkFaults(0)
        self._master, slave = os.openpty()
        tty.setraw(slave)
        settings = termios.tcgetattr(slave)
        settings[tty.ISPEED] = settings[tty.OSPEED] = termios.B0
        termios.tcsetattr(slave, termios.TCSANOW, settings)
        self.path = os.ttyname(slave)
        os.close(slave)  # so that the master can tell when a host has the port open
        os.set_blocking(self._master, False)
        self._poller = select.poll()
        self._poller.register(self._master, select.POLLIN)
        self._in, self._out = _Wire(faults), _Wire(faults, round(1e9 * usb_latency_s))
        self.is_open = False

    def fileno(self) -> int:
        return self._master

    def host_baud(self) -> int:
        """The rate that the host has set, or 0."""
        settings = fcntl.ioctl(self._master, _TCGETS2, bytes(_TERMIOS2.size))
        return int(_TERMIOS2.unpack(settings)[0])

    def due_ns(self) -> int:
        return min(self._in.due_ns(), self._out.due_ns())

    def receive(self, now_ns: int) -> bytes:
        events = sum(event for _, event in self._poller.poll(0))
        self.is_open = not events & select.POLLHUP
        if events & select.POLLIN:
            with contextlib.suppress(OSError):
                data = resample(os.read(self._master, 4096), self._far_baud(), self.baud)
                self._in.put(data, self.baud, now_ns)
        return self._in.take(now_ns)

    def send(self, data: bytes, now_ns: int) -> None:
        self._out.put(data, self.baud, now_ns)

    def flush(self, now_ns: int) -> None:
        data = self._out.take(now_ns)
        if data and self.is_open:
            with contextlib.suppress(OSError):  # as on a wire, what nobody reads is lost
                os.write(self._master, resample(data, self.baud, self._far_baud()))

    def close(self) -> None:
        os.close(self._master)

    def _far_baud(self) -> int:
        return self.baud if self.native_usb else self.host_baud() or self.baud

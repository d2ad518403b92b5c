"""Where a host meets a virtual device: a pseudo-terminal, or a socket."""

import fcntl
import os
import select
import socket
import struct
import termios
import tty
from contextlib import suppress
from typing import Any

from flightsw.errors import ConfigError
from sim_plant.settings import SimLink

_TCGETS2 = 0x802C542A  # unlike tcgetattr, it gives rates such as 250,000 too
_TERMIOS2 = struct.Struct("40xI")  # which ends with the output rate
_FORGOTTEN_NS = 3_000_000_000
_MOST_CALLERS = 4


class End:
    path: str
    is_open = False  # whether a host is there, as far as it can tell

    def fileno(self) -> int:
        raise NotImplementedError

    def host_baud(self) -> int:
        """The rate that the host has set, or 0."""
        return 0

    def read(self, now_ns: int) -> list[bytes]:
        raise NotImplementedError

    def write(self, data: bytes) -> None:
        """May raise OSError."""
        os.write(self.fileno(), data)

    def close(self) -> None:
        raise NotImplementedError


class Terminal(End):
    def __init__(self) -> None:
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

    def fileno(self) -> int:
        return self._master

    def host_baud(self) -> int:
        settings = fcntl.ioctl(self._master, _TCGETS2, bytes(_TERMIOS2.size))
        return int(_TERMIOS2.unpack(settings)[0])

    def read(self, now_ns: int) -> list[bytes]:
        events = sum(event for _, event in self._poller.poll(0))
        self.is_open = not events & select.POLLHUP
        with suppress(OSError):
            return [os.read(self._master, 4096)] if events & select.POLLIN else []
        return []

    def close(self) -> None:
        os.close(self._master)


class _Socket(End):
    def __init__(self, scheme: str, kind: int, address: str) -> None:
        self._socket = socket.socket(socket.AF_INET, kind)
        try:
            self._socket.bind((address, 0))
        except (OSError, ValueError, TypeError):
            self._socket.close()
            problem = "is no address of this machine. Leave it out, for the loopback."
            raise ConfigError("sim.link.address", problem) from None
        self._socket.setblocking(False)
        self.path = "{}://{}:{}".format(scheme, *self._socket.getsockname())

    def fileno(self) -> int:
        return self._socket.fileno()

    def close(self) -> None:
        self._socket.close()


class TcpServer(_Socket):
    """Like a serial server, it has one client at a time."""

    def __init__(self, address: str) -> None:
        super().__init__("tcp", socket.SOCK_STREAM, address)
        self._socket.listen()
        self._client: socket.socket | None = None

    def fileno(self) -> int:
        return (self._client or self._socket).fileno()

    def read(self, now_ns: int) -> list[bytes]:
        with suppress(BlockingIOError):
            if self._client is None:
                self._client, self.is_open = self._socket.accept()[0], True
                self._client.setblocking(False)
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with suppress(ConnectionError):
                if data := self._client.recv(4096):
                    return [data]
            self._hang_up()
        return []

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client, self.is_open = None, False

    def close(self) -> None:
        self._hang_up()
        super().close()


class UdpServer(_Socket):
    """Like a radio, it passes on anyone's bytes, and all who have called lately hear it."""

    is_open = True

    def __init__(self, address: str) -> None:
        super().__init__("udp", socket.SOCK_DGRAM, address)
        self._called_ns: dict[Any, int] = {}

    def read(self, now_ns: int) -> list[bytes]:
        datagrams = []
        with suppress(OSError):
            for _ in range(64):
                data, caller = self._socket.recvfrom(65_536)
                self._called_ns[caller] = now_ns
                datagrams.append(data)
        latest = sorted(self._called_ns.items(), key=lambda item: item[1])[-_MOST_CALLERS:]
        self._called_ns = {who: ns for who, ns in latest if now_ns - ns < _FORGOTTEN_NS}
        return datagrams

    def write(self, data: bytes) -> None:
        for caller in self._called_ns:
            self._socket.sendto(data, caller)


def make_end(link: SimLink) -> End:
    if link.kind == "serial":
        return Terminal()
    return (TcpServer if link.kind == "tcp" else UdpServer)(link.address)

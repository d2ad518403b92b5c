"""Ports that are sockets: tcp://HOST:PORT, udp://HOST:PORT, and udpin://ADDRESS:PORT to listen."""

import errno
import socket
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from firmware_bridge.links.port import Port
from flightsw.errors import LinkError, PortError

Address = tuple[Any, ...]
Datagram = tuple[bytes, Address]

_CONNECT_S = 5.0
_MOST_DATAGRAMS = 64  # in one read, so that no flood can hold up a tick
_FORMS = "Write tcp://HOST:PORT or udp://HOST:PORT, or udpin://ADDRESS:PORT to listen"
_ADVICE = {
    errno.ECONNREFUSED: "nothing listens there. Check the address, and that the device is on",
    errno.EADDRINUSE: "another program listens there. Close it, or choose another port",
    errno.EADDRNOTAVAIL: "that is no address of this machine. To send to a device, write udp://",
}


def open_port(path: str, baud: int) -> Port:
    scheme, is_url, _ = path.strip().lower().partition("://")
    if not is_url:
        return Port(path, baud)
    if scheme not in ("tcp", "udp", "udpin"):
        raise PortError(f"cannot open {path}: that kind of link is not known. {_FORMS}.")
    return TcpPort(path.strip(), baud) if scheme == "tcp" else UdpPort(path.strip(), baud)


def _resolve(path: str, kind: int) -> tuple[int, Address]:
    """With no host it is this machine's loopback, so nothing is ever opened wider by default."""
    try:
        url = urlsplit(path)
        if url.port is None or url.path.strip("/") or url.query or url.username is not None:
            raise ValueError(path)
        found = socket.getaddrinfo(url.hostname or "127.0.0.1", url.port, type=kind)
    except ValueError:
        raise PortError(f"cannot open {path}: that is not an address. {_FORMS}.") from None
    except OSError:
        raise PortError(
            f"cannot open {path}: its host is not known. Give its IP address."
        ) from None
    family, _, _, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    return family, address


class NetworkPort(Port):
    """`baud` is that of the serial line behind the network, if there is one."""

    def _make_socket(self, kind: int) -> Address:
        family, address = _resolve(self.path, kind)
        self.is_serial = False
        self._socket = socket.socket(family, kind)
        return address

    def _refuse(self, error: OSError) -> PortError:
        self._socket.close()
        fallback = f"{error.strerror or 'it does not answer'}. Check the address and the network"
        return PortError(f"cannot open {self.path}: {_ADVICE.get(error.errno or 0, fallback)}.")

    def _let_go(self) -> None:
        self._socket.close()

    def _gone(self) -> LinkError:
        return LinkError(f"{self.path} has closed the connection. Check its power and the network")


class TcpPort(NetworkPort):
    def _open(self) -> None:
        address = self._make_socket(socket.SOCK_STREAM)
        try:
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket.settimeout(_CONNECT_S)
            self._socket.connect(address)
        except OSError as error:
            raise self._refuse(error) from None
        self._socket.setblocking(False)
        self._watch(self._socket.fileno())


class UdpPort(NetworkPort):
    """Hears one peer: the one that it calls or, when it listens, the first that it keeps to."""

    def __init__(self, path: str, baud: int, from_any_port: bool = False) -> None:
        self.peer: Address | None = None
        self._from_any_port = from_any_port
        self._sockets: list[socket.socket] = []
        super().__init__(path, baud)

    def _open(self) -> None:
        address = self._make_socket(socket.SOCK_DGRAM)
        try:
            if self.path.lower().startswith("udpin"):
                self._socket.bind(address)
            elif self._from_any_port:
                self.peer = address
                self._socket.bind((_own_address(self._socket.family, address), 0))
            else:
                self.keep_to(address)
        except OSError as error:
            raise self._refuse(error) from None
        self._socket.setblocking(False)
        self._sockets.append(self._socket)
        self._watch(self._socket.fileno())

    def keep_to(self, peer: Address) -> None:
        self._socket.connect(peer)
        self.peer = peer

    def join(self, group: str, number: int) -> None:
        """Also hears the peer's multicast, on the interface that leads to it. Raises OSError."""
        listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._sockets.append(listener)
        listener.setblocking(False)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        wish = socket.inet_aton(group) + socket.inet_aton(self._socket.getsockname()[0])
        listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, wish)
        listener.bind((group, number))

    def receive(self) -> list[Datagram]:
        datagrams: list[Datagram] = []
        for each in self._sockets:
            for _ in range(_MOST_DATAGRAMS):
                try:
                    data, sender = each.recvfrom(65_536)
                except BlockingIOError:
                    break
                except OSError:  # the network's word on something that we sent
                    continue
                if self._is_peer(sender):
                    datagrams.append((data, sender))
        return datagrams

    def _is_peer(self, sender: Address) -> bool:
        peer, parts = self.peer, 1 if self._from_any_port else 2
        return peer is None or sender[:parts] == peer[:parts]

    def read(self) -> bytes:
        datagrams = self.receive()
        if datagrams and self.peer is None:
            self.keep_to(datagrams[0][1])
        return b"".join([data for data, sender in datagrams if self._is_peer(sender)])

    def write(self, data: bytes) -> None:
        """A link that is down is silent, and the time-outs at both ends act."""
        if self.peer is not None:
            with suppress(OSError):
                self._socket.sendto(data, self.peer)

    def descriptors(self) -> list[int]:
        return [each.fileno() for each in self._sockets]

    def _let_go(self) -> None:
        for each in self._sockets:
            each.close()


def _own_address(family: int, peer: Address) -> str:
    with socket.socket(family, socket.SOCK_DGRAM) as probe:
        probe.connect(peer)  # which sends nothing
        return str(probe.getsockname()[0])

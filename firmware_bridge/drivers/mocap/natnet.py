"""A client of OptiTrack's Motive. It follows the server into unicast or multicast."""

import struct

from firmware_bridge.drivers.mocap import packets
from firmware_bridge.drivers.mocap.packets import Frame, Server, choose_body, list_bodies, packet
from firmware_bridge.drivers.mocap.settings import Mocap
from firmware_bridge.drivers.mocap.tracker import FIRST_POSE_S, Pose
from firmware_bridge.links.network import Address, UdpPort
from flightsw.errors import ConfigError, LinkError, UsageError, printable

_RETRY_S = 0.25
_ANSWER_S = 1.0
_HELLO = packet(packets.CONNECT, b"flightsw".ljust(264, b"\0"))  # which asks for no other version
_UP_AXES = {struct.pack("<i", 1): "y", struct.pack("<i", 2): "z"}


class NatNet:
    def __init__(self, port: UdpPort, settings: Mocap) -> None:
        self.port = port
        self._streamer: Address | None = None  # the socket that sent the first frame
        self._server = server = self._greet()
        if server.multicast:
            self._join(*server.multicast)
        self.up: str = settings.up or self._ask_up()
        names = server.names(self._ask(packet(packets.ASK_MODELS), packets.MODELS) or b"")
        self._body, name = self._choose(settings.body, names)
        version = "{}.{}".format(*server.version)
        self.description = f"{list_bodies({self._body: name})} of NatNet {version} on {port.path}"

    def call(self) -> None:
        """A server stops its unicast to a client that falls silent."""
        self.port.write(packet(packets.KEEP_ALIVE))

    def poses(self) -> list[Pose]:
        return [frame.pose(self._body) for frame in self._frames()]

    def silence(self) -> str:
        way = (
            "Set its transmission type to unicast"
            if self._server.multicast
            else "Check any firewall"
        )
        return f"is in no frame that has come. Check that Motive is live and streaming. {way}"

    def _frames(self) -> list[Frame]:
        frames = []
        for data, sender in self.port.receive():
            kind, payload = packets.unpacked(data)
            if kind != packets.FRAME or self._streamer not in (None, sender):
                continue
            if frame := self._server.frame(payload):
                self._streamer = sender
                frames.append(frame)
        return frames

    def _ask(self, request: bytes, answer: int, limit_s: float = _ANSWER_S) -> bytes | None:
        for _ in self.port.repeat(lambda: request, limit_s, _RETRY_S):
            for data, sender in self.port.receive():
                kind, payload = packets.unpacked(data)
                if kind == answer and sender == self.port.peer:
                    return payload
        return None

    def _greet(self) -> Server:
        server = Server.from_greeting(self._ask(_HELLO, packets.GREETING, FIRST_POSE_S) or b"")
        if server is None:
            raise LinkError(
                f"no NatNet server answered on {self.port.path}. In Motive's streaming settings, "
                "turn NatNet on, and set the local interface to that address. Check any firewall."
            )
        if not packets.OLDEST <= server.version <= packets.NEWEST:
            raise UsageError(
                "the server on {} speaks NatNet {}.{}, and we read 2.5 to 4.x. Relay its poses "
                'with mocap.driver = "pose".'.format(self.port.path, *server.version)
            )
        return server

    def _join(self, group: str, number: int) -> None:
        try:
            self.port.join(group, number)
        except OSError as error:
            if self._server.version >= (3, 0):  # an older one may well be sending unicast
                raise LinkError(
                    f"cannot join the multicast group {group}: {error.strerror}. "
                    "Set Motive's transmission type to unicast."
                ) from None

    def _ask_up(self) -> str:
        """A server that cannot be asked is from before z could be up."""
        if self._server.version < (2, 8):
            return "y"
        if up := _UP_AXES.get(
            self._ask(packet(packets.REQUEST, b"UpAxis\0"), packets.RESPONSE) or b""
        ):
            return up
        raise ConfigError(
            "mocap.up", 'is needed, as the server does not say. Set it to "y" or "z".'
        )

    def _choose(self, wanted: str | int | None, names: dict[int, str]) -> tuple[int, str]:
        if choose_body(wanted, names) is None:  # the list may have been lost, or read only in part
            frames = (frame for _ in self.port.listen(_RETRY_S) for frame in self._frames())
            names = {body: "" for frame in frames for body in frame.bodies} | names
        if (body := choose_body(wanted, names)) is not None:
            return body, printable(names[body])
        if not names:
            raise LinkError(f"{self.port.path} streams no rigid body. Create one in Motive.")
        problem = "is needed" if wanted is None else f"{wanted!r} is not one body of the server's"
        raise ConfigError("mocap.body", f"{problem}. Choose from {printable(list_bodies(names))}.")

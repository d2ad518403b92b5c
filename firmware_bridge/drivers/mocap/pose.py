"""Any tracker: each datagram is one pose, in JSON or msgpack. docs/mocap.md has the format."""

from typing import Annotated

import msgspec

from firmware_bridge.drivers.mocap.settings import Mocap
from firmware_bridge.drivers.mocap.tracker import Pose, unit_or_none
from firmware_bridge.links.network import UdpPort
from flightsw.errors import printable


class Message(msgspec.Struct):
    q: tuple[float, float, float, float] | None = None
    tracked: bool = True
    body: str | int | None = None
    time_s: Annotated[float, msgspec.Meta(ge=0, le=1e12)] | None = None
    latency_s: Annotated[float, msgspec.Meta(ge=0, le=1)] = 0.0


_JSON, _MSGPACK = msgspec.json.Decoder(Message), msgspec.msgpack.Decoder(Message)


def read_message(data: bytes) -> Message:
    """Raises ValueError."""
    try:
        message = _JSON.decode(data) if data.lstrip()[:1] == b"{" else _MSGPACK.decode(data)
    except RecursionError:
        raise ValueError("it is nested too deep") from None
    if message.q is None and message.tracked:
        raise ValueError("it has no `q`")
    return message


class PlainPoses:
    """Keeps to the first sender of a valid pose, and to one body."""

    def __init__(self, port: UdpPort, settings: Mocap) -> None:
        self.port = port
        self.up: str = settings.up or "z"
        self._body = None if settings.body is None else str(settings.body)
        named = "" if self._body is None else f" of '{self._body}'"
        self.description = f"the pose{named} on {port.path}"
        self._is_chosen = self._body is not None
        self._has_rivals = False
        self._complaint = ""

    def call(self) -> None:
        self.port.write(b"")

    def poses(self) -> list[Pose]:
        poses = []
        for data, sender in self.port.receive():
            if (message := self._ours(data)) is None:
                continue
            if self.port.peer is None:
                self.port.keep_to(sender)
            if sender == self.port.peer:
                q = unit_or_none(message.q) if message.q and message.tracked else None
                poses.append(Pose(q, message.time_s, message.latency_s))
        return [] if self._has_rivals else poses

    def _ours(self, data: bytes) -> Message | None:
        try:
            message = read_message(data)
        except ValueError as error:
            self._complaint = f'is not valid: {error}. Send {{"q": [w, x, y, z]}}'
            return None
        body = None if message.body is None else str(message.body)
        if self._body is None and not self._has_rivals:
            self._body = body
        if body in (None, self._body):
            return message
        self._has_rivals = not self._is_chosen  # either could be the rig, so neither is flown on
        self._complaint = f"is of another body, '{body}'. Name yours in mocap.body"
        return None

    def silence(self) -> str:
        if self._complaint:
            return f"has not come. What came {printable(self._complaint)[:300]}"
        return "has not come. Check where the tracker sends it, and any firewall"

"""NatNet for `flightsw decode`: a pcap, or packets end to end."""

from firmware_bridge.drivers.imu import ImuSample
from firmware_bridge.drivers.mocap import packets
from firmware_bridge.drivers.mocap.packets import HEAD, Frame, Server, choose_body, list_bodies
from firmware_bridge.drivers.mocap.pcap import Capture, is_capture
from firmware_bridge.drivers.mocap.tracker import to_north_east_down
from flightsw.errors import UsageError, printable

_MOST_WAITING = 2000  # frames, for the list that names their bodies


class NatNetRecording:
    OPTIONS = ("body", "up")
    ADVICE = "It must hold the server's greeting, so start recording before the client connects"

    def __init__(self, body: str | None = None, up: str = "y") -> None:
        self._wanted, self._up = body, up
        self._capture: Capture | None = None
        self._pending = b""
        self._has_begun = False
        self._server: Server | None = None
        self._names: dict[int, str] = {}
        self._body: int | None = None
        self._waiting: list[Frame] = []

    def feed(self, data: bytes) -> list[ImuSample]:
        """No data is the end of the file."""
        for datagram in self._datagrams(data):
            self._take(*packets.unpacked(datagram))
        if self._body is None and self._waiting:
            self._choose(must=not data or len(self._waiting) > _MOST_WAITING)
        if self._body is None:
            return []
        frames, self._waiting = self._waiting, []
        return [self._sample(frame, self._body) for frame in frames]

    def _datagrams(self, data: bytes) -> list[bytes]:
        if self._capture:
            return self._capture.feed(data)
        data, at, datagrams = self._pending + data, 0, []
        if not self._has_begun and is_capture(data):
            self._capture = Capture()
            return self._capture.feed(data)
        self._has_begun |= len(data) >= HEAD.size
        while at + HEAD.size <= len(data):
            if (end := at + HEAD.size + HEAD.unpack_from(data, at)[1]) > len(data):
                break
            datagrams.append(data[at:end])
            at = end
        self._pending = data[at:]
        return datagrams

    def _take(self, kind: int, payload: bytes) -> None:
        if kind == packets.GREETING and (server := Server.from_greeting(payload)):
            if packets.OLDEST <= server.version <= packets.NEWEST:  # or it is some other traffic
                self._server = server
        elif self._server and kind == packets.MODELS:
            self._names |= self._server.names(payload)
        elif self._server and kind == packets.FRAME and (frame := self._server.frame(payload)):
            self._waiting.append(frame)
            self._names = dict.fromkeys(frame.bodies, "") | self._names

    def _choose(self, must: bool) -> None:
        self._body = choose_body(self._wanted, self._names)
        if self._body is None and must:
            known = printable(list_bodies(self._names))
            fix = f"Give --body one of {known}" if known else "Stream rigid bodies from Motive"
            raise UsageError(f"the recording has no one body to print. {fix}.")

    def _sample(self, frame: Frame, body: int) -> ImuSample:
        q, time_ns = (
            frame.bodies.get(body),
            None if frame.time_s is None else round(1e9 * frame.time_s),
        )
        return ImuSample(time_ns, q and list(to_north_east_down(q, self._up)))

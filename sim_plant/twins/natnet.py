"""A virtual Motive, written from OptiTrack's sample clients and a recording of a real one."""

import socket
import struct
from contextlib import closing, suppress

from flightsw.config.settings import Config
from flightsw.math.quaternion import IDENTITY, Quat
from sim_plant.physics.plant import Plant
from sim_plant.settings import sim_of
from sim_plant.twins.tracker import VirtualTracker

_CLOCK_HZ = 3_312_787  # as in the recording
_CLOCK_START_S = 1356.0
_GROUP = "239.255.42.99"
_MARKERS_M = [(0.1, 0.0, 0.0), (0.0, 0.05, 0.12), (-0.08, 0.02, 0.0)]
_POINTS = b"".join(struct.pack("<3f", *marker) for marker in _MARKERS_M)


def _ints(*values: int) -> bytes:
    return struct.pack(f"<{len(values)}i", *values)


def _text(text: str) -> bytes:
    return text.encode() + b"\0"


def _packet(kind: int, payload: bytes) -> bytes:
    return struct.pack("<HH", kind, len(payload)) + payload


class Motive:
    """Its packets. Each has some of everything that a client must step over."""

    def __init__(self, version: tuple[int, int], names: dict[int, str]) -> None:
        self._version, self._names = version, names

    def greeting(self, data_port: int, is_multicast: bool) -> bytes:
        payload = b"Motive".ljust(256, b"\0") + bytes([2, 1, 0, 0, *self._version, 0, 0])
        if self._version >= (3, 0):
            payload += struct.pack("<QH?", _CLOCK_HZ, data_port, is_multicast) + socket.inet_aton(
                _GROUP
            )
        return _packet(1, payload)

    def models(self) -> bytes:
        labels = b"".join(_text(f"Marker{i + 1}") for i in range(len(_MARKERS_M)))
        models = [(0, _text("all") + _ints(len(_MARKERS_M)) + labels)]
        models.append((2, _text("Arm") + _ints(9, 1) + self._body_model(1, "Arm_Hand", labels)))
        models += [(1, self._body_model(*body, labels)) for body in self._names.items()]
        if self._version >= (4, 0):
            models.append((5, _text("Prime 13") + struct.pack("<7f", 2, 2, 2, 0, 0, 0, 1)))
        has_sizes = self._version >= (4, 1)
        parts = (_ints(kind) + _ints(len(data)) * has_sizes + data for kind, data in models)
        return _packet(5, _ints(len(models)) + b"".join(parts))

    def _body_model(self, body: int, name: str, labels: bytes) -> bytes:
        data = _text(name) + _ints(body, -1) + bytes(12)
        if self._version >= (3, 0):
            data += _ints(len(_MARKERS_M)) + _POINTS + bytes(4 * len(_MARKERS_M))
        return data + labels * (self._version >= (4, 0))

    def frame(
        self, number: int, poses: dict[int, tuple[Quat, bool]], time_s: float, latency_s: float
    ) -> bytes:
        version, count = self._version, len(_MARKERS_M)
        label = _ints(0x10001) + _POINTS[:12] + struct.pack("<f", 0.014)
        label += b"\2\0" * (version >= (2, 6)) + struct.pack("<f", 2e-4) * (version >= (3, 0))
        analog = _ints(1, 1, 2) + struct.pack("<2f", 0.5, 0.6)  # one channel of two samples
        sections: list[tuple[bool, list[bytes]]] = [
            (True, [_text("all") + _ints(count) + _POINTS]),
            (True, [_POINTS[:12], _POINTS[12:24]]),
            (True, [self._body(body, *pose) for body, pose in poses.items()]),
            (True, [_ints(9, 1) + self._body(0x90001, IDENTITY, True)]),
            (version >= (4, 1), []),  # assets
            (True, [label]),
            (version >= (2, 9), [analog]),  # force plates
            (version >= (2, 11), [analog]),  # other devices
        ]
        body = b"".join(self._section(items) for is_sent, items in sections if is_sent)
        return _packet(7, _ints(number) + body + self._ending(time_s, latency_s))

    def _section(self, items: list[bytes]) -> bytes:
        data = b"".join(items)
        return _ints(len(items)) + _ints(len(data)) * (self._version >= (4, 1)) + data

    def _body(self, body: int, q: Quat, is_tracked: bool) -> bytes:
        count, has_flag = len(_MARKERS_M), self._version >= (2, 6)
        w, x, y, z = q if is_tracked or has_flag else (0.0, 0.0, 0.0, 0.0)
        data = struct.pack("<i7f", body, 0.2, 1.4, -0.7, x, y, z, w)
        if self._version < (3, 0):
            data += _ints(count) + _POINTS + _ints(*range(count)) + struct.pack("<f", 0.014) * count
        return data + struct.pack("<f", 3e-4) + struct.pack("<h", is_tracked) * has_flag

    def _ending(self, time_s: float, latency_s: float) -> bytes:
        version = self._version
        data = struct.pack("<f", 0.9) * (version < (3, 0)) + _ints(0, 0)  # and the time code
        if version >= (2, 6):
            data += struct.pack("<d" if version >= (2, 7) else "<f", time_s)
        if version >= (3, 0):
            stamps_s = (time_s, time_s + 0.8 * latency_s, time_s + latency_s)
            data += struct.pack("<3Q", *(round(_CLOCK_HZ * stamp_s) for stamp_s in stamps_s))
        return data + _ints(0, 0) * (version >= (4, 0)) + bytes(2) * (version >= (2, 6)) + _ints(0)


class VirtualNatNet(VirtualTracker):
    USUAL_UP = "y"

    def __init__(self, config: Config, plant: Plant) -> None:
        super().__init__(config, plant)
        sim, wanted = sim_of(config), self._mocap.body
        self._settings, self._address = sim.mocap, sim.link.address
        self._body = wanted if isinstance(wanted, int) else 2
        self._decoys = {} if wanted is None else {self._body + 5: "Wand"}
        names = self._decoys | {self._body: wanted if isinstance(wanted, str) else "Rig"}
        self._motive = Motive(sim.mocap.version, names)
        self._count = 0
        self._caster = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._caster.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._caster.bind((self._address, 0))
        interface = socket.inet_aton(self._caster.getsockname()[0])
        self._caster.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, interface)
        is_told = sim.mocap.version >= (3, 0)  # or else a client can only guess the port
        self._data_port = self._caster.getsockname()[1] if is_told else 1511

    def close(self) -> None:
        with closing(self._caster):
            super().close()

    def _hear(self, data: bytes, now_ns: int) -> None:
        while len(data) >= 4:
            kind, length = struct.unpack_from("<HH", data)
            request, data = data[4 : 4 + length], data[4 + length :]
            if kind == 0:
                self.line.send(
                    self._motive.greeting(self._data_port, self._settings.multicast), now_ns
                )
            elif kind == 4:
                self.line.send(self._motive.models(), now_ns)
            elif kind == 2 and request == b"UpAxis\0":
                self.line.send(_packet(3, _ints("xyz".index(self._up[-1]))), now_ns)
            elif kind == 2:
                self.line.send(_packet(100, b""), now_ns)

    def _send(self, q: Quat, is_tracked: bool, now_ns: int) -> None:
        self._count += 1
        poses = dict.fromkeys(self._decoys, ((0.5, 0.5, 0.5, 0.5), True)) | {
            self._body: (q, is_tracked)
        }
        frame = self._motive.frame(
            self._count, poses, _CLOCK_START_S + 1e-9 * now_ns, self._latency_s
        )
        if not self._settings.multicast:
            self.line.send(frame, now_ns)
            return
        with suppress(OSError):
            self._caster.sendto(frame, (_GROUP, self._data_port))

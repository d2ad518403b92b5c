"""Reads the packets of OptiTrack's NatNet, from version 2.5 on. Numbers are little-endian."""

import socket
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from firmware_bridge.drivers.mocap.tracker import Pose, unit_or_none
from flightsw.math.quaternion import Quat

CONNECT, GREETING, REQUEST, RESPONSE, ASK_MODELS, MODELS = range(6)
FRAME, KEEP_ALIVE = 7, 10
HEAD = struct.Struct("<HH")  # the kind, and the length of the rest
OLDEST, NEWEST = (2, 5), (4, 255)
_MARKER_SET, _RIGID_BODY, _SKELETON, _CAMERA = 0, 1, 2, 5


def packet(kind: int, payload: bytes = b"") -> bytes:
    return HEAD.pack(kind, len(payload)) + payload


def unpacked(datagram: bytes) -> tuple[int, bytes]:
    """Its kind is -1 if it is cut short."""
    kind, length = HEAD.unpack_from(datagram) if len(datagram) >= HEAD.size else (-1, 0)
    payload = datagram[HEAD.size : HEAD.size + length]
    return kind if len(payload) == length else -1, payload


class _Cursor:
    """Raises ValueError or struct.error at the end of the data."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self.at = 0

    def take(self, form: str) -> tuple[Any, ...]:
        values = struct.unpack_from(form, self._data, self.at)
        self.at += struct.calcsize(form)
        return values

    def count(self) -> int:
        (count,) = self.take("<I")
        if count > len(self._data):
            raise ValueError("too many")
        return int(count)

    def skip(self, each_bytes: int) -> int:
        """Passes a count, and so many items."""
        count = self.count()
        self.at += count * each_bytes
        return count

    def text(self) -> str:
        start, self.at = self.at, self._data.index(0, self.at) + 1
        return self._data[start : self.at - 1].decode(errors="replace")


@dataclass(frozen=True)
class Frame:
    number: int
    bodies: dict[int, Quat | None]  # by id
    time_s: float | None
    latency_s: float

    def pose(self, body: int) -> Pose:
        return Pose(self.bodies.get(body), self.time_s, self.latency_s)


@dataclass(frozen=True)
class Server:
    """What its greeting says. Frames carry no version, so they can only be read with this."""

    version: tuple[int, int]
    clock_hz: int = 0
    multicast: tuple[str, int] | None = ("239.255.42.99", 1511)  # before 3.0 it does not say

    @staticmethod
    def from_greeting(payload: bytes) -> "Server | None":
        if len(payload) < 264:
            return None
        version = payload[260], payload[261]
        if len(payload) < 279:
            return Server(version)
        clock_hz, port, is_multicast, group = struct.unpack_from("<QH?4s", payload, 264)
        return Server(version, clock_hz, (socket.inet_ntoa(group), port) if is_multicast else None)

    def frame(self, payload: bytes) -> Frame | None:
        """None if it is damaged."""
        cursor = _Cursor(payload)
        try:
            (number,) = cursor.take("<i")
            self._skip_markers(cursor)
            bodies = dict(self._body(cursor) for _ in range(self._section(cursor)))
            return Frame(number, bodies, *self._times(payload[cursor.at :]))
        except (ValueError, struct.error):
            return None

    def _section(self, cursor: _Cursor) -> int:
        count = cursor.count()
        cursor.at += 4 * (self.version >= (4, 1))  # its size
        return count

    def _skip_markers(self, cursor: _Cursor) -> None:
        for _ in range(self._section(cursor)):
            cursor.text()
            cursor.skip(12)
        loose = self._section(cursor)
        cursor.at += 12 * loose

    def _body(self, cursor: _Cursor) -> tuple[int, Quat | None]:
        body, x, y, z, w = cursor.take("<i12x4f")
        if self.version < (3, 0):
            cursor.skip(20)  # its markers
        cursor.take("<f")  # their mean error
        is_tracked = self.version < (2, 6) or cursor.take("<h")[0] & 1
        return body, unit_or_none((w, x, y, z)) if is_tracked else None

    def _times(self, rest: bytes) -> tuple[float | None, float]:
        """Read from the end, since each version has put more sections in between."""
        if self.version < (2, 6):
            return None, 0.0
        form = "<f6x" if self.version < (2, 7) else "<d6x" if self.version < (3, 0) else "<d3Q6x"
        # From 4.0 on, eight bytes of another clock may follow the three stamps.
        for more_bytes in (8, 0) if self.version >= (4, 0) else (0,):
            if (start := len(rest) - struct.calcsize(form) - more_bytes) < 0:
                raise ValueError("cut short")
            time_s, *stamps = struct.unpack_from(form, rest, start)
            is_time = 0 <= time_s < 1e9
            if (
                stamps
                and is_time
                and stamps[0] <= stamps[1] <= stamps[2] < stamps[0] + self.clock_hz
            ):
                return time_s, (stamps[2] - stamps[0]) / self.clock_hz
            if self.version < (4, 0) and is_time:
                return time_s, 0.0
        return None, 0.0

    def names(self, payload: bytes) -> dict[int, str]:
        """The rigid bodies of a list of models, by id, as far as it can be read."""
        found: dict[int, str] = {}
        with suppress(ValueError, struct.error):
            for body, name in self._models(_Cursor(payload)):
                found[body] = name
        return found

    def _models(self, cursor: _Cursor) -> Iterator[tuple[int, str]]:
        for _ in range(cursor.count()):
            kind = cursor.count()
            if self.version >= (4, 1):
                size = cursor.count()
                end = cursor.at + size
                if kind == _RIGID_BODY:
                    name = cursor.text()
                    yield cursor.take("<i")[0], name
                cursor.at = end
            elif kind == _RIGID_BODY:
                yield self._body_model(cursor)
            else:
                self._skip_model(cursor, kind)

    def _body_model(self, cursor: _Cursor) -> tuple[int, str]:
        name, (body,) = cursor.text(), cursor.take("<i16x")
        markers = cursor.skip(16) if self.version >= (3, 0) else 0
        for _ in range(markers * (self.version >= (4, 0))):
            cursor.text()
        return body, name

    def _skip_model(self, cursor: _Cursor, kind: int) -> None:
        cursor.text()
        if kind == _MARKER_SET:
            for _ in range(cursor.count()):
                cursor.text()
        elif kind == _SKELETON:
            cursor.take("<i")
            for _ in range(cursor.count()):
                self._body_model(cursor)
        elif kind == _CAMERA:
            cursor.at += 28
        else:
            raise ValueError("a force plate or another device")


def choose_body(wanted: str | int | None, names: dict[int, str]) -> int | None:
    """By its name, else by its id. With no wish, the only one."""
    if wanted is None:
        return next(iter(names)) if len(names) == 1 else None
    text = str(wanted).strip()
    for fold in (str, str.casefold) if isinstance(wanted, str) else ():
        if named := [body for body, name in names.items() if fold(name.strip()) == fold(text)]:
            return named[0] if len(named) == 1 else None
    return next((body for body in names if str(body) == text), None)


def list_bodies(names: dict[int, str]) -> str:
    return ", ".join(
        f"'{name}' (id {body})" if name else f"id {body}" for body, name in names.items()
    )

"""A virtual autopilot's port, with whatever it forwards from its other links."""

from typing import Any

from firmware_bridge.drivers.mavlink.dialect import mavlink
from flightsw import hal
from flightsw.config.settings import Config
from flightsw.math.quaternion import to_euler
from sim_plant.physics.plant import Plant
from sim_plant.twins.device import next_beat_ns
from sim_plant.twins.imu import VirtualImu
from sim_plant.twins.mavlink_firmware import Node, Px4, message_class

_NINE_AXES_UPDATED = 0x1FF
_MILLI_G_M_S2, _GAUSS_T = 9.80665e-3, 1e-4
_BUFFER_BYTES = 1024  # of its UART; a stream's message that does not fit is not sent
_ELSEWHERE = {  # what a forwarded vehicle measures: it faces south, and spins
    hal.ATTITUDE: [0.0, 0.0, 0.0, 1.0],
    hal.GYRO: [0.0, 0.0, 1.0],
    hal.ACCEL: [0.0, 0.0, -9.8],
    hal.MAG: [-2e-5, 0.0, 4e-5],
}


class VirtualMavlink(VirtualImu):
    def __init__(self, config: Config, plant: Plant) -> None:
        super().__init__(config, plant)
        self.autopilot: Node = Px4(system=self._imu.system_id or 1)
        self.forwarded: list[Node] = []
        self.hears = True  # whether its RX pin is wired
        self.heard: list[str] = []  # the kinds of message that a host has sent
        self._reader = mavlink.MAVLink(None)
        self._reader.robust_parsing = True
        self._codecs: dict[int, Any] = {}
        self._periods_ns: dict[tuple[int, str], int] = {}  # by node and kind
        self._due_ns: dict[tuple[int, str], int] = {}
        self._free_ns = 0

    def due_ns(self) -> int:
        return min(self._due_ns.values(), default=super().due_ns())

    def update(self, now_ns: int) -> None:
        data = self.line.receive(now_ns)
        messages = (self._reader.parse_buffer(data) if data and self.hears else None) or []
        for message in messages:
            self._hear(message, now_ns)
        if messages or not self._due_ns:
            self._schedule()
        due = [key for key, due_ns in self._due_ns.items() if now_ns >= due_ns]
        has_measured = bool(due) and self._measure()
        for index, kind in sorted(due, key=lambda key: self._due_ns[key]):
            self._due_ns[index, kind] = next_beat_ns(now_ns, self._periods_ns[index, kind])
            node = self._nodes()[index]
            has_data = has_measured and (node.has_estimate or not kind.startswith("ATTITUDE"))
            has_room = (self._free_ns - now_ns) * self.line.baud < 1e10 * _BUFFER_BYTES
            if kind == "HEARTBEAT" or (has_data and has_room):
                self._send(index, self._message(node, kind, now_ns), now_ns)

    def _nodes(self) -> list[Node]:
        return [*self.forwarded, self.autopilot]

    def _schedule(self) -> None:
        if not self.autopilot.is_awake:
            return
        self._periods_ns = {
            (index, kind): round(1e9 / hz)
            for index, node in enumerate(self._nodes())
            for kind, hz in {"HEARTBEAT": 1, **node.rates_hz(self.line.baud)}.items()
        }
        self._due_ns = {
            key: min(self._due_ns.get(key, 0), next_beat_ns(self._plant.time_ns, period_ns))
            for key, period_ns in self._periods_ns.items()
        }

    def _hear(self, message: Any, now_ns: int) -> None:
        kind = message.get_type()
        if kind not in self.heard:
            self.heard.append(kind)
        self.autopilot.is_awake |= kind == "HEARTBEAT"
        if kind != "COMMAND_LONG" or not self.autopilot.is_awake:
            return
        for index, node in enumerate(self._nodes()):
            is_its_system = message.target_system in (0, node.system)
            if is_its_system and message.target_component in (0, node.component):
                asker = (message.get_srcSystem(), message.get_srcComponent())
                fields = (message.command, _obey(node, message), 0, 0, *asker)
                self._send(index, mavlink.MAVLink_command_ack_message(*fields), now_ns)

    def _message(self, node: Node, kind: str, now_ns: int) -> Any:
        make = message_class(kind)
        if kind == "HEARTBEAT":
            return make(node.type, node.firmware, 0, 0, mavlink.MAV_STATE_STANDBY, 3)
        readings = self._latest if node is self.autopilot else _ELSEWHERE
        time_us = (self._clock_ns(now_ns) + node.uptime_ns) // 1000
        w, x, y, z = readings[hal.ATTITUDE]
        if kind == "ATTITUDE_QUATERNION":
            return make(time_us // 1000 % 2**32, w, x, y, z, *readings[hal.GYRO])
        if kind == "ATTITUDE":
            return make(time_us // 1000 % 2**32, *to_euler((w, x, y, z)), *readings[hal.GYRO])
        if kind in ("HIGHRES_IMU", "RAW_IMU", "SCALED_IMU"):
            return _inertial(node, kind, time_us, readings)
        return _filler(make)

    def _send(self, index: int, message: Any, now_ns: int) -> None:
        if index not in self._codecs:
            node = self._nodes()[index]
            self._codecs[index] = mavlink.MAVLink(None, node.system, node.component)
        codec = self._codecs[index]
        frame = message.pack(codec)
        codec.seq = (codec.seq + 1) % 256
        self._free_ns = max(self._free_ns, now_ns) + len(frame) * 10**10 // self.line.baud
        self.line.send(frame, now_ns)


def _obey(node: Node, command: Any) -> int:
    if command.command != mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
        return int(mavlink.MAV_RESULT_UNSUPPORTED)
    known = mavlink.mavlink_map.get(command.param1)
    return node.set_interval(known.msgname if known else "", command.param2)


def _inertial(node: Node, kind: str, time_us: int, readings: dict[int, list[float]]) -> Any:
    flaws, make = node.flaws(kind), message_class(kind)
    offsets = {hal.ACCEL: flaws.accel_m_s2, hal.GYRO: flaws.gyro_rad_s, hal.MAG: flaws.mag_t}
    accel, gyro, mag = (
        [value + error for value, error in zip(readings[sensor], offset, strict=True)]
        for sensor, offset in offsets.items()
    )
    gauss = [flaws.mag_scale * tesla / _GAUSS_T for tesla in mag]
    if kind == "HIGHRES_IMU":
        return make(time_us, *accel, *gyro, *gauss, 1013, 0, 0, 25, _NINE_AXES_UPDATED, node.imu_id)
    milli = [*(a / _MILLI_G_M_S2 for a in accel), *(1000 * v for v in (*gyro, *gauss))]
    counts = [int(v) if abs(v) < 32767 else 32767 for v in milli]
    return make(time_us if kind == "RAW_IMU" else time_us // 1000 % 2**32, *counts)


def _filler(make: Any) -> Any:
    """A message that only takes up the line. It has no zeros, which would be trimmed."""
    lengths = dict(zip(make.ordered_fieldnames, make.array_lengths, strict=True))
    return make(*([1] * lengths[name] if lengths[name] else 1 for name in make.fieldnames))

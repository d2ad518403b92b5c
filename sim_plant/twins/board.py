"""A virtual bridge board: the board's end of docs/bridge-protocol.md."""

import math
import struct

from firmware_bridge.drivers.bridge import messages
from firmware_bridge.drivers.bridge.framing import Deframer, Packet, encode, is_newer
from firmware_bridge.drivers.bridge.messages import (
    ARM_PAYLOAD,
    SESSION_HEAD,
    Description,
    Identity,
    Telemetry,
)
from firmware_bridge.drivers.bridge.settings import Bridge
from firmware_bridge.drivers.device import streamed
from firmware_bridge.links.far_ends import Share
from firmware_bridge.sketch.record import record_of
from flightsw import hal
from flightsw.config.settings import Config
from flightsw.math.vector import clamp
from sim_plant.physics.plant import Plant
from sim_plant.settings import sim_of
from sim_plant.twins.bootloader import Bootloader
from sim_plant.twins.device import Device, Tachometer
from sim_plant.twins.speed_limit import SpeedLimit

_MAX_TIMEOUT_MS = 2000
_BOOT_NOISE = b"\xff\xfe\x00boot v1\r\n\x80\x03"


class VirtualBoard(Device):
    def __init__(self, config: Config, plant: Plant, tachometer: Tachometer) -> None:
        bridge, board = Bridge.of(config), sim_of(config).board
        super().__init__(config, plant, bridge.baud)
        share = Share(config, bridge.names(config))
        self._interlock = plant.share(share.channels, config.timeout_ns)
        self._tachometer, self._rotors = tachometer, share.rotors
        # Like a board whose wheels were measured well.
        self._limits = [
            SpeedLimit(plant.body.rotors[i].wheel, plant.vehicle.channels[i].max_speed_rad_s)
            for i in share.rotors
        ]
        self._wanted = [0.0] * len(share.channels)
        self._escs = bridge.escs(self._interlock.channels)
        self._fan_us = bridge.fan_off_us, bridge.fan_full_us
        self._commanded_ns = 0
        self._unsent: dict[int, list[float]] = {}
        self._sent_speeds: list[float] | None = None
        fitted = [sensor for sensor in plant.sensors if sensor.kind not in streamed(config)]
        self._sensors = [sensor for sensor in fitted if sensor.kind != hal.WHEEL_SPEED]
        self._identity = Identity(
            board.name or bridge.board or "virtual",
            [sensor.kind for sensor in fitted if self._rotors or sensor.kind != hal.WHEEL_SPEED],
            self._interlock.channels,
            _MAX_TIMEOUT_MS,
        )
        self._resets_on_open = board.boot_s > 0
        self._bootloader = Bootloader(round(board.boot_s * 1e9))
        self._deframer = Deframer()
        self._sequence: int | None = None  # None until a host has said hello
        self._session = 0
        self._settings = record_of(config).encode()

    @classmethod
    def make(cls, config: Config, plant: Plant, tachometer: Tachometer) -> list[Device]:
        return [cls(config, plant, tachometer)]

    def update(self, now_ns: int) -> None:
        was_open = self.line.is_open
        data = self.line.receive(now_ns)
        if self.line.is_open and not was_open and self._resets_on_open:
            self.reboot(now_ns)
        self._unsent |= self._plant.readings(self._sensors)  # as a board does, asked or not
        for packet in self._deframer.feed(self._bootloader.pass_on(data, now_ns)):
            self.line.send(self._answer(packet), now_ns)
        self.run_motors()

    def reboot(self, now_ns: int) -> None:
        self._interlock.begin_session()
        self._sequence, self._session = None, 0
        self._bootloader.reset(now_ns)
        self.line.send(_BOOT_NOISE, now_ns)

    def _answer(self, packet: Packet) -> bytes:
        kind, sequence, payload = packet
        session = deadline_us = 0
        if not messages.HELLO <= kind <= messages.STOP:
            kind ^= messages.IN_SESSION
            if messages.POLL <= kind <= messages.DESCRIBE and len(payload) >= SESSION_HEAD.size:
                session, deadline_us = SESSION_HEAD.unpack_from(payload)
            if not session:
                return b""
            packet = Packet(kind, sequence, payload[SESSION_HEAD.size :])
        if kind == messages.STOP:  # obeyed whatever its number, and whoever sent it
            self._interlock.stop(hal.STOPPED)
        is_ours = kind == messages.STOP or session == self._session
        if self._session and not is_ours and self._interlock.status == hal.DRIVING:
            return b""
        if kind == messages.HELLO:
            return self._greet(packet)
        if is_ours:
            return self._answer_host(packet, bool(session) and self._is_past(deadline_us))
        is_greeted = self._sequence is not None
        told = (
            Telemetry(self._clock_us(), hal.RESTARTED, 0, {}) if is_greeted else self._telemetry()
        )
        return encode(messages.TELEMETRY, sequence, told.pack())

    def _greet(self, packet: Packet) -> bytes:
        is_second = len(packet.payload) == 5 and packet.payload[0] == 2
        session = int.from_bytes(packet.payload[1:], "little") * is_second
        if not (session and session == self._session):
            self._interlock.begin_session()
            self._session = session
            self._sequence = packet.sequence if session or packet.payload == b"\1" else None
        return encode(messages.IDENTITY, packet.sequence, self._identity.pack(2 if session else 1))

    def _answer_host(self, packet: Packet, is_late: bool) -> bytes:
        if packet.kind == messages.DESCRIBE:
            return self._describe(packet) if len(packet.payload) == 2 else b""
        if self._sequence is not None and is_newer(packet.sequence, self._sequence):
            self._sequence, self.is_polled = packet.sequence, True
            if not is_late:
                self._obey(packet)
        elif self._sequence is not None and packet.kind != messages.STOP:
            return b""
        return encode(messages.TELEMETRY, packet.sequence, self._telemetry().pack())

    def _describe(self, packet: Packet) -> bytes:
        (offset,) = struct.unpack("<H", packet.payload)
        text = self._settings[offset : offset + messages.PAGE_BYTES]
        page = Description(messages.NO_TROUBLE, 0, 0, len(self._settings), offset, text)
        return encode(messages.DESCRIPTION, packet.sequence, page.pack())

    def _clock_us(self) -> int:
        return (self._plant.time_ns - self._bootloader.awake_ns) // 1000

    def _is_past(self, deadline_us: int) -> bool:
        return (deadline_us - self._clock_us()) % 2**32 >= 2**31

    def _obey(self, packet: Packet) -> None:
        interlock, payload = self._interlock, packet.payload
        if packet.kind == messages.COMMAND:
            self._command([] if len(payload) % 4 else messages.unpack_floats(payload))
        elif packet.kind == messages.ARM and len(payload) == ARM_PAYLOAD.size:
            arming, timeout_ms = ARM_PAYLOAD.unpack(payload)
            if arming > interlock.arming:
                interlock.timeout_ns = min(timeout_ms, _MAX_TIMEOUT_MS) * 1_000_000
                interlock.arm(arming, self._plant.time_ns)
                self._command([0.0] * len(interlock.channels))

    def _command(self, outputs: list[float]) -> None:
        channels = self._interlock.channels
        if len(outputs) != len(channels) or not all(map(math.isfinite, outputs)):
            self._interlock.stop(hal.BAD_COMMAND)
            return
        self._wanted = [clamp(x, c.low, c.high) for x, c in zip(outputs, channels, strict=True)]
        off_us, full_us = self._fan_us
        for i, esc in self._escs.items():  # the board knows no curve, and the fan has one
            throttle = math.sqrt(self._wanted[i] / channels[i].high)
            self._wanted[i] = esc.thrust_n(off_us + (full_us - off_us) * throttle)
        self._commanded_ns = self._plant.time_ns
        self.run_motors()
        for i, channel in enumerate(channels):
            if channel.is_pulse:
                self._wanted[i] = 0.0  # or its pulse would start again

    def run_motors(self) -> None:
        """The speed limits act between commands too, and leave the time-out as it is."""
        outputs, speeds = self._wanted.copy(), self._tachometer.latest()
        is_driving, time_s = self._interlock.status == hal.DRIVING, 1e-9 * self._plant.time_ns
        for i, (limit, rotor) in enumerate(zip(self._limits, self._rotors, strict=True)):
            wanted_n_m = outputs[i] if is_driving else 0.0
            outputs[i] = limit.allow(wanted_n_m, speeds[rotor] if speeds else 0.0, time_s)
        self._interlock.drive(outputs, self._commanded_ns)

    def _telemetry(self) -> Telemetry:
        status = hal.RESTARTED if self._sequence is None else self._interlock.status
        readings, self._unsent, speeds = self._unsent, {}, self._tachometer.latest()
        if self._rotors and speeds and speeds is not self._sent_speeds:
            readings[hal.WHEEL_SPEED], self._sent_speeds = [speeds[i] for i in self._rotors], speeds
        return Telemetry(self._clock_us(), status, self._interlock.arming, readings)

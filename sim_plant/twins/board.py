"""A virtual bridge board: the board's end of docs/bridge-protocol.md."""

import math

from firmware_bridge.drivers.bridge import messages
from firmware_bridge.drivers.bridge.framing import Deframer, Packet, encode, is_newer
from firmware_bridge.drivers.bridge.messages import ARM_PAYLOAD, Identity, Telemetry
from firmware_bridge.drivers.bridge.settings import Bridge
from firmware_bridge.drivers.imu_settings import Imu
from firmware_bridge.links.far_ends import Share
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
        # Like a rig.h whose ROTORS were measured well.
        self._limits = [
            SpeedLimit(plant.body.rotors[i].wheel, plant.vehicle.channels[i].max_speed_rad_s)
            for i in share.rotors
        ]
        self._wanted = [0.0] * len(share.channels)
        self._escs = bridge.escs(self._interlock.channels)
        self._fan_us = bridge.fan_off_us, bridge.fan_full_us
        self._commanded_ns = 0
        self._sent_speeds: list[float] | None = None
        has_imu = Imu.of(config).is_on_bridge
        fitted = [s for s in plant.sensors if has_imu or s.kind >= hal.WHEEL_SPEED]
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

    @classmethod
    def make(cls, config: Config, plant: Plant, tachometer: Tachometer) -> list[Device]:
        return [cls(config, plant, tachometer)]

    def update(self, now_ns: int) -> None:
        was_open = self.line.is_open
        data = self.line.receive(now_ns)
        if self.line.is_open and not was_open and self._resets_on_open:
            self.reboot(now_ns)
        for packet in self._deframer.feed(self._bootloader.pass_on(data, now_ns)):
            self.line.send(self._answer(packet), now_ns)
        self.run_motors()

    def reboot(self, now_ns: int) -> None:
        self._interlock.begin_session()
        self._sequence = None
        self._bootloader.reset(now_ns)
        self.line.send(_BOOT_NOISE, now_ns)

    def _answer(self, packet: Packet) -> bytes:
        if packet.kind == messages.HELLO:
            self._interlock.begin_session()
            speaks_ours = packet.payload == bytes([messages.PROTOCOL_VERSION])
            self._sequence = packet.sequence if speaks_ours else None
            return encode(messages.IDENTITY, packet.sequence, self._identity.pack())
        if packet.kind not in (messages.POLL, messages.ARM, messages.COMMAND, messages.STOP):
            return b""
        if packet.kind == messages.STOP:  # obeyed whatever its number
            self._interlock.stop(hal.STOPPED)
        if self._sequence is not None and is_newer(packet.sequence, self._sequence):
            self._sequence = packet.sequence
            self._obey(packet)
        elif self._sequence is not None and packet.kind != messages.STOP:
            return b""
        return encode(messages.TELEMETRY, packet.sequence, self._telemetry().pack())

    def _obey(self, packet: Packet) -> None:
        interlock, payload = self._interlock, packet.payload
        self.is_polled = True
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
        plant = self._plant
        status = hal.RESTARTED if self._sequence is None else self._interlock.status
        clock_us = (plant.time_ns - self._bootloader.awake_ns) // 1000
        readings, speeds = plant.readings(self._sensors), self._tachometer.latest()
        if self._rotors and speeds and speeds is not self._sent_speeds:
            readings[hal.WHEEL_SPEED], self._sent_speeds = [speeds[i] for i in self._rotors], speeds
        return Telemetry(clock_us, status, self._interlock.arming, readings)

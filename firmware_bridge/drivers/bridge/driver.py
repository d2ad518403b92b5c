"""The host's end of the bridge protocol: one packet out each tick, and one reply in."""

import struct
from collections.abc import Iterator

from firmware_bridge.drivers.bridge import messages
from firmware_bridge.drivers.bridge.framing import Deframer, Packet, encode, is_newer, wire_bytes
from firmware_bridge.drivers.bridge.handshake import find_board
from firmware_bridge.drivers.bridge.messages import Identity, Telemetry
from firmware_bridge.drivers.bridge.settings import Bridge as Settings
from firmware_bridge.drivers.imu_settings import Imu
from firmware_bridge.links.port import Port
from flightsw import hal
from flightsw.config.settings import Config
from flightsw.errors import LinkError, UsageError
from flightsw.flight.estimation.estimator import sensors_required
from flightsw.hal import SENSOR_NAMES, Command, Sample, sensor_sizes
from flightsw.vehicle import Vehicle

_STOP_S = 1.0
_RETRY_S = 0.05
_REMEMBERED_PACKETS = 4096


class Bridge:
    def __init__(self, port: Port, config: Config, vehicle: Vehicle) -> None:
        self.port = port
        self._deframer = Deframer()
        self._sizes = sensor_sizes(vehicle)
        first_sensor = 0 if Imu.of(config).is_on_bridge else hal.WHEEL_SPEED
        self.sensors = [s for s, size in enumerate(self._sizes) if size and s >= first_sensor]
        self._timeout_ms = -(-config.timeout_ns // 1_000_000)
        self._escs = Settings.of(config).escs(vehicle.channels)
        self._sequence = 0
        self._sent_ns = [0] * _REMEMBERED_PACKETS
        self._now_ns = 0
        self.identity = self._handshake()
        self.description = f"board '{self.identity.name}' on {port.path}"
        self._check(config, vehicle)
        self._check_sensors(config)
        port.write_at_death(encode(messages.STOP, 0))  # obeyed whatever its number
        self._heard = self._sequence
        self._heard_ns = 0
        self._board_arming = 0
        self._sent_arming = 0
        self._stopping = False
        self._clock_us: int | None = None

    def poll(self, sample: Sample) -> None:
        """Takes in the replies so far. A reading is as old as the packet that asked for it."""
        self._now_ns = sample.time_ns
        for sequence, telemetry in self._telemetry():
            sample.status, sample.arming = telemetry.status, telemetry.arming
            self._board_arming, self._heard_ns = telemetry.arming, sample.time_ns
            if telemetry.status != hal.DRIVING and telemetry.arming == self._sent_arming:
                self._stopping = False
            if hal.ATTITUDE in self.sensors:  # else the IMU's own clock is the one that matters
                elapsed_us = telemetry.clock_us - (self._clock_us or 0)
                sample.device_ns += 1000 * (elapsed_us & 0xFFFFFFFF)
                self._clock_us = telemetry.clock_us
            for sensor, values in telemetry.readings.items():
                if sensor in self.sensors:
                    sample.readings[sensor].put(
                        values, self._sent_ns[sequence % _REMEMBERED_PACKETS]
                    )
        # A board with no sensor in use has no reading that could go stale.
        is_silent = sample.time_ns - self._heard_ns > 1_000_000 * self._timeout_ms
        if is_silent and sample.status == hal.DRIVING:
            sample.status = hal.TIMED_OUT

    def write(self, command: Command) -> None:
        if command.arming == 0:
            self._send(messages.STOP if self._stopping else messages.POLL)
            return
        self._sent_arming, self._stopping = command.arming, True
        if self._board_arming == command.arming:
            self._send(messages.COMMAND, messages.pack_floats(self._for_board(command.outputs)))
        else:
            self._send(messages.ARM, messages.ARM_PAYLOAD.pack(command.arming, self._timeout_ms))

    def stop(self) -> bool:
        """Sends STOP until the board answers one of them with its outputs off."""
        before = self._sequence
        try:
            for _ in self.port.repeat(lambda: self._next_frame(messages.STOP), _STOP_S, _RETRY_S):
                for sequence, telemetry in self._telemetry():
                    if is_newer(sequence, before) and telemetry.status != hal.DRIVING:
                        return True
        except LinkError:
            pass
        return False

    def _for_board(self, outputs: list[float]) -> list[float]:
        """A board's throttle is the root of thrust, so a measured curve is applied here."""
        if not self._escs:
            return outputs
        outputs = outputs.copy()
        for i, esc in self._escs.items():
            outputs[i] = self.identity.channels[i].high * esc.to_board(outputs[i])
        return outputs

    def _next_frame(self, kind: int, payload: bytes = b"") -> bytes:
        self._sequence = (self._sequence + 1) & 0xFFFF
        self._sent_ns[self._sequence % _REMEMBERED_PACKETS] = self._now_ns
        return encode(kind, self._sequence, payload)

    def _send(self, kind: int, payload: bytes = b"") -> None:
        self.port.write(self._next_frame(kind, payload))

    def _packets(self, kind: int) -> list[Packet]:
        return [packet for packet in self._deframer.feed(self.port.read()) if packet.kind == kind]

    def _telemetry(self) -> Iterator[tuple[int, Telemetry]]:
        """Skips repeats, stragglers and answers to packets that we never sent."""
        for _, sequence, payload in self._packets(messages.TELEMETRY):
            if (self._sequence - sequence) & 0xFFFF >= _REMEMBERED_PACKETS:
                continue
            if not is_newer(sequence, self._heard):
                continue
            try:
                telemetry = Telemetry.unpack(payload, self._sizes)
            except struct.error:
                continue
            self._heard = sequence
            yield sequence, telemetry

    def _handshake(self) -> Identity:
        ours = bytes([messages.PROTOCOL_VERSION])
        payload = find_board(self.port, lambda: self._next_frame(messages.HELLO, ours))
        if payload[:1] != ours:
            raise UsageError(
                f"the board on {self.port.path} speaks bridge protocol "
                f"{int.from_bytes(payload[:1])}, not {ours[0]}. Flash matching firmware."
            )
        try:
            return Identity.unpack(payload)
        except struct.error:
            raise UsageError(
                f"the board on {self.port.path} sent a short IDENTITY. Check its firmware."
            ) from None

    def _check_sensors(self, config: Config) -> None:
        for sensor in sensors_required(config):
            if sensor in self.sensors and sensor not in self.identity.sensors:
                fix = "Add --observer-only" if sensor == hal.GYRO else "Check its firmware"
                raise UsageError(
                    f"{self.description} has no {SENSOR_NAMES[sensor]} sensor. "
                    f"{fix}, or name another IMU in [imu]."
                )

    def _check(self, config: Config, vehicle: Vehicle) -> None:
        identity, board = self.identity, Settings.of(config).board
        reply_bytes = wire_bytes(Telemetry.payload_bytes(identity.sensors, self._sizes))
        frame_bytes = max(reply_bytes, wire_bytes(4 * len(vehicle.channels)))
        needed_baud = 10 * frame_bytes * config.loop.rate_hz
        problem = vehicle.mismatch(identity.channels)
        if board not in (None, identity.name):
            problem = f"is not '{board}'. Check the port, or change bridge.board"
        elif self._timeout_ms > identity.max_timeout_ms:
            problem = f"allows a time-out of {identity.max_timeout_ms} ms. Lower safety.timeout_s"
        elif needed_baud > self.port.baud:
            problem = f"needs {needed_baud:.0f} baud. Raise bridge.baud, or lower loop.rate_hz"
        if problem:
            raise UsageError(f"{self.description} {problem}.")

"""The host's end of the bridge protocol. The board answers each packet once."""

import struct
from collections.abc import Iterator

from firmware_bridge.drivers.bridge import fit, messages
from firmware_bridge.drivers.bridge.framing import encode, is_newer
from firmware_bridge.drivers.bridge.greeting import greet
from firmware_bridge.drivers.bridge.messages import Telemetry
from firmware_bridge.drivers.bridge.session import Session, retry_s
from firmware_bridge.drivers.bridge.settings import Bridge as Settings
from firmware_bridge.links.port import Port
from firmware_bridge.sketch.chips import needed_of_chip
from flightsw import hal
from flightsw.config.settings import Config
from flightsw.errors import LinkError, UsageError, printable
from flightsw.hal import NEVER_NS, Command, Sample, sensor_sizes
from flightsw.vehicle import Vehicle

_STOP_S = 1.0
_REMEMBERED_PACKETS = 4096
_QUEUE_S = 0.05  # of packets that may wait on a line, beyond those that its delay explains
_TRIES_IN_A_TIMEOUT = 8


class Bridge:
    def __init__(self, port: Port, config: Config, vehicle: Vehicle) -> None:
        settings = Settings.of(config)
        self.port = port
        self._session = session = Session(port)
        greeting = greet(session, bool(needed_of_chip(config)))
        self.identity = greeting.identity
        self.description = f"board '{printable(self.identity.name)}' on {port.path}"
        if problem := fit.misfit(greeting, session, config, vehicle):
            raise UsageError(f"{self.description} {problem}.")
        cautions = fit.cautions(greeting, session, config, vehicle)
        self.warnings = [f"{self.description} {text}" for text in cautions]
        port.write_at_death(encode(messages.STOP, 0))  # obeyed whatever its number and session
        self._sizes = sensor_sizes(vehicle)
        self.sensors = Settings.sensors_asked(config, vehicle)
        self._timeout_ms: int = -(-config.timeout_ns // 1_000_000)
        self._late_us: int = round(1e6 * (settings.late_s or 1e-3 * self._timeout_ms))
        self._escs = settings.escs(vehicle.channels)
        self._pulsed = [i for i, channel in enumerate(vehicle.channels) if channel.is_pulse]
        round_trip_s = min(session.round_trips_s)
        self.is_slow: bool = round_trip_s > fit.SLOW_LINK_S
        self._most_unanswered: int = 2 + int((2 * round_trip_s + _QUEUE_S) * config.loop.rate_hz)
        has_room = 2.0 * fit.baud_for(greeting, session, config, vehicle) <= port.baud
        self.can_ask_twice: bool = has_room and 2 * round_trip_s * config.loop.rate_hz < 1
        self._has_asked = False
        self._sent_ns = [0] * _REMEMBERED_PACKETS
        self._last_sent_ns = NEVER_NS
        self._now_ns = 0
        self._heard = session.sequence
        self._heard_ns = 0
        self._board_arming = 0
        self._sent_arming = 0
        self._stopping = False
        self._clock_us: int | None = None

    def ask(self, time_ns: int) -> None:
        """For a sample now, ahead of this tick's command. A full line is left to the commands."""
        self._now_ns = time_ns
        self._has_asked = self._has_room()
        if self._has_asked:
            self._send(messages.POLL)

    def has_answered(self, sample: Sample, now_ns: int) -> bool:
        self._take_replies(sample)
        self._now_ns = now_ns  # the command's own readings are this much later
        return self._has_asked and self._heard == self._session.sequence

    def poll(self, sample: Sample) -> None:
        if not self._has_asked:
            self._now_ns = sample.time_ns
            self._take_replies(sample)
        # A board with no sensor in use has no reading that could go stale.
        is_silent = sample.time_ns - self._heard_ns > 1_000_000 * self._timeout_ms
        if is_silent and sample.status == hal.DRIVING:
            sample.status = hal.TIMED_OUT

    def _take_replies(self, sample: Sample) -> None:
        """A reading is as old as the packet that asked for it."""
        for sequence, telemetry in self._telemetry():
            sample.status, sample.arming = telemetry.status, telemetry.arming
            self._board_arming, self._heard_ns = telemetry.arming, sample.time_ns
            if telemetry.status != hal.DRIVING and telemetry.arming == self._sent_arming:
                self._stopping = False
            if hal.GYRO in self.sensors:  # else the IMU's own clock is the one that matters
                elapsed_us = telemetry.clock_us - (self._clock_us or 0)
                sample.device_ns += 1000 * (elapsed_us & 0xFFFFFFFF)
            self._clock_us = telemetry.clock_us
            self._session.deadline_us = (telemetry.clock_us + self._late_us) & 0xFFFFFFFF
            for sensor, values in telemetry.readings.items():
                if sensor in self.sensors:
                    sample.readings[sensor].put(
                        values, self._sent_ns[sequence % _REMEMBERED_PACKETS]
                    )

    def write(self, command: Command) -> None:
        has_asked, self._has_asked = self._has_asked, False
        if command.arming == 0 and self._stopping:
            self._send(messages.STOP)
        elif self._is_backed_up() and not any(command.outputs[i] for i in self._pulsed):
            return
        elif command.arming == 0 or (self._session.number and self._clock_us is None):
            if not has_asked:  # there can be no deadline until the clock is known
                self._send(messages.POLL)
        else:
            self._drive(command)

    def _drive(self, command: Command) -> None:
        self._sent_arming, self._stopping = command.arming, True
        if self._board_arming == command.arming:
            self._send(messages.COMMAND, messages.pack_floats(self._for_board(command.outputs)))
        else:
            self._send(messages.ARM, messages.ARM_PAYLOAD.pack(command.arming, self._timeout_ms))

    def _has_room(self) -> bool:
        return (self._session.sequence - self._heard) & 0xFFFF < self._most_unanswered

    def _is_backed_up(self) -> bool:
        """A radio may carry less than its baud rate says. What it has not sent only grows old."""
        if self._has_room():
            return False
        silence_ns = self._now_ns - self._last_sent_ns
        return _TRIES_IN_A_TIMEOUT * silence_ns < 1_000_000 * self._timeout_ms

    def stop(self) -> bool:
        """Sends STOP until the board answers one of them with its outputs off."""
        session, gap_s = self._session, retry_s(self.port)
        before, limit_s = session.sequence, _STOP_S + 4 * gap_s
        try:
            for _ in self.port.repeat(lambda: session.frame(messages.STOP), limit_s, gap_s):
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

    def _send(self, kind: int, payload: bytes = b"") -> None:
        self.port.write(self._session.frame(kind, payload))
        self._last_sent_ns = self._now_ns
        self._sent_ns[self._session.sequence % _REMEMBERED_PACKETS] = self._now_ns

    def _telemetry(self) -> Iterator[tuple[int, Telemetry]]:
        """Skips repeats, stragglers and answers to packets that we never sent."""
        for kind, sequence, payload in self._session.packets():
            if (self._session.sequence - sequence) & 0xFFFF >= _REMEMBERED_PACKETS:
                continue
            if kind != messages.TELEMETRY or not is_newer(sequence, self._heard):
                continue
            try:
                telemetry = Telemetry.unpack(payload, self._sizes)
            except struct.error:
                continue
            self._heard = sequence
            yield sequence, telemetry

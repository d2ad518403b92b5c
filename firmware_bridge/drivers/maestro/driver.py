"""A Maestro: every target each tick, and one question about errors at a time.

Its answers have no frame, so none is asked for while one is owed. An answer that is lost, as in
a reboot, is then a silence that ends the drive.
"""

import struct
import time

from firmware_bridge.drivers.drive import HANDSHAKE_S, STOP_S, Drive
from firmware_bridge.drivers.maestro import protocol, setup
from firmware_bridge.drivers.maestro.outputs import make_outputs
from firmware_bridge.drivers.maestro.protocol import TIMEOUT_ERROR, set_target
from firmware_bridge.drivers.maestro.settings import Maestro as Settings
from firmware_bridge.links.far_ends import Share
from firmware_bridge.links.port import Port
from flightsw import hal
from flightsw.config.settings import Config
from flightsw.errors import LinkError
from flightsw.hal import Sample
from flightsw.parts.channel import VANE

_GET_ERRORS = bytes([protocol.GET_ERRORS])
_QUIET_S = 0.1


class Maestro(Drive):
    settings: Settings

    def __init__(self, port: Port, settings: Settings, config: Config) -> None:
        super().__init__(port, "Maestro", settings, config, Share(config, settings.names(config)))
        self._outputs = make_outputs(config)
        self._powered = [output for output in self._outputs if output.kind != VANE]
        self._shuts_ns = {output.pin: 0 for output in self._outputs if output.is_valve}
        self._half_period_ns = config.period_ns // 2
        self._now_ns = 0
        self._owed_bytes = 0
        self._answer = b""
        self._handshake()
        self.misfit = setup.find_misfit(self._must_ask, self._powered)
        self.warnings = setup.warnings(self._powered)

    @property
    def has_valves(self) -> bool:
        return bool(self._shuts_ns)

    @property
    def refusal(self) -> str:
        if self.hazard and self.has_valves:  # which nothing else would ever shut
            return f"{self.description} might leave a valve open for good: {self.hazard}"
        return super().refusal

    def fall_silent(self) -> None:
        self._must_ask([_GET_ERRORS], 1)

    def find_hazard(self) -> str:
        (errors,) = self._must_ask([_GET_ERRORS], 1)
        if not (errors & TIMEOUT_ERROR and self.settings.timeout_s):
            return (
                f"it did not time out within maestro.timeout_s = {self.settings.timeout_s:g}. "
                "Set the same serial time-out in Maestro Control Center and in that key"
            )
        hazard = setup.find_bad_home(self._must_ask, self._powered)
        self._must_ask([*self._rests(), _GET_ERRORS], 1)
        return hazard

    def _receive(self, sample: Sample) -> None:
        self._now_ns = sample.time_ns
        answers = self._collect()
        if not answers:
            return
        if answers[0] & ~TIMEOUT_ERROR and self._status == hal.DRIVING:
            self._go_safe(hal.STOPPED)
            raise LinkError(
                f"{self.description} reports an error ({protocol.name_errors(answers[0])}). "
                "Check its cable and maestro.baud"
            )
        self._hear(hal.TIMED_OUT if answers[0] else None)  # an old error only delays arming

    def _send(self, outputs: list[float] | None) -> None:
        commands = self._targets(outputs) if self._ordered else []  # even centring is motion
        if not self._owed_bytes:
            commands.append(_GET_ERRORS)
            self._owed_bytes = 2
        self._write(commands)

    def _targets(self, values: list[float] | None) -> list[bytes]:
        commands = []
        for i, output in enumerate(self._outputs):
            if not output.is_valve:
                if values:
                    commands.append(set_target(output.pin, output.target(values[i])))
                continue
            is_open = self._time_pulse(output.pin, values[i] if values else 0.0)
            if values or not is_open:  # shutting is never held back
                commands.append(set_target(output.pin, output.target(is_open)))
        return commands

    def _time_pulse(self, pin: int, pulse_s: float) -> bool:
        """Whether a valve is to be open. It shuts at the tick nearest the end of its pulse."""
        if self._status != hal.DRIVING:
            self._shuts_ns[pin] = 0
        elif pulse_s > 0.0:
            self._shuts_ns[pin] = self._now_ns + round(1e9 * pulse_s)
        return self._now_ns + self._half_period_ns < self._shuts_ns[pin]

    def _confirm_stop(self) -> bool:
        """The pulses are read back. Nothing can tell whether a fan has obeyed them."""
        deadline_s = time.monotonic() + STOP_S
        self._write(self._rests())
        self._await_answers(STOP_S / 2)
        commands = [*self._rests(), *self._position_questions(), _GET_ERRORS]
        while answers := self._ask(commands, len(self._powered) + 1, deadline_s - time.monotonic()):
            if all(o.is_off(position) for o, position in zip(self._powered, answers, strict=False)):
                return True
        return False

    def _handshake(self) -> None:
        # In modes that need no baud rate byte it is an error, which the question then clears.
        hello = bytes([protocol.DETECT_BAUD]) + self._encode([_GET_ERRORS])
        for _ in self.port.repeat(lambda: hello, HANDSHAKE_S, HANDSHAKE_S / 6):
            if self.port.read():
                break
        else:
            raise self._silence()
        for _ in self.port.listen(_QUIET_S):
            self.port.read()
        *_, errors = self._must_ask([_GET_ERRORS, *self._rests(), _GET_ERRORS], 2)
        if errors:
            raise LinkError(
                f"{self.description} reports an error ({protocol.name_errors(errors)}). "
                "Check maestro.baud, maestro.crc, and that it has each of maestro.pins."
            )

    def _rests(self) -> list[bytes]:
        outputs = self._outputs if self._ordered else self._powered
        return [set_target(output.pin, output.rest) for output in outputs]

    def _position_questions(self) -> list[bytes]:
        return [protocol.get_position(output.pin) for output in self._powered]

    def _must_ask(self, commands: list[bytes], count: int) -> list[int]:
        answers = self._ask(commands, count, HANDSHAKE_S)
        if len(answers) != count:
            raise self._silence()
        return answers

    def _ask(self, commands: list[bytes], count: int, limit_s: float) -> list[int]:
        self.port.read()
        self._owed_bytes, self._answer = 2 * count, b""
        self._write(commands)
        return self._await_answers(limit_s)

    def _await_answers(self, limit_s: float) -> list[int]:
        if self._owed_bytes:
            for _ in self.port.listen(limit_s):
                if answers := self._collect():
                    return answers
        return []

    def _collect(self) -> list[int]:
        """Every answer that is owed, once they have all come."""
        self._answer = (self._answer + self.port.read())[: self._owed_bytes]
        if len(self._answer) < self._owed_bytes:
            return []
        answer, self._answer, self._owed_bytes = self._answer, b"", 0
        return list(struct.unpack(f"<{len(answer) // 2}H", answer))

    def _encode(self, commands: list[bytes]) -> bytes:
        return b"".join(map(protocol.with_crc, commands) if self.settings.crc else commands)

    def _write(self, commands: list[bytes]) -> None:
        self.port.write(self._encode(commands))

    def _silence(self) -> LinkError:
        return LinkError(
            f"no Maestro answered on {self.port.path}. Check maestro.baud and maestro.crc. "
            "Over USB, set its serial mode to USB Dual Port and use the first of its two ports."
        )

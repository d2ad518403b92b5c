"""A virtual Mini Maestro 24. Like a real one, it obeys the next target after any error."""

import math
from dataclasses import dataclass

from firmware_bridge.drivers.maestro.outputs import Output, make_outputs
from firmware_bridge.drivers.maestro.protocol import with_crc
from firmware_bridge.drivers.maestro.settings import Maestro
from flightsw import hal
from flightsw.config.settings import Config
from flightsw.parts.channel import Channel
from sim_plant.physics.plant import Plant
from sim_plant.twins.device import Device, next_beat_ns
from sim_plant.twins.line import NOTHING_DUE_NS

CRC_ERROR, PROTOCOL_ERROR, TIMEOUT_ERROR = 1 << 3, 1 << 4, 1 << 5
_SET_TARGET, _GET_POSITION, _GET_ERRORS, _GO_HOME = 0x84, 0x90, 0xA1, 0xA2
_COMMAND_BYTES = {_SET_TARGET: 4, _GET_POSITION: 2, _GET_ERRORS: 1, _GO_HOME: 1}
_PINS = 24
_SERVO_PERIOD_NS = 20_000_000
_BOOT_NS = 300_000_000
_FOR_GOOD_S = 1e9
_LOOP_QUESTIONS = 10  # more than a handshake asks


@dataclass
class Pin:
    """A channel as it leaves the factory. Targets are in quarters of a microsecond."""

    mode: str = "servo"  # or "output" or "input"
    least: int = 4 * 992
    most: int = 4 * 2000
    home: int | None = 0  # None ignores errors
    target: int = 0
    pulse: int = 0  # the last one sent

    def aim(self, target: int | None) -> None:
        if target is not None and self.mode != "input":
            self.target = target and min(max(target, self.least), self.most)


class _Load:
    """The valve, ESC or servo on a pin."""

    def __init__(self, plant: Plant, output: Output) -> None:
        self.pin, self._output = output.pin, output
        self.interlock = plant.share([plant.vehicle.names.index(output.name)], NOTHING_DUE_NS)
        if output.is_valve:  # no timer limits a pulse
            self.interlock.channels = [Channel(output.kind, 0.0, math.inf)]

    def value(self, pin: Pin) -> float:
        """With no pulses an ESC stops, and the airflow centres a limp vane."""
        output = self._output
        if output.is_valve and pin.mode == "output":
            return _FOR_GOOD_S if pin.target >= 4 * 1500 else 0.0
        if pin.mode != "servo" or not pin.target:
            return 0.0
        if output.is_valve:  # which opens for each pulse
            return pin.target / 4e6
        if output.esc:
            return output.esc.thrust_n(pin.target / 4) if pin.target > output.rest else 0.0
        return output.most * ((pin.target - output.rest) / output.span)


class VirtualMaestro(Device):
    def __init__(self, config: Config, plant: Plant) -> None:
        maestro, outputs = Maestro.of(config), make_outputs(config)
        super().__init__(config, plant, maestro.baud)
        self._loads = [_Load(plant, output) for output in outputs]
        self.pins = [Pin() for _ in range(_PINS)]
        for output in outputs:  # set up as the manual says
            self.pins[output.pin] = (
                Pin("output") if output.is_valve else Pin("servo", 4 * 64, 4 * 4080)
            )
        self.reads_back_late = False  # the guide does not say how soon a position follows
        self._crc = maestro.crc
        self._timeout_ns = round(1e9 * maestro.timeout_s) or NOTHING_DUE_NS
        self._command = b""
        self._errors = self._questions = 0
        self._times_out_ns = NOTHING_DUE_NS
        self._awake_ns = self._pulse_ns = 0

    def due_ns(self) -> int:
        return min(self._pulse_ns, self._times_out_ns)

    def update(self, now_ns: int) -> None:
        if now_ns >= self._times_out_ns:
            self._times_out_ns = NOTHING_DUE_NS
            self.fail(TIMEOUT_ERROR)
        data = self.line.receive(now_ns)
        if now_ns >= self._awake_ns:
            self.line.send(b"".join(self._take(byte, now_ns) for byte in data), now_ns)
        is_pulse_due = now_ns >= self._pulse_ns
        if is_pulse_due:
            self._pulse_ns = next_beat_ns(now_ns, _SERVO_PERIOD_NS)
        if data or is_pulse_due:
            self._drive(is_pulse_due, now_ns)

    def fail(self, error: int) -> None:
        self._errors |= error
        self._go_home()
        for load in self._loads:
            if not load.value(self.pins[load.pin]):
                load.interlock.stop(hal.TIMED_OUT if error == TIMEOUT_ERROR else hal.BAD_COMMAND)

    def reboot(self, now_ns: int) -> None:
        for pin in self.pins:
            pin.aim(pin.home or 0)
        self._command, self._errors, self._awake_ns = b"", 0, now_ns + _BOOT_NS

    def _go_home(self) -> None:
        for pin in self.pins:
            pin.aim(pin.home)

    def _take(self, byte: int, now_ns: int) -> bytes:
        if byte & 0x80 and self._command:  # it cuts another command short
            self._command = b""
            self.fail(PROTOCOL_ERROR)
        command = self._command + bytes([byte])
        size = _COMMAND_BYTES.get(command[0], 0)
        self._command = command if size and len(command) < size + self._crc else b""
        if self._command:
            return b""
        if not size or (size > 1 and command[1] >= _PINS):
            self.fail(PROTOCOL_ERROR)
        elif self._crc and with_crc(command[:-1]) != command:
            self.fail(CRC_ERROR)
        else:
            self._times_out_ns = now_ns + self._timeout_ns
            return self._obey(command)
        return b""

    def _obey(self, command: bytes) -> bytes:
        if command[0] == _GET_POSITION:
            pin = self.pins[command[1]]
            return (pin.pulse if self.reads_back_late else pin.target).to_bytes(2, "little")
        if command[0] == _GET_ERRORS:
            self._questions += 1
            self.is_polled |= self._questions >= _LOOP_QUESTIONS
            errors, self._errors = self._errors, 0
            return errors.to_bytes(2, "little")
        if command[0] == _GO_HOME:
            self._go_home()
        else:
            self.pins[command[1]].aim(command[2] | command[3] << 7)
        return b""

    def _drive(self, is_pulse_due: bool, now_ns: int) -> None:
        """An output follows its target at once, and a servo channel at its next pulse."""
        for load in self._loads:
            pin = self.pins[load.pin]
            if is_pulse_due:
                pin.pulse = pin.target
            if is_pulse_due or pin.mode == "output":
                load.interlock.follow([load.value(pin)], now_ns)
                self.is_polled |= load.interlock.status == hal.DRIVING

"""What is on each of a Maestro's pins, and the target that stands for each value."""

import math
from dataclasses import dataclass

from firmware_bridge.drivers.esc import Esc
from firmware_bridge.drivers.maestro.protocol import HIGH_FROM, QUARTERS_PER_US
from firmware_bridge.drivers.maestro.settings import Maestro
from flightsw.config.settings import Config
from flightsw.parts.channel import FAN

# Any target but zero is a train of pulses on a channel that was left as a servo.
_SHUT, _OPEN = 0, 7000
_IDLE_BAND = 50 * QUARTERS_PER_US  # further below its off pulse, a reversible ESC would run


@dataclass(frozen=True)
class Output:
    name: str
    kind: int
    is_valve: bool
    pin: int
    most: float  # thrust or angle
    rest: int  # the target for zero
    span: int  # from there to the target for the most
    esc: Esc | None

    def target(self, value: float) -> int:
        if self.is_valve:
            return _OPEN if value > 0.0 else _SHUT
        if self.esc:  # rounded up, so that idle is never less than was asked
            return (
                math.ceil(QUARTERS_PER_US * self.esc.pulse_us(value) - 1e-6) if value else self.rest
            )
        return self.rest + round(self.span * (value / self.most))

    def is_off(self, position: int) -> bool:
        """For a fan or a valve."""
        if self.is_valve:
            return position < HIGH_FROM
        return position == 0 or self.rest - _IDLE_BAND <= position <= self.rest


def make_outputs(config: Config) -> list[Output]:
    maestro, outputs = Maestro.of(config), []
    channels, vanes_us = maestro.driven(config), maestro.vanes_us(config)
    fan_us = (maestro.fan_off_us, maestro.fan_full_us - maestro.fan_off_us)
    for c, pin in zip(channels, maestro.pins or range(len(channels)), strict=True):
        rest, span = (round(QUARTERS_PER_US * us) for us in vanes_us.get(c.name, fan_us))
        rest = _SHUT if c.is_pulse else rest
        esc = Esc(c, maestro.fan_off_us, maestro.fan_full_us) if c.kind == FAN else None
        outputs.append(Output(c.name, c.kind, c.is_pulse, pin, c.high, rest, span, esc))
    return outputs

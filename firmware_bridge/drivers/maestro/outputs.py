"""What is on each of a Maestro's pins, and the target that stands for each value."""

import math
from dataclasses import dataclass

from firmware_bridge.drivers.maestro.protocol import HIGH_FROM, QUARTERS_PER_US
from firmware_bridge.wiring import channels_of
from flightsw.config.settings import Config
from flightsw.config.types import each
from flightsw.parts.channel import FAN, THRUSTER, VANE
from flightsw.vehicle import Vehicle

# Any target but zero is a train of pulses on a channel that was left as a servo.
_SHUT, _OPEN = 0, 7000
_IDLE_BAND = 50 * QUARTERS_PER_US  # further below its off pulse, a reversible ESC would run


@dataclass(frozen=True)
class Output:
    name: str
    kind: int
    pin: int
    most: float  # thrust or angle
    rest: int  # the target for zero
    span: int  # from there to the target for the most

    def target(self, value: float) -> int:
        if self.kind == THRUSTER:
            return _OPEN if value > 0.0 else _SHUT
        share = value / self.most
        # Thrust goes as the square of speed, and speed is taken to follow the pulse.
        return self.rest + round(self.span * (math.sqrt(share) if self.kind == FAN else share))

    def is_off(self, position: int) -> bool:
        """For a fan or a valve."""
        if self.kind == THRUSTER:
            return position < HIGH_FROM
        return position == 0 or self.rest - _IDLE_BAND <= position <= self.rest


def make_outputs(config: Config) -> list[Output]:
    maestro, vehicle, names = config.maestro, Vehicle(config), channels_of(config, "maestro")
    assert maestro
    vanes = [name for name in names if name.startswith("vane")]
    centres_us = each(maestro.vane_centre_us, len(vanes))
    travels_us = each(maestro.vane_travel_us, len(vanes))
    outputs = []
    for name, pin in zip(names, maestro.pins or range(len(names)), strict=True):
        channel = vehicle.channels[vehicle.names.index(name)]
        rest_us, span_us = maestro.fan_off_us, maestro.fan_full_us - maestro.fan_off_us
        if channel.kind == VANE:
            rest_us, span_us = centres_us[vanes.index(name)], travels_us[vanes.index(name)]
        rest = _SHUT if channel.kind == THRUSTER else round(QUARTERS_PER_US * rest_us)
        span = round(QUARTERS_PER_US * span_us)
        outputs.append(Output(name, channel.kind, pin, channel.high, rest, span))
    return outputs

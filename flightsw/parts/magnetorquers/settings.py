"""The [magnetorquers] table."""

from typing import Annotated

from msgspec import Meta, field

from flightsw.config.settings import Config
from flightsw.config.types import UNIT_MATRIX, Positive, Triple, each
from flightsw.errors import ConfigError
from flightsw.math.vector import unit
from flightsw.parts.channel import MAGNETORQUER, Channel
from flightsw.parts.drive import Drive
from flightsw.parts.magnetorquers.drive import Coil, CoilsDrive
from flightsw.parts.part import Part, check_axes, check_lengths
from flightsw.vehicle import Vehicle


class Magnetorquers(Part, frozen=True):
    """[Magnetorquers](testbeds.md#magnetorquers) are coils that push against the magnetic field.

    They need a magnetometer.
    """

    NAME, ORDER, EMPTIES_ROTORS, SENSORS = "magnetorquers", 6, True, ("mag",)

    max_dipole_a_m2: Positive | list[Positive]
    """Each coil gives at most this dipole, either way."""
    axes: Annotated[list[Triple], Meta(min_length=1)] = field(
        default_factory=lambda: list(UNIT_MATRIX)
    )
    """Each coil's dipole lies along one of these directions."""
    on_s: Annotated[float, Meta(gt=0, le=10)] = 0.4
    """The coils run for at most this long after each sound reading of the magnetometer."""
    settle_s: Annotated[float, Meta(gt=0, le=10)] = 0.1
    """The magnetometer is ignored until the coils have been off for this long. It must cover
    `loop.delay_s` and two periods."""

    def check(self, config: Config) -> None:
        check_axes("magnetorquers.axes", self.axes)
        check_lengths("magnetorquers", self, len(self.axes))
        if config.estimator.attitude == "accel-mag":
            problem = "accel-mag is blind while the coils are on. Choose sensor or filter-mag."
            raise ConfigError("estimator.attitude", problem)
        if self.settle_s < (least_s := (config.loop.delay_s or 0.0) + 2e-9 * config.period_ns):
            problem = f"must cover the loop's delay and two periods: at least {least_s:g}."
            raise ConfigError("magnetorquers.settle_s", problem)

    def actuators(self) -> list[Coil]:
        limits = each(self.max_dipole_a_m2, len(self.axes))
        return [Coil(unit(axis), -most, most) for axis, most in zip(self.axes, limits, strict=True)]

    def channels(self) -> list[Channel]:
        channels = []
        for coil in self.actuators():
            channels.append(channel := Channel(MAGNETORQUER, coil.low, coil.high))
            channel.unit, channel.steers = "dipole (A·m²)", False
            channel.dipole_a_m2, channel.spoils_field_s = coil.torque, self.settle_s
        return channels

    def drive(self, config: Config, vehicle: Vehicle, events: list[str]) -> Drive:
        return CoilsDrive(vehicle, self.actuators(), self.on_s, self.settle_s)

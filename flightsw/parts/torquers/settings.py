"""The [torquers] table."""

from typing import Annotated

from msgspec import Meta, field

from flightsw.config.settings import Config
from flightsw.config.types import UNIT_MATRIX, Positive, Triple, each
from flightsw.math.vector import unit
from flightsw.parts.channel import Channel
from flightsw.parts.drive import Drive
from flightsw.parts.part import Part, check_axes, check_lengths
from flightsw.parts.torquers.drive import Torquer, TorquersDrive
from flightsw.vehicle import Vehicle


class Torquers(Part, frozen=True):
    """Ideal torquers take the place of wheels.

    They give just the torque that they are told, and store no momentum.
    """

    NAME, ORDER = "torquers", 3

    max_torque_n_m: Positive | list[Positive]
    """Each torquer gives at most this torque, either way."""
    axes: Annotated[list[Triple], Meta(min_length=1)] = field(
        default_factory=lambda: list(UNIT_MATRIX)
    )
    """Each torquer acts about one of these directions."""

    def check(self, config: Config) -> None:
        check_axes("torquers.axes", self.axes)
        check_lengths("torquers", self, len(self.axes))

    def actuators(self) -> list[Torquer]:
        limits = each(self.max_torque_n_m, len(self.axes))
        return [Torquer(unit(axis), most) for axis, most in zip(self.axes, limits, strict=True)]

    def channels(self) -> list[Channel]:
        return [torquer.channel() for torquer in self.actuators()]

    def drive(self, config: Config, vehicle: Vehicle, events: list[str]) -> Drive:
        return TorquersDrive(config.allocation, vehicle, self.actuators())

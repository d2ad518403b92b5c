"""The [wheels] table."""

from typing import Annotated

from msgspec import Meta

from flightsw.config.settings import Config
from flightsw.config.types import NonNegative, Positive, Triple, each
from flightsw.parts.channel import WHEEL, Channel
from flightsw.parts.drive import Drive
from flightsw.parts.part import Part, check_axes, check_lengths
from flightsw.parts.rotor import Wheel
from flightsw.parts.wheels.drive import WheelsDrive
from flightsw.vehicle import Vehicle


class Wheels(Part, frozen=True):
    NAME, ORDER = "wheels", 1

    axes: Annotated[list[Triple], Meta(min_length=1)]
    inertia_kg_m2: Positive | list[Positive]
    max_torque_n_m: Positive | list[Positive]
    max_speed_rad_s: Positive | list[Positive]
    viscous_n_m_s: NonNegative | list[NonNegative] = 0.0
    coulomb_n_m: NonNegative | list[NonNegative] = 0.0

    def check(self, config: Config) -> None:
        check_axes("wheels.axes", self.axes)
        check_lengths("wheels", self, len(self.axes))

    def rotors(self) -> list[Wheel]:
        settings = (self.inertia_kg_m2, self.max_torque_n_m, self.max_speed_rad_s)
        columns = (
            each(x, len(self.axes)) for x in (*settings, self.viscous_n_m_s, self.coulomb_n_m)
        )
        return [Wheel(*row) for row in zip(self.axes, *columns, strict=True)]

    def channels(self) -> list[Channel]:
        return [wheel.channel(WHEEL) for wheel in self.rotors()]

    def drive(self, config: Config, vehicle: Vehicle, events: list[str]) -> Drive:
        return WheelsDrive(config.allocation, vehicle, events)

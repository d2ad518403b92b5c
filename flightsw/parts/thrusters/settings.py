"""The [thrusters] table."""

from typing import Annotated, ClassVar

from msgspec import Meta

from flightsw.config.settings import Config
from flightsw.config.types import Positive, Triple, each
from flightsw.errors import ConfigError
from flightsw.math.vector import cross, norm, unit
from flightsw.parts.channel import Channel
from flightsw.parts.drive import Drive
from flightsw.parts.part import Part, check_axes, check_lengths
from flightsw.parts.thrusters.drive import Thruster, ThrustersDrive
from flightsw.parts.thrusters.pressure import PressureWatch
from flightsw.parts.thrusters.watch import JetWatch
from flightsw.vehicle import Vehicle


class Thrusters(Part, frozen=True):
    """[Thrusters](testbeds.md#thrusters) are gas jets, whose valves are either open or shut."""

    NAME, ORDER, EMPTIES_ROTORS = "thrusters", 4, True
    PLOTS: ClassVar = {
        "propellant": ("Propellant used", "grams", 1e3),
        "pressure": ("Tank pressure, judged from the thrust", "% of full", 100.0),
    }

    positions_m: Annotated[list[Triple], Meta(min_length=1)]
    """Each jet's force acts at one of these places, measured from the pivot."""
    directions: list[Triple]
    """Each jet pushes the body in one of these directions. Its gas goes the other way."""
    thrust_n: Positive | list[Positive]
    """Each jet gives this force while it is open."""
    min_on_s: Positive = 0.01
    """A valve opens for no less than this time. A shorter pulse is put off until more is owed."""
    min_off_s: Positive = 0.01
    """A valve stays shut for at least this time between pulses."""
    frame_s: Annotated[float, Meta(gt=0, le=1)] = 0.05
    """The pulses are planned once in each frame of this length. It must hold a loop period, and
    also `min_on_s` plus `min_off_s`."""
    specific_impulse_s: Positive = 60.0
    """This is the gas's specific impulse, from which the propellant is counted."""

    def check(self, config: Config) -> None:
        check_lengths("thrusters", self, len(self.positions_m))
        check_axes("thrusters.directions", self.directions)
        for i, position in enumerate(self.positions_m):
            if norm(cross(position, unit(self.directions[i]))) < 1e-6:
                problem = "passes through the pivot, so it gives no torque."
                raise ConfigError(f"thrusters.directions[{i}]", problem)
        least_s = max(self.min_on_s + self.min_off_s, 1e-9 * config.period_ns)
        if self.frame_s < least_s:
            problem = f"must hold a loop period, and min_on_s with min_off_s: at least {least_s:g}."
            raise ConfigError("thrusters.frame_s", problem)

    def actuators(self) -> list[Thruster]:
        rows = zip(
            self.positions_m,
            self.directions,
            each(self.thrust_n, len(self.directions)),
            strict=True,
        )
        return [Thruster(*row, self.specific_impulse_s) for row in rows]

    def channels(self) -> list[Channel]:
        return [
            thruster.channel(self.frame_s, min(self.min_on_s, self.min_off_s))
            for thruster in self.actuators()
        ]

    def efforts(self) -> list[Channel]:
        efforts = self.channels()
        for effort in efforts:
            effort.high, effort.unit = 1.0, "share of the time"
        return efforts

    def drive(self, config: Config, vehicle: Vehicle, events: list[str]) -> Drive:
        drive = ThrustersDrive(
            vehicle, self.actuators(), self.frame_s, self.min_on_s, self.min_off_s
        )
        turning_n_m = [size for valve in drive.valves if (size := norm(valve.torque))]
        least_n_m_s = self.min_on_s * min(turning_n_m, default=0.0)
        drive.watches = [
            JetWatch(drive, vehicle, self.min_on_s),
            PressureWatch(drive, least_n_m_s, vehicle.delay_s, events),
        ]
        return drive

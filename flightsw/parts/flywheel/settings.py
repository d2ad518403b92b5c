"""The [flywheel] table."""

import math

from flightsw.config.settings import Config
from flightsw.config.types import NonNegative, Positive
from flightsw.errors import ConfigError
from flightsw.math.vector import Z_AXIS
from flightsw.parts.channel import FLYWHEEL, Channel
from flightsw.parts.drive import Drive
from flightsw.parts.flywheel.drive import FlywheelDrive
from flightsw.parts.part import Part
from flightsw.parts.rotor import Wheel
from flightsw.vehicle import Vehicle


class Flywheel(Part, frozen=True):
    """A flywheel spins steadily about the body's z axis, to give it a [momentum
    bias](testbeds.md#the-dual-spin-vehicle). It does not steer.
    """

    NAME, ORDER, STEERS = "flywheel", 2, False

    inertia_kg_m2: Positive
    """This is its inertia about its own axis."""
    speed_rad_s: float
    """It is spun up to this speed, which must stay 2% under its limit."""
    max_torque_n_m: Positive
    """Its motor may give at most this torque."""
    max_speed_rad_s: Positive
    """It may spin at most this fast."""
    viscous_n_m_s: NonNegative = 0.0
    """Its friction grows by this torque for every rad/s of its speed."""
    coulomb_n_m: NonNegative = 0.0
    """It has this friction torque at any speed."""
    spin_down_s: Positive | None = None
    """It starts to spin down this long after the run starts. Without it, it keeps its speed."""

    def check(self, config: Config) -> None:
        if abs(self.speed_rad_s) > 0.98 * self.max_speed_rad_s:
            raise ConfigError(
                "flywheel.speed_rad_s", "must stay 2% under flywheel.max_speed_rad_s."
            )

    def rotors(self) -> list[Wheel]:
        limits = (self.max_torque_n_m, self.max_speed_rad_s, self.viscous_n_m_s, self.coulomb_n_m)
        wheel = Wheel(Z_AXIS, self.inertia_kg_m2, *limits)
        wheel.set_speed_rad_s = self.speed_rad_s
        return [wheel]

    def channels(self) -> list[Channel]:
        channel = self.rotors()[0].channel(FLYWHEEL)
        channel.name, channel.steers = "flywheel", False
        return [channel]

    def drive(self, config: Config, vehicle: Vehicle, events: list[str]) -> Drive:
        return FlywheelDrive(vehicle, self.spin_down_s or math.inf)

"""What every simulated part shares: how commands become forces and torques."""

import math

from flightsw.math.quaternion import IDENTITY, Quat
from flightsw.math.vector import X_AXIS, Y_AXIS, ZERO, Vec3, cross, unit
from sim_plant.physics.gyrostat import Rotor


class Load:
    """What acts on the body through one step, in body axes and about their origin."""

    def __init__(self) -> None:
        self.q: Quat = IDENTITY  # the body's attitude as the step begins
        self.force_n: Vec3 = ZERO
        self.torque_n_m: Vec3 = ZERO
        self.fan_momentum_n_m_s: Vec3 = ZERO
        self.field_t: Vec3 = ZERO  # the world's, for the parts to read
        self.stray_field_t: Vec3 = ZERO  # what they add to it at the magnetometer


class Lag:
    """A first-order lag, exact for an input that is held through the step."""

    def __init__(self, time_constant_s: float) -> None:
        self.value = 0.0
        self._time_constant_s = time_constant_s

    def step(self, wanted: float, dt_s: float) -> float:
        """Returns the mean over the step."""
        if self._time_constant_s == 0.0:
            self.value = wanted
            return wanted
        steps = dt_s / self._time_constant_s
        gap, kept = self.value - wanted, math.exp(-steps)
        self.value = wanted + gap * kept
        return wanted + gap * (1.0 - kept) / steps


class Actuator:
    """One channel. A fault can scale what it does, or stick it at one value."""

    def __init__(self) -> None:
        self.command = 0.0
        self.strength = 1.0
        self.stuck_at = 0.0
        self.lag_s = 0.0  # its time constant, for the linear model

    def order(self, value: float) -> None:
        self.command = value

    def make_safe(self) -> None:
        self.command = 0.0

    def delivered(self, wanted: float) -> float:
        return self.stuck_at if self.stuck_at != 0.0 else self.strength * wanted

    def step(self, dt_s: float, load: Load) -> None:
        raise NotImplementedError


class Motor(Actuator):
    """An actuator that spins."""

    def __init__(self, axis: Vec3, full_speed_rad_s: float) -> None:
        super().__init__()
        self.axis = axis
        self.full_speed_rad_s = full_speed_rad_s

    def speed_rad_s(self) -> float:
        raise NotImplementedError

    def effort(self) -> float:
        """Its current, as a share of the most."""
        raise NotImplementedError


def spoke(axis: Vec3) -> Vec3:
    """A unit vector across a motor's axis, from which its angle is counted."""
    return unit(cross(axis, X_AXIS if abs(axis[0]) < 0.9 else Y_AXIS))


class TruePart:
    """Its entry point makes it from its table and the configuration, or raises ConfigError."""

    def __init__(self) -> None:
        self.actuators: list[Actuator] = []  # one for each of its channels
        self.rotors: list[Rotor] = []
        self.truth_fields: list[str] = []
        self.delay_s = 0.0  # from a demand to the middle of the push that answers it

    def step(self, dt_s: float, load: Load) -> None:
        for actuator in self.actuators:
            actuator.step(dt_s, load)

    def add_truth(self, row: list[float]) -> None:
        pass

"""What a wheel must have done, by its commands. With no tachometer, that is all that is known."""

from typing import Final

from flightsw.math.vector import ZERO, Vec3, clamp, dot, sub
from flightsw.parts.channel import SPEED_WHEEL, VOLTAGE_WHEEL
from flightsw.parts.rotor import Wheel

NO_TACHOMETER: Final = (
    "with no tachometer, the wheels' speeds come from a model of the motors, and a wheel that "
    "is dead, reversed or rubbing goes unseen"
)


class Impulse:
    """Of one wheel's motor. A float in an object is updated in place; one in a list is not."""

    def __init__(self, wheel: Wheel) -> None:
        self.n_m_s = 0.0
        self._wheel = wheel
        self._followed_rad_s = 0.0  # as far as a speed drive can have followed its commands

    def coast(self, speed_rad_s: float) -> None:
        self._followed_rad_s = speed_rad_s

    def add(self, command: float, speed_rad_s: float, dt_s: float) -> None:
        wheel = self._wheel
        if wheel.kind == SPEED_WHEEL:
            most = wheel.max_torque_n_m * dt_s / wheel.inertia_kg_m2
            change = clamp(wheel.past_dead_band(command) - self._followed_rad_s, -most, most)
            self._followed_rad_s += change
            self.n_m_s += wheel.inertia_kg_m2 * change
            return
        if wheel.kind == VOLTAGE_WHEEL:  # whose torque falls as the step goes on
            dt_s /= 1.0 + 0.5 * dt_s * wheel.back_emf_n_m_s / wheel.inertia_kg_m2
        self.n_m_s += wheel.torque_n_m(command, speed_rad_s) * dt_s


class WheelModel:
    """I (Ω' + a·ω') = u − friction, from rest."""

    def __init__(self, wheel: Wheel, impulse: Impulse) -> None:
        self._wheel = wheel
        self._impulse = impulse
        self._taken_n_m_s = 0.0
        self._rate_rad_s: Vec3 = ZERO
        self._speed_rad_s = 0.0

    def speed_rad_s(self, rate_rad_s: Vec3, is_driven: bool, dt_s: float) -> float:
        wheel, given_n_m_s = self._wheel, self._impulse.n_m_s - self._taken_n_m_s
        speed = self._speed_rad_s + given_n_m_s / wheel.inertia_kg_m2
        if not (is_driven and wheel.kind == SPEED_WHEEL):  # whose driver makes up for both
            speed -= dot(wheel.axis, sub(rate_rad_s, self._rate_rad_s))
            loss = wheel.friction_n_m(speed) * dt_s / wheel.inertia_kg_m2
            speed -= clamp(loss, -abs(speed), abs(speed))
        self._taken_n_m_s, self._rate_rad_s = self._impulse.n_m_s, rate_rad_s
        self._speed_rad_s = speed
        return speed

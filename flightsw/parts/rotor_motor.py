"""How much torque a rotor's motor may give, with its friction and its speed limit."""

from typing import Final

from flightsw.math.vector import clamp, scale
from flightsw.parts.channel import SPEED_WHEEL, WHEEL
from flightsw.parts.mixer import Effector
from flightsw.parts.rotor import Wheel
from flightsw.vehicle import Vehicle

# Torque fades out short of the speed limit, so that lag and noise do not carry a wheel past it.
_USABLE_SPEED: Final = 0.98
_LEAST_FADE_S: Final = 0.1


class RotorMotor(Effector):
    """The effort is the motor's torque less friction. The body feels the opposite."""

    def __init__(self, wheel: Wheel, vehicle: Vehicle, compensate: bool) -> None:
        super().__init__(scale(-1.0, wheel.axis), 0.0, 0.0)
        self.wheel = wheel
        self.is_full = False  # too near its speed limit for full torque
        self.is_resting = False  # for a trial, which the other wheels are not told of
        self.trusted_share = 1.0  # of its speed limit
        fade_s = max(_LEAST_FADE_S, 4.0 * (vehicle.delay_s + vehicle.period_s))
        self._fade_n_m_s = wheel.inertia_kg_m2 / fade_s
        self.told_n_m = 0.0  # the torque that its last command stands for
        self._compensate = compensate or wheel.kind == SPEED_WHEEL  # whose driver does so
        self._speed_rad_s = 0.0
        self._motor_low_n_m = 0.0
        self._motor_high_n_m = 0.0
        self._friction_n_m = 0.0
        self._compensation_n_m = 0.0

    def find_room(self, speed_rad_s: float, doubt_rad_s: float) -> None:
        """Sets how much effort it can give at this speed, and at that which it may truly have."""
        top = _USABLE_SPEED * self.trusted_share * self.wheel.max_speed_rad_s
        most = self.wheel.max_torque_n_m if self.in_use else 0.0
        fastest, slowest = speed_rad_s + max(doubt_rad_s, 0.0), speed_rad_s + min(doubt_rad_s, 0.0)
        # Only a current can be cut to nothing. Any other drive has to be held back at the limit.
        wheel, self._speed_rad_s = self.wheel, speed_rad_s
        braking = 0.0 if wheel.kind == WHEEL else most
        high_n_m = clamp(self._fade_n_m_s * (top - fastest), -braking, most)
        low_n_m = clamp(self._fade_n_m_s * (-top - slowest), -most, braking)
        self._motor_high_n_m = max(wheel.at_hand_n_m(high_n_m, speed_rad_s), -braking)
        self._motor_low_n_m = min(wheel.at_hand_n_m(low_n_m, speed_rad_s), braking)
        self.is_full = min(self._motor_high_n_m, -self._motor_low_n_m) < 0.5 * most
        self._friction_n_m = self.wheel.friction_n_m(speed_rad_s)
        self._compensation_n_m = self._friction_n_m if self._compensate else 0.0
        self.high = max(self._motor_high_n_m - self._compensation_n_m, 0.0)
        self.low = min(self._motor_low_n_m - self._compensation_n_m, 0.0)

    def power_w(self) -> float:
        return max(self.told_n_m * self._speed_rad_s, 0.0)

    def command(self, last: float, dt_s: float) -> float:
        """Also corrects the effort to what this command will give."""
        wanted = 0.0 if self.is_resting else self.effort + self._compensation_n_m
        self.told_n_m = clamp(wanted, self._motor_low_n_m, self._motor_high_n_m)
        self.effort = self.told_n_m - self._friction_n_m
        if not self.in_use:
            return 0.0
        return self.wheel.command(self.told_n_m, self._speed_rad_s, last, dt_s)

"""Decides when a helper should take momentum out of the wheels."""

from typing import Final

from flightsw.math.vector import ZERO, Vec3, add_scaled, dot, limit_norm, scale
from flightsw.parts.rotor_motor import RotorMotor

_EMPTY_ENOUGH: Final = 0.08
_EMPTYING_S: Final = 2.0


class MomentumDump:
    def __init__(self, motors: list[RotorMotor], dump_above: float) -> None:
        self.is_active = False
        self._motors = motors
        self._dump_above = dump_above
        self._most_n_m = 0.5 * min([motor.wheel.max_torque_n_m for motor in motors])

    def torque_n_m(self, speeds_rad_s: list[float]) -> Vec3:
        """The outside torque that empties the wheels, or zero if they can wait."""
        stored = ZERO
        for i, motor in enumerate(self._motors):
            if motor.in_use:
                stored = add_scaled(
                    stored, motor.wheel.inertia_kg_m2 * speeds_rad_s[i], motor.wheel.axis
                )
        # Speed that the wheels only hold against each other is no reason to spend anything.
        fill = 0.0
        for motor in self._motors:
            capacity = motor.wheel.inertia_kg_m2 * motor.wheel.max_speed_rad_s
            fill = max(fill, abs(dot(motor.share, stored)) / capacity)
        self.is_active = fill > (_EMPTY_ENOUGH if self.is_active else self._dump_above)
        return (
            limit_norm(scale(-1.0 / _EMPTYING_S, stored), self._most_n_m)
            if self.is_active
            else ZERO
        )

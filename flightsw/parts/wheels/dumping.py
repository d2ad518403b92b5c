"""Decides when a helper should take momentum out of the wheels."""

from typing import Final

from flightsw.math.vector import ZERO, Vec3, add_scaled, dot, limit_norm, scale
from flightsw.parts.rotor_motor import RotorMotor

_EMPTY_ENOUGH: Final = 0.08
_EMPTYING_S: Final = 2.0


class MomentumDump:
    def __init__(self, drives: list[RotorMotor], dump_above: float) -> None:
        self.is_active = False
        self._drives = drives
        self._dump_above = dump_above
        self._most_n_m = 0.5 * min([drive.wheel.max_torque_n_m for drive in drives])

    def torque_n_m(self, speeds_rad_s: list[float]) -> Vec3:
        """The outside torque that empties the wheels, or zero if they can wait."""
        stored = ZERO
        for i, drive in enumerate(self._drives):
            if drive.in_use:
                stored = add_scaled(
                    stored, drive.wheel.inertia_kg_m2 * speeds_rad_s[i], drive.wheel.axis
                )
        # Speed that the wheels only hold against each other is no reason to spend anything.
        fill = 0.0
        for drive in self._drives:
            capacity = drive.wheel.inertia_kg_m2 * drive.wheel.max_speed_rad_s
            fill = max(fill, abs(dot(drive.share, stored)) / capacity)
        self.is_active = fill > (_EMPTY_ENOUGH if self.is_active else self._dump_above)
        return (
            limit_norm(scale(-1.0 / _EMPTYING_S, stored), self._most_n_m)
            if self.is_active
            else ZERO
        )

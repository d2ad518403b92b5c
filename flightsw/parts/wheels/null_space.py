"""Spare wheels can trade momentum without turning the body. That keeps them from trouble."""

import math
from typing import Final

import numpy as np

from flightsw.math.vector import ZERO, scale
from flightsw.parts.mixer import Effector
from flightsw.parts.rotor import Wheel

_ENOUGH_MARGIN: Final = 0.15  # of a wheel's speed limit, from rest and from that limit
_TORQUE_SHARE: Final = 0.2
_PLAN_EVERY_S: Final = 0.1
_SETTLING_S: Final = 1.0


class NullSpace:
    """Looks along one spare direction at a time for the speeds with the best margin."""

    def __init__(self, effectors: list[Effector], wheels: list[Wheel]) -> None:
        self._effectors = effectors
        self._wheels = wheels
        # About locked axes too, or a wheel that the rig has no use for would be spun up.
        torques = [scale(-1.0, wheel.axis) for wheel in wheels]
        matrix = np.array([torques[i] if e.in_use else ZERO for i, e in enumerate(effectors)]).T
        idle = np.diag([0.0 if each.in_use else 1.0 for each in effectors])
        _, sizes, rows = np.linalg.svd(np.vstack([matrix, idle]))
        self.directions: list[list[float]] = [
            (row / row[np.argmax(abs(row).round(6))]).tolist() for row in rows[sizes < 1e-6]
        ]
        self._capacity_n_m_s = min([w.inertia_kg_m2 * w.max_speed_rad_s for w in wheels])
        self._most_n_m = _TORQUE_SHARE * min([wheel.max_torque_n_m for wheel in wheels])
        self._turn = 0
        self._torque_n_m = 0.0
        self._until_plan_s = 0.0

    def steer(self, speeds_rad_s: list[float], dt_s: float) -> None:
        """Adds to the efforts, within the room that pointing has left."""
        self._until_plan_s -= dt_s
        if self._until_plan_s <= 0.0:
            self._until_plan_s = _PLAN_EVERY_S
            self._plan(speeds_rad_s)
        direction, fraction = self.directions[self._turn], 1.0
        for i, each in enumerate(self._effectors):
            push = self._torque_n_m * direction[i]
            if abs(push) > 1e-12:
                fraction = min(
                    fraction, ((each.high if push > 0.0 else each.low) - each.effort) / push
                )
        for i, each in enumerate(self._effectors):
            each.effort += fraction * self._torque_n_m * direction[i]

    def _plan(self, speeds_rad_s: list[float]) -> None:
        self._turn = (self._turn + 1) % len(self.directions)
        best_n_m_s, best_score = 0.0, -math.inf
        for step in range(-12, 13):
            shift = step * abs(step) / 200.0  # finer near the present speeds
            momentum = shift * self._capacity_n_m_s
            # Distance counts against a choice, or wheels would hunt back and forth through rest.
            score = self._margin(speeds_rad_s, momentum) - 0.15 * abs(shift)
            if score > best_score:
                best_n_m_s, best_score = momentum, score
        self._torque_n_m = max(-self._most_n_m, min(best_n_m_s / _SETTLING_S, self._most_n_m))

    def _margin(self, speeds_rad_s: list[float], momentum_n_m_s: float) -> float:
        margin = _ENOUGH_MARGIN
        for i, part in enumerate(self.directions[self._turn]):
            if abs(part) > 1e-6:
                wheel = self._wheels[i]
                speed = abs(speeds_rad_s[i] + momentum_n_m_s * part / wheel.inertia_kg_m2)
                fill = speed / wheel.max_speed_rad_s
                margin = min(margin, min(fill, 0.5 * (1.0 - fill)))
        return margin

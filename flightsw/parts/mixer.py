"""Shares a torque among actuators that each push about one fixed axis."""

from typing import Final

import numpy as np

from flightsw.math.mount import Mount
from flightsw.math.simplex import Variable, maximise
from flightsw.math.vector import (
    ZERO,
    Vec3,
    add_scaled,
    clamp,
    dot,
    listed,
    norm,
    scale,
    times,
    vec3,
)

_TORQUE_OVER_EFFORT: Final = 1e5  # meeting the demand comes far ahead of saving effort


class Effector:
    """One actuator: the body torque for a unit of effort, and the effort it can give now."""

    def __init__(self, torque: Vec3, low: float, high: float) -> None:
        self.torque = torque
        self.low = low  # never above 0
        self.high = high  # never below 0
        self.in_use = True
        self.effort = 0.0
        self.share: Vec3 = ZERO  # its row of the pseudo-inverse


class Mixer:
    """The bearings take any torque about a locked axis, so it cuts that from each effector."""

    def __init__(
        self, effectors: list[Effector], keep_direction: bool, mount: Mount | None = None
    ) -> None:
        self.effectors = effectors
        if mount is not None:
            for each in effectors:
                each.torque = times(mount.mask, each.torque)
        self._keep_direction = keep_direction
        self._is_redundant = False
        self.share_out()

    def share_out(self) -> None:
        """Call after taking an effector out of use."""
        matrix = np.array([each.torque if each.in_use else ZERO for each in self.effectors]).T
        inverse = np.linalg.pinv(matrix, rcond=1e-6)
        for i, each in enumerate(self.effectors):
            each.share = vec3(inverse[i]) if each.in_use else ZERO
        rank = round(float(np.trace(inverse @ matrix)))
        self._is_redundant = sum([each.in_use for each in self.effectors]) > rank

    def mix(self, demand: Vec3) -> bool:
        """Sets efforts that give the demand, or as much of it as can be had. True if it is less.

        The efforts are the least in the square, unless only another choice fits the limits.
        """
        fraction = 1.0
        for each in self.effectors:
            each.effort = dot(each.share, demand)
            if each.effort > each.high:
                fraction = min(fraction, each.high / each.effort)
            elif each.effort < each.low:
                fraction = min(fraction, each.low / each.effort)
        if fraction == 1.0:
            return False
        within_reach = self.torque()  # the demand, less any part that no effector acts on
        kept = fraction if self._keep_direction else 1.0
        for each in self.effectors:
            each.effort = clamp(kept * each.effort, each.low, each.high)
        if self._keep_direction and self._is_redundant:
            fraction = self._stretch(within_reach, fraction)
        return fraction < 1.0 - 1e-9

    def take(self, efforts: list[float]) -> None:
        for i, each in enumerate(self.effectors):
            each.effort = clamp(efforts[i], each.low, each.high) if each.in_use else 0.0

    def torque(self) -> Vec3:
        total = ZERO
        for each in self.effectors:
            total = add_scaled(total, each.effort, each.torque)
        return total

    def _stretch(self, demand: Vec3, fraction: float) -> float:
        """From efforts that give this fraction of the demand, goes to the greatest fraction."""
        used = [each for each in self.effectors if each.in_use]
        size = norm(demand)
        if size < 1e-100:
            return 1.0
        per_unit = 1.0 / max([norm(each.torque) for each in used])
        wanted = per_unit * size
        given = Variable(
            listed(scale(-1.0 / size, demand)), fraction * wanted, 0.0, wanted, _TORQUE_OVER_EFFORT
        )
        efforts = [
            Variable(listed(scale(per_unit, each.torque)), each.effort, each.low, each.high, 0.0)
            for each in used
        ]
        maximise([given, *efforts])
        for i, each in enumerate(used):
            each.effort = efforts[i].value
        return given.value / wanted

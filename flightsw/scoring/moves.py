"""How the body answers each new target: its settling time and its overshoot."""

import math
from typing import Any, Final

from flightsw.math.vector import ZERO, Vec3, dot, norm, scale

MOST_MOVES: Final = 200  # that are kept one by one. The longest and greatest count them all


class Move:
    def __init__(self, start_s: float, error: Vec3, band_rad: float, is_trajectory: bool) -> None:
        self.overshoot_rad = 0.0
        self.error_rad: float = norm(error)
        self._start_s = start_s
        self._size_rad: float = self.error_rad
        self._band_rad = band_rad
        self._is_trajectory = is_trajectory
        self._outside_s = start_s  # when it was last outside the band
        is_far = self.error_rad > band_rad
        self._approach: Vec3 = scale(-1.0 / self.error_rad, error) if is_far else ZERO

    def follow(self, time_s: float, error: Vec3, is_following: bool) -> None:
        self.error_rad = norm(error)
        if is_following:  # a moving goal has no far side
            self._approach = ZERO
        if not self.error_rad <= self._band_rad:
            self._outside_s = time_s
        self.overshoot_rad = max(self.overshoot_rad, dot(self._approach, error))

    def settling_s(self) -> float:
        return self._outside_s - self._start_s if self.error_rad <= self._band_rad else math.inf

    def as_json(self) -> dict[str, Any]:
        figures = {
            "start_s": self._start_s,
            "size_deg": math.degrees(self._size_rad),
            "settling_time_s": self.settling_s(),
            "overshoot_deg": math.degrees(self.overshoot_rad),
            "final_error_deg": math.degrees(self.error_rad),
        }
        known = {key: value if math.isfinite(value) else None for key, value in figures.items()}
        return {**known, "is_trajectory": self._is_trajectory}


class Moves:
    def __init__(self, band_rad: float) -> None:
        self.latest = Move(0.0, ZERO, band_rad, False)
        self.kept: list[Move] = []
        self._band_rad = band_rad
        self._number = -1
        self._settling_s = 0.0  # the longest, before the latest move
        self._overshoot_rad = 0.0

    def add(self, number: int, time_s: float, error: Vec3, is_following: bool) -> None:
        """The error is from the goal, and `number` changes with each new one."""
        if number != self._number:
            self._settling_s, self._overshoot_rad = self.settling_s(), self.overshoot_rad()
            self._number, self.latest = number, Move(time_s, error, self._band_rad, is_following)
            if len(self.kept) < MOST_MOVES:
                self.kept.append(self.latest)
        self.latest.follow(time_s, error, is_following)

    def settling_s(self) -> float:
        return max(self._settling_s, self.latest.settling_s())

    def overshoot_rad(self) -> float:
        return max(self._overshoot_rad, self.latest.overshoot_rad)

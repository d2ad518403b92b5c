"""Finds a signal that swings to and fro, evenly and without dying out."""

from typing import Final

_SWINGS: Final = 5  # half cycles


class Swings:
    def __init__(self, least_size: float) -> None:
        self._least_size = least_size
        self._direction = 0.0
        self._turned_at = 0.0
        self._furthest = 0.0
        self._furthest_s = 0.0
        self._sizes: list[float] = []
        self._times_s: list[float] = []

    def add(self, value: float, time_s: float) -> None:
        change = value - self._furthest
        if change * self._direction > 0.0:
            self._furthest, self._furthest_s = value, time_s
        elif abs(change) > self._least_size:
            self._sizes = [*self._sizes[1 - _SWINGS :], abs(self._furthest - self._turned_at)]
            self._times_s = [*self._times_s[-_SWINGS:], self._furthest_s]
            self._direction, self._turned_at = change, self._furthest
            self._furthest, self._furthest_s = value, time_s

    def period_s(self, now_s: float) -> float:
        """Zero unless it is still oscillating."""
        times_s, sizes = self._times_s, self._sizes
        if len(times_s) <= _SWINGS:
            return 0.0
        periods_s = [times_s[i + 2] - times_s[i] for i in range(_SWINGS - 1)]
        is_even = max(periods_s) < 2.0 * min(periods_s) and now_s - times_s[-1] < 2 * max(periods_s)
        return sum(periods_s) / len(periods_s) if is_even and sizes[-1] > 0.5 * sizes[0] else 0.0

    def amplitude(self) -> float:
        return 0.5 * self._sizes[-1]

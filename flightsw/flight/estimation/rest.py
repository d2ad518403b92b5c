"""Measures a gyro's bias while the rig rests."""

import math
from typing import Final

from flightsw.math.vector import ZERO, Vec3, add, add_scaled, dot, norm, scale

_REST_S: Final = 1.0
_FIRST_LOOK_S: Final = 0.2
_LEAST_READINGS: Final = 5
_MOST_BIAS_RAD_S: Final = 0.4  # on each axis; an MPU-6050's may be 20°/s
_MOST_TREMOR_RAD_S: Final = 0.04
_MOST_CHANGE_RAD_S: Final = 0.002
_MOST_TURN_RAD: Final = 0.003


class Trend:
    """A straight line through a vector's readings."""

    def __init__(self) -> None:
        self.count = 0
        self._t = self._tt = self._vv = 0.0
        self._v: Vec3 = ZERO
        self._tv: Vec3 = ZERO

    def add(self, v: Vec3, time_s: float) -> None:
        self.count += 1
        self._t, self._tt = self._t + time_s, self._tt + time_s * time_s
        self._v, self._tv = add(self._v, v), add_scaled(self._tv, time_s, v)
        self._vv += dot(v, v)

    def mean(self) -> Vec3:
        return scale(1.0 / self.count, self._v)

    def scatter(self) -> float:
        return math.sqrt(max(self._vv / self.count - dot(self.mean(), self.mean()), 0.0))

    def changes(self, least: float, span_s: float) -> bool:
        """Whether it changes by this much over the span, beyond what its noise could fake."""
        spread = self._tt - self._t * self._t / self.count
        slope = norm(add_scaled(self._tv, -self._t, self.mean())) / spread
        noise = math.sqrt(max(self.scatter() ** 2 - slope * slope * spread / self.count, 0.0))
        return (slope - 3.0 * noise / math.sqrt(spread)) * span_s > least


class RestMeter:
    """The rig rests if the gyro is steady, and whatever is fixed in the world stays put."""

    def __init__(self) -> None:
        self.bias_rad_s: Vec3 | None = None
        self.has_seen_motion = False
        self._start_s = 0.0
        self._gyro = Trend()
        self._fixed: list[Trend] = []

    def add(self, gyro: Vec3, fixed: list[Vec3], time_s: float) -> None:
        """After any motion it starts again."""
        if not self._gyro.count:
            self._start_s, self._fixed = time_s, [Trend() for _ in fixed]
        span_s = time_s - self._start_s
        self._gyro.add(gyro, span_s)
        for i, trend in enumerate(self._fixed):
            trend.add(fixed[i], span_s)
        if span_s < _FIRST_LOOK_S or self._gyro.count < _LEAST_READINGS:
            return
        if self._is_moving(span_s):
            self.has_seen_motion, self._gyro = True, Trend()
        elif span_s >= _REST_S:
            self.bias_rad_s = self._gyro.mean()

    def fixed_means(self) -> list[Vec3]:
        return [trend.mean() for trend in self._fixed]

    def _is_moving(self, span_s: float) -> bool:
        x, y, z = self._gyro.mean()
        return (
            max(abs(x), max(abs(y), abs(z))) > _MOST_BIAS_RAD_S
            or self._gyro.scatter() > _MOST_TREMOR_RAD_S
            or self._gyro.changes(_MOST_CHANGE_RAD_S, span_s)
            or any(v.changes(_MOST_TURN_RAD * norm(v.mean()), span_s) for v in self._fixed)
        )

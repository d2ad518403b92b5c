"""A Kalman filter for a tank that blows down, in which thrust and flow go as the pressure.

Its clock u is the time for which valves have been open. With the pressure p as a share of full,
dp/du = −kp, and the gas used is G = ∫p du. So news of p also corrects the gas used so far.
"""

import math
from typing import Final

from flightsw.math.vector import Mat3, Vec3, add_scaled, apply, clamp, diagonal, scale

_FIRST_VARIANCES: Final = (0.0, 0.3**2, 0.1**2)
_WANDER: Final = 0.01**2  # of p, in a second of u


class Tank:
    def __init__(self) -> None:
        self.has_changed = False  # until then it is taken to be full
        self.is_sure = False
        self._state: Vec3 = (0.0, 1.0, 0.0)  # G, p and k
        self._covariance = diagonal(_FIRST_VARIANCES)
        self._counted_s = 0.0

    def estimate(self) -> float:
        return self._state[1]

    def pressure(self) -> float:
        return self._state[1] if self.has_changed else 1.0

    def doubt(self) -> float:
        return 2.5 * math.sqrt(max(self._covariance[1][1], 0.0))

    def used_s(self) -> float:
        """The gas used, as the time for which it would flow at full pressure."""
        return self._state[0] if self.has_changed else self._counted_s

    def reconsider(self) -> None:
        """A valve that has failed may have passed for low pressure."""
        if not self.is_sure:
            self.has_changed, self._state = False, (self._counted_s, 1.0, 0.0)
            self._covariance = diagonal(_FIRST_VARIANCES)
            return
        a, b, c = self._covariance
        self._covariance = (a, (b[0], b[1] + _FIRST_VARIANCES[1], b[2]), c)

    def draw(self, open_s: float) -> None:
        used_s, p, k = self._state
        self._counted_s += open_s
        self._state = (used_s + p * open_s, p * math.exp(-k * open_s), k)
        step: Mat3 = ((1.0, open_s, 0.0), (0.0, 1.0 - k * open_s, -p * open_s), (0.0, 0.0, 1.0))
        a, b, c = _turned(step, _turned(step, self._covariance))
        self._covariance = (a, (b[0], b[1] + _WANDER * open_s, b[2]), c)

    def observe(self, pressure: float, variance: float) -> None:
        a, b, c = self._covariance
        gain = scale(1.0 / (b[1] + variance), b)
        used_s, p, k = add_scaled(self._state, pressure - self._state[1], gain)
        self._state = (used_s, clamp(p, 0.01, 3.0), clamp(k, -0.1, 2.0))
        self._covariance = (
            add_scaled(a, -gain[0], b),
            add_scaled(b, -gain[1], b),
            add_scaled(c, -gain[2], b),
        )


def _turned(step: Mat3, m: Mat3) -> Mat3:
    """step · mᵀ. Twice over, for a symmetric m, that gives step · m · stepᵀ."""
    a, b, c = apply(step, m[0]), apply(step, m[1]), apply(step, m[2])
    return ((a[0], b[0], c[0]), (a[1], b[1], c[1]), (a[2], b[2], c[2]))

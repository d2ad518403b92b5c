"""A second opinion on the thrust, from the jolt of each pulse.

It sets the second difference of the unexplained torque against that of the pulses' torque, over
short spans. That is noisy, but a smooth disturbance drops out, and gusts only make the jets seem
stronger. Over long windows either makes them seem weaker, since the law answers with more pulses.
"""

from typing import Final

from flightsw.math.vector import ZERO, Vec3, dot, norm, scale, sub

_KEPT: Final = 0.9  # of the past, at each jolt
_LEAST_JOLTS: Final = 2.5


class Bend:
    """The second difference of an impulse's mean rate, from one span to the next."""

    def __init__(self) -> None:
        self.n_m: Vec3 = ZERO
        self._impulse_n_m_s: Vec3 = ZERO
        self._mean_n_m: Vec3 = ZERO
        self._change_n_m: Vec3 = ZERO

    def end_span(self, impulse_n_m_s: Vec3, length_s: float) -> None:
        mean_n_m = scale(1.0 / length_s, sub(impulse_n_m_s, self._impulse_n_m_s))
        change_n_m = sub(mean_n_m, self._mean_n_m)
        self.n_m = sub(change_n_m, self._change_n_m)
        self._impulse_n_m_s, self._mean_n_m, self._change_n_m = impulse_n_m_s, mean_n_m, change_n_m


class Jolts:
    def __init__(self, least_n_m_s: float) -> None:
        self.spans = 0  # in a row
        self._least_n_m_s = least_n_m_s
        self._told = Bend()
        self._missed = Bend()
        self._count = 0.0  # this and the sums fade
        self._product = 0.0
        self._told_squared = 0.0
        self._missed_squared = 0.0

    def end_span(self, told_n_m_s: Vec3, missed_n_m_s: Vec3, length_s: float) -> None:
        self._told.end_span(told_n_m_s, length_s)
        self._missed.end_span(missed_n_m_s, length_s)
        self.spans += 1
        told, missed = self._told.n_m, self._missed.n_m
        if self.spans > 3 and norm(told) * length_s > 2.0 * self._least_n_m_s:
            self._count = _KEPT * self._count + 1.0
            self._product = _KEPT * self._product + dot(told, missed)
            self._told_squared = _KEPT * self._told_squared + dot(told, told)
            self._missed_squared = _KEPT * self._missed_squared + dot(missed, missed)

    def bear_out(self, pressure: float) -> bool:
        """Whether they show, beyond their own noise, half of its departure from full."""
        if self._count < _LEAST_JOLTS:
            return False
        slope, departure = self._product / self._told_squared, pressure - 1.0
        variance = (self._missed_squared / self._told_squared - slope * slope) / (self._count - 1)
        return slope * departure > 0.5 * departure * departure and slope * slope > 6.0 * variance

"""Reads a motion into an operator's targets, when they come thick and fast."""

import math
from typing import Final

from flightsw.math.fading import FadingFilter
from flightsw.math.quaternion import IDENTITY, Quat, angle_rad, relative, to_rotation_vector, turn
from flightsw.math.vector import ZERO, add_scaled, norm, scale
from flightsw.state import Target

_LONGEST_GAP_S: Final = 0.6
_LARGEST_STEP_RAD: Final = 10.0 * math.pi / 180.0
_LARGEST_SURPRISE_RAD: Final = 3.0 * math.pi / 180.0
_LEAST_TARGETS: Final = 3
_BANDWIDTH_RAD_S: Final = 6.0


class Stream:
    """Between targets it carries the motion on, but never for much longer than they are apart."""

    def __init__(self) -> None:
        self.last_q: Quat = IDENTITY
        self._last_ns = 0
        self._targets = 0  # in a row that fit one motion
        self._usual_gap_s = 0.0
        self._motion = FadingFilter()

    def forget(self) -> None:
        self._targets = 0

    def add(self, q: Quat, time_ns: int) -> None:
        gap_s, step = 1e-9 * (time_ns - self._last_ns), to_rotation_vector(relative(self.last_q, q))
        self.last_q, self._last_ns, motion = q, time_ns, self._motion
        if not (self._targets and 0.0 < gap_s <= _LONGEST_GAP_S and norm(step) < _LARGEST_STEP_RAD):
            self._targets = 1
        elif self._targets == 1:
            self._targets, self._usual_gap_s = 2, gap_s
            motion.q, motion.rate_rad_s, motion.accel_rad_s2 = q, scale(1.0 / gap_s, step), ZERO
        else:
            motion.q = self._ahead(gap_s)
            motion.rate_rad_s = add_scaled(motion.rate_rad_s, gap_s, motion.accel_rad_s2)
            fits = angle_rad(relative(motion.q, q)) < _LARGEST_SURPRISE_RAD
            self._targets = self._targets + 1 if fits else 1
            self._usual_gap_s += 0.25 * (gap_s - self._usual_gap_s)
            motion.correct(q, _BANDWIDTH_RAD_S, gap_s)

    def is_flowing(self, time_ns: int) -> bool:
        is_recent = 1e-9 * (time_ns - self._last_ns) <= _LONGEST_GAP_S
        return is_recent and self._targets >= _LEAST_TARGETS

    def follow(self, time_ns: int, goal: Target) -> None:
        since_s, motion = 1e-9 * (time_ns - self._last_ns), self._motion
        if since_s > 1.5 * self._usual_gap_s + 0.02:
            goal.rest_at(self.last_q)
            return
        goal.q = self._ahead(since_s)
        goal.rate_rad_s = add_scaled(motion.rate_rad_s, since_s, motion.accel_rad_s2)
        goal.accel_rad_s2 = motion.accel_rad_s2

    def _ahead(self, time_s: float) -> Quat:
        motion = self._motion
        mean_rate = add_scaled(motion.rate_rad_s, 0.5 * time_s, motion.accel_rad_s2)
        return turn(motion.q, scale(time_s, mean_rate))

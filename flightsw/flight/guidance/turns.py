"""On one axle an angle counts whole turns, which a quaternion cannot."""

import math
from typing import Final

from flightsw.flight.guidance.leg import FOR_EVER_S, Leg
from flightsw.math.mount import Mount
from flightsw.math.quaternion import Quat, from_rotation_vector, turn, vector_part
from flightsw.math.vector import ZERO, Vec3, add, dot, limit_norm, scale, sub
from flightsw.state import Target

_LONGEST_LEAD_RAD: Final = 2.8  # a law takes the short way round


class Turns:
    def __init__(self, mount: Mount) -> None:
        self.are_counted = mount.count == 1
        self.axis: Vec3 = mount.inner
        self.body_rad = 0.0
        self.target_rad = 0.0
        self.goal_rad = 0.0
        self._lead = Target()

    def angle_rad(self, q: Quat, near_rad: float) -> float:
        """Of all the angles that give this attitude, the nearest."""
        angle = 2.0 * math.atan2(dot(vector_part(q), self.axis), q[0])
        return angle + math.tau * math.floor((near_rad - angle) / math.tau + 0.5)

    def error_rad(self, q: Quat, wanted_rad: float) -> Vec3:
        return scale(self.angle_rad(q, self.body_rad) - wanted_rad, self.axis)

    def lead(self, target: Target) -> Target:
        """What the law is given: the target, or a point on the way if that is too far round."""
        ahead_rad = self.target_rad - self.body_rad
        if abs(ahead_rad) <= _LONGEST_LEAD_RAD:
            return target
        self._lead.copy_from(target)
        angle_rad = self.body_rad + math.copysign(_LONGEST_LEAD_RAD, ahead_rad)
        self._lead.q = from_rotation_vector(scale(angle_rad, self.axis))
        return self._lead


class Spin(Leg):
    """A steady rate, from wherever the goal is, and reached within the limit on acceleration."""

    def __init__(self, rate_rad_s: Vec3, max_accel_rad_s2: float) -> None:
        super().__init__(0.0, FOR_EVER_S, [Target()], 0)
        self._rate_rad_s = rate_rad_s
        self._max_accel_rad_s2 = max_accel_rad_s2
        self._time_ns = -1

    def follow(self, time_ns: int, goal: Target) -> None:
        dt_s = 0.0 if self._time_ns < 0 else 1e-9 * (time_ns - self._time_ns)
        self._time_ns = time_ns
        if dt_s <= 0.0:
            return
        before = goal.rate_rad_s
        change = limit_norm(sub(self._rate_rad_s, before), self._max_accel_rad_s2 * dt_s)
        goal.rate_rad_s = add(before, change)
        is_step = self._max_accel_rad_s2 == math.inf
        goal.accel_rad_s2 = ZERO if is_step else scale(1.0 / dt_s, change)
        goal.q = turn(goal.q, scale(0.5 * dt_s, add(before, goal.rate_rad_s)))

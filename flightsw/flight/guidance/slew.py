"""A smooth turn to an attitude, from rest to rest."""

import math

from flightsw.math.quaternion import Quat, relative, to_rotation_vector, turn
from flightsw.math.vector import Vec3, add_scaled, norm, scale, unit
from flightsw.state import Target


class Ramp:
    """A turn about one axis whose rate follows half a cosine from one value to another."""

    def __init__(
        self, q: Quat, axis: Vec3, from_rad_s: float, to_rad_s: float, duration_s: float
    ) -> None:
        self.q = q
        self.axis = axis
        self.from_rad_s = from_rad_s
        self.half_change_rad_s = 0.5 * (to_rad_s - from_rad_s)
        self.duration_s = duration_s

    def end(self) -> Quat:
        angle = (self.from_rad_s + self.half_change_rad_s) * self.duration_s
        return turn(self.q, scale(angle, self.axis))

    def follow(self, time_s: float, target: Target) -> None:
        k = math.pi / self.duration_s
        sine, half = math.sin(k * time_s), self.half_change_rad_s
        angle = self.from_rad_s * time_s + half * (time_s - sine / k)
        target.q = turn(self.q, scale(angle, self.axis))
        target.rate_rad_s = scale(self.from_rad_s + half * (1.0 - math.cos(k * time_s)), self.axis)
        target.accel_rad_s2 = scale(half * k * sine, self.axis)


def plan_slew(
    start: Target,
    goal: Quat,
    max_rate_rad_s: float,
    max_accel_rad_s2: float,
    way_rad: Vec3 | None = None,
) -> list[Ramp]:
    """About the shortest axis, after braking any turn under way. With no limits it is a step.

    On one axle the way may be given, and may then be longer than half a turn.
    """
    ramps: list[Ramp] = []
    if max_rate_rad_s == math.inf:
        return ramps
    accel = max_accel_rad_s2 * 2 / math.pi  # a cosine ramp peaks at π/2 times its mean
    q, speed = start.q, norm(start.rate_rad_s)
    if speed > 0.0:
        ramps.append(Ramp(q, unit(start.rate_rad_s), speed, 0.0, speed / accel))
        q = ramps[-1].end()
    rotation = to_rotation_vector(relative(q, goal))
    if way_rad is not None:
        rotation = add_scaled(way_rad, -0.5 * speed / accel, start.rate_rad_s)
    angle = norm(rotation)
    if angle > 1e-12:
        axis, peak = unit(rotation), min(max_rate_rad_s, math.sqrt(angle * accel))
        ramps.append(Ramp(q, axis, 0.0, peak, peak / accel))
        ramps.append(Ramp(ramps[-1].end(), axis, peak, peak, angle / peak - peak / accel))
        ramps.append(Ramp(ramps[-1].end(), axis, peak, 0.0, peak / accel))
    return ramps

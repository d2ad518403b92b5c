"""One part of a schedule: an attitude to go to, or a trajectory to follow."""

from typing import Final

from flightsw.math.quaternion import Quat, relative, to_rotation_vector, turn
from flightsw.math.vector import ZERO, Vec3, add_scaled, scale, sub
from flightsw.state import Target

FOR_EVER_S: Final = 1e9


class Leg:
    """Its knots are evenly spaced in time. With only one, it is an attitude."""

    def __init__(self, start_s: float, end_s: float, knots: list[Target], rows: int) -> None:
        self.start_ns = round(start_s * 1e9)
        self.end_ns = round(end_s * 1e9)
        self.surveyed_ns = self.end_ns  # how far the knots reach
        self.knots = knots
        self.rows = rows  # of the schedule
        self.is_trajectory = len(knots) > 1
        self.last_q: Quat = knots[-1].q
        self.angles_deg: Vec3 = ZERO  # of an attitude, as they were given

    def follow(self, time_ns: int, goal: Target) -> None:
        """A cubic joins each knot to the next."""
        step_s = 1e-9 * (self.end_ns - self.start_ns) / (len(self.knots) - 1)
        steps = 1e-9 * (time_ns - self.start_ns) / step_s
        index = min(int(steps), len(self.knots) - 2)
        a, b, u = self.knots[index], self.knots[index + 1], steps - index
        mean_rate = scale(1.0 / step_s, to_rotation_vector(relative(a.q, b.q)))
        early, late = sub(a.rate_rad_s, mean_rate), sub(b.rate_rad_s, mean_rate)
        so_far = add_scaled(
            add_scaled(mean_rate, (1.0 - u) * (1.0 - u), early), u * (u - 1.0), late
        )
        goal.q = turn(a.q, scale(u * step_s, so_far))
        rate = add_scaled(mean_rate, (1.0 - u) * (1.0 - 3.0 * u), early)
        goal.rate_rad_s = add_scaled(rate, u * (3.0 * u - 2.0), late)
        goal.accel_rad_s2 = add_scaled(a.accel_rad_s2, u, sub(b.accel_rad_s2, a.accel_rad_s2))

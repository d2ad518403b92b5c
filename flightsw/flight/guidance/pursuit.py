"""Keeps the target on a moving goal, as far as the limits on rate and acceleration allow."""

import math
from typing import Final

from flightsw.math.quaternion import relative, rotate, to_rotation_vector, turn
from flightsw.math.vector import add, add_scaled, limit_norm, norm, scale, sub
from flightsw.state import Target

_RATE_GAIN_PER_S: Final = 16.0


def pursue(
    target: Target, goal: Target, max_rate_rad_s: float, max_accel_rad_s2: float, dt_s: float
) -> None:
    """Moves the target on by one step. Once it has caught up, it does just as the goal does."""
    if max_rate_rad_s == math.inf:
        target.copy_from(goal)
        return
    dt_s = max(dt_s, 1e-9)
    rate = limit_norm(add_scaled(target.rate_rad_s, dt_s, target.accel_rad_s2), max_rate_rad_s)
    target.q = turn(target.q, add_scaled(scale(0.5 * dt_s, target.rate_rad_s), 0.5 * dt_s, rate))
    target.rate_rad_s = rate
    ahead = relative(target.q, goal.q)
    gap, gain = to_rotation_vector(ahead), min(_RATE_GAIN_PER_S, 0.5 / dt_s)
    # It closes in no faster than half of its acceleration can undo.
    closing = limit_norm(scale(0.25 * gain, gap), math.sqrt(max_accel_rad_s2 * norm(gap)))
    wanted = limit_norm(add(closing, rotate(ahead, goal.rate_rad_s)), max_rate_rad_s)
    accel = add_scaled(rotate(ahead, goal.accel_rad_s2), gain, sub(wanted, rate))
    next_rate = add_scaled(rate, dt_s, limit_norm(accel, max_accel_rad_s2))
    target.accel_rad_s2 = scale(1.0 / dt_s, sub(limit_norm(next_rate, max_rate_rad_s), rate))

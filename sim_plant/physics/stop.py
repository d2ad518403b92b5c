"""The mechanical stop that a tilting body meets."""

import math

from flightsw.math.quaternion import turn, unrotate
from flightsw.math.vector import Z_AXIS, add_scaled, cross, dot, norm, scale, sub
from sim_plant.physics.gyrostat import Gyrostat


class TiltStop:
    """A frictionless cone. It pushes about a level axis, so momentum about the vertical is kept."""

    def __init__(self, tilt_rad: float, bounce: float) -> None:
        self._tilt_rad = tilt_rad
        self._bounce = bounce

    def act(self, body: Gyrostat, dt_s: float) -> None:
        """Undoes whatever of the last step went through the stop."""
        down = unrotate(body.q, Z_AXIS)
        across = cross(down, Z_AXIS)
        sine = norm(across)
        excess_rad = math.atan2(sine, down[2]) - self._tilt_rad
        if excess_rad <= 0.0 or sine == 0.0:
            return
        axis = scale(1.0 / sine, across)  # a turn about it adds tilt
        body.q = turn(body.q, scale(-excess_rad, axis))
        body.seat()
        # Turning the body back turned its momentum too, so the vertical part is restored.
        new_down = unrotate(body.q, Z_AXIS)
        body.strike(scale(dot(sub(down, new_down), body.momentum_n_m_s()), new_down))
        closing_rad_s = dot(axis, body.rate_rad_s)
        if closing_rad_s > 0.0:
            # What was gained within this step does not bounce, so that the body can rest.
            gained_rad_s = max(dot(axis, body.accel_rad_s2), 0.0) * dt_s
            change_rad_s = closing_rad_s + self._bounce * max(closing_rad_s - gained_rad_s, 0.0)
            blow = scale(-change_rad_s / dot(axis, body.rate_change_rad_s(axis)), axis)
            body.strike(blow)
            felt_rad_s = body.rate_change_rad_s(blow)  # by an accelerometer away from the pivot
            body.accel_rad_s2 = add_scaled(body.accel_rad_s2, 1.0 / dt_s, felt_rad_s)

"""An attitude, its rate and its acceleration, from attitudes that come at uneven times."""

import math

from flightsw.math.quaternion import IDENTITY, Quat, relative, to_rotation_vector, turn
from flightsw.math.vector import ZERO, Vec3, add_scaled, scale


class FadingFilter:
    """Its corrections put three error poles at the bandwidth, and are stable for any gap."""

    def __init__(self) -> None:
        self.q: Quat = IDENTITY
        self.rate_rad_s: Vec3 = ZERO
        self.accel_rad_s2: Vec3 = ZERO

    def correct(self, measured: Quat, bandwidth_rad_s: float, gap_s: float) -> None:
        """Call once the state has been brought forward to the time of the measurement."""
        error = to_rotation_vector(relative(self.q, measured))
        kept = math.exp(-bandwidth_rad_s * gap_s)
        lost = 1.0 - kept
        self.q = turn(self.q, scale(1.0 - kept * kept * kept, error))
        self.rate_rad_s = add_scaled(
            self.rate_rad_s, 1.5 * lost * lost * (1.0 + kept) / gap_s, error
        )
        self.accel_rad_s2 = add_scaled(
            self.accel_rad_s2, lost * lost * lost / (gap_s * gap_s), error
        )

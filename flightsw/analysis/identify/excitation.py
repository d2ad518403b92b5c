"""A gentle tour of attitudes near level, flown by the rig's own law under all its monitors."""

import math
from itertools import cycle

from flightsw.config.settings import Config
from flightsw.errors import UsageError
from flightsw.flight.orders import Aim
from flightsw.flight.tick import Tick
from flightsw.laws.law import ATTITUDE
from flightsw.math.quaternion import to_euler
from flightsw.runtime.loop.loop import Loop

DURATION_S = 40.0
# Every axis turns by itself and with the others, so that each product of inertia shows.
_TOUR = [
    (1, 0, 0),
    (1, 1, -1),
    (-1, 1, 0),
    (-1, -1, 1),
    (-1, -1, -1),
    (0, 1, -1),
    (1, -1, 1),
    (1, 1, 1),
    (-1, 0, -1),
    (0, -1, 0),
]
_FULLEST_WHEEL = 0.75


def slew_limits(config: Config, tick: Tick) -> dict[str, float]:
    """The rig's own limits on slews, or gentle ones."""
    if tick.laws.law.holds != ATTITUDE or config.switches:
        raise UsageError("this needs one law that holds all three axes, such as quaternion-pid.")
    rate_rad_s = config.target.max_rate_rad_s or min(0.3, config.safety.max_rate_rad_s / 4)
    return {"max_rate_rad_s": rate_rad_s, "max_accel_rad_s2": config.target.max_accel_rad_s2 or 0.3}


class Tour:
    """An operator that gives the next target as each slew ends."""

    def __init__(self, config: Config) -> None:
        self._size_deg = min(12.0, config.safety.max_tilt_deg / 3)
        self._stops = cycle(_TOUR)
        self._heading_deg: float | None = None

    def __call__(self, loop: Loop) -> None:
        tick = loop.tick
        if not tick.controller.is_active or tick.controller.is_slewing():
            return
        speeds = zip(tick.state.wheel_speed_rad_s, tick.vehicle.reaction_wheels, strict=False)
        if any(abs(speed) > _FULLEST_WHEEL * wheel.max_speed_rad_s for speed, wheel in speeds):
            loop.event("ending early, before the wheels are full")
            loop.end_ns = loop.time_ns
        if self._heading_deg is None:
            self._heading_deg = math.degrees(to_euler(tick.state.q)[2])
        roll, pitch, yaw = (self._size_deg * part for part in next(self._stops))
        loop.orders.append(Aim((roll, pitch, self._heading_deg + yaw)))

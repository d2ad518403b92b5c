"""A gentle tour of attitudes near level, flown by the rig's own law under all its monitors."""

import math
from collections.abc import Mapping
from itertools import cycle
from typing import Any

from flightsw.analysis.identify.shaking import Shaker
from flightsw.config.loader import Source
from flightsw.config.settings import Config
from flightsw.errors import UsageError
from flightsw.flight.orders import Aim
from flightsw.flight.tick import Tick
from flightsw.laws.law import ATTITUDE
from flightsw.laws.lqr_design import must_balance
from flightsw.math.quaternion import to_euler
from flightsw.math.vector import times
from flightsw.runtime.loop.loop import Loop
from flightsw.runtime.plan import prepare
from flightsw.vehicle import Vehicle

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
_SHORTEST_LEG_S = 0.65  # or the targets would be taken for a trajectory
_FIRST_TILT = 0.25  # of the greatest
_ROOMY, _TIGHT = 0.15, 0.3  # of a wheel's speed limit, gained in one leg


def tour_overrides(
    source: Source, overrides: Mapping[str, Any], duration_s: float = DURATION_S
) -> dict[str, Any]:
    """The changes that make a rig ready for the tour. It refuses one that cannot fly it."""
    config, tick = prepare(source, overrides)
    if tick.laws.law.holds != ATTITUDE or config.switches:
        raise UsageError("this needs one law that holds every free axis, such as quaternion-pid.")
    rate_rad_s = config.target.max_rate_rad_s or min(0.3, config.safety.max_rate_rad_s / 4)
    limits = {
        "max_rate_rad_s": rate_rad_s,
        "max_accel_rad_s2": config.target.max_accel_rad_s2 or 0.3,
    }
    return {**overrides, "target": {"schedule": [], **limits}, "loop.duration_s": duration_s}


class Tour:
    """An operator that gives the next target as each slew ends.

    Holding a tilt against gravity may be more than the rig can do, so the tilts start small, and
    grow only while the actuators have room.
    """

    def __init__(self, config: Config) -> None:
        self._size_deg = min(12.0, config.safety.max_tilt_deg / 3)
        self._tilt_deg = _FIRST_TILT * self._size_deg
        vehicle = Vehicle(config)
        mask, self._shaker = vehicle.mount.mask, None
        if must_balance(vehicle) or config.controller.get("mode") == "balance":
            mask, self._shaker = (0.0, 0.0, mask[2]), Shaker(config, vehicle)
        stops = [times(mask, (float(x), float(y), float(z))) for x, y, z in _TOUR]
        self._stops = cycle([stop for i, stop in enumerate(stops) if stop != stops[i - 1]] or stops)
        self._heading_deg: float | None = None
        self._began_ns = 0
        self._fills: list[float] = []  # of each wheel, as the leg began
        self._ticks = self._saturated_ticks = 0

    def __call__(self, loop: Loop) -> None:
        tick = loop.tick
        if not tick.controller.is_active:
            return
        if self._shaker:
            self._shaker.step(loop)
        self._ticks += 1
        self._saturated_ticks += tick.state.is_saturated()
        is_early = (
            self._heading_deg is not None and loop.time_ns - self._began_ns < 1e9 * _SHORTEST_LEG_S
        )
        if is_early or tick.controller.is_slewing():
            return
        speeds = zip(tick.state.wheel_speed_rad_s, tick.vehicle.reaction_wheels, strict=False)
        fills = [speed / wheel.max_speed_rad_s for speed, wheel in speeds]
        if max(map(abs, fills), default=0.0) > _FULLEST_WHEEL:
            loop.event("ending early, before the wheels are full")
            loop.end_ns = loop.time_ns
        if self._heading_deg is None:
            self._heading_deg = _heading_deg(tick)
        else:
            self._resize(
                max((abs(a - b) for a, b in zip(fills, self._fills, strict=True)), default=0)
            )
        self._began_ns, self._fills, self._ticks, self._saturated_ticks = loop.time_ns, fills, 0, 0
        roll, pitch, yaw = next(self._stops)
        tilts = self._tilt_deg * roll, self._tilt_deg * pitch
        loop.orders.append(Aim((*tilts, self._heading_deg + self._size_deg * yaw)))

    def _resize(self, gained: float) -> None:
        saturated = self._saturated_ticks / self._ticks
        if gained > _TIGHT or saturated > 0.5:
            self._tilt_deg *= 0.7
        elif gained < _ROOMY and saturated < 0.1:
            self._tilt_deg = min(
                self._size_deg, (1.4 if gained > _ROOMY / 3 else 2) * self._tilt_deg
            )


def _heading_deg(tick: Tick) -> float:
    return math.degrees(to_euler(tick.state.q)[2]) if "z" in tick.vehicle.free_axes else 0.0

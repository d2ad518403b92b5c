"""Brings the fans from rest to their working thrust, before any law is in control."""

import math
from typing import Final

from flightsw.math.quaternion import unrotate
from flightsw.math.vector import Z_AXIS, Vec3, add_scaled, apply, clamp, cross, scale, sub
from flightsw.parts.fans.allocation import FanAllocator
from flightsw.state import State
from flightsw.vehicle import Vehicle

_STEADYING: Final = 0.05  # of full thrust: the most that it adds to a fan's idle


class Spool:
    """They idle until the slowest ESC has started, and then their speed follows half a cosine.

    Meanwhile a spring and a damper steady the rig, since an early fan or gravity would tip it.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        idle_s: float,
        ramp_s: float,
        idle_n: float,
        most_n: float,
        events: list[str],
    ) -> None:
        self.length_s = idle_s + ramp_s
        self._vehicle = vehicle
        self._idle_s = idle_s
        self._ramp_s = ramp_s
        self._idle_n = idle_n  # these two are of each fan
        self._most_n = most_n
        self._events = events
        self._bandwidth_rad_s = min(3.0, 0.5 / max(vehicle.delay_s, vehicle.period_s))
        self._down: Vec3 = Z_AXIS  # in body axes, at arming
        self._is_ramping = False

    def step(
        self,
        allocator: FanAllocator,
        collective_n: float,
        state: State,
        elapsed_s: float,
        outputs: list[float],
    ) -> None:
        if elapsed_s == 0.0:
            self._down, self._is_ramping = unrotate(state.q, Z_AXIS), False
            self._events.append(f"the fans idle for {self._idle_s:g} s, while their ESCs start")
        if elapsed_s > self._idle_s and not self._is_ramping:
            self._is_ramping = True
            self._events.append(f"the fans spool up for {self._ramp_s:g} s")
        along = clamp((elapsed_s - self._idle_s) / max(self._ramp_s, 1e-9), 0.0, 1.0)
        along = 0.5 - 0.5 * math.cos(math.pi * along)
        total_n = _between(len(self._vehicle.fans) * self._idle_n, collective_n, along)
        most_n = _between(self._idle_n + _STEADYING * self._most_n, self._most_n, along)
        torque, force = self._steadying_n_m(state), (0.0, 0.0, -total_n)
        allocator.allocate_gently(force, torque, along, min(most_n, self._most_n), outputs)

    def _steadying_n_m(self, state: State) -> Vec3:
        """Any heading will do."""
        vehicle, w = self._vehicle, self._bandwidth_rad_s
        tilt = cross(unrotate(state.q, Z_AXIS), self._down)
        accel = add_scaled(scale(-w * w, tilt), -1.8 * w, state.rate_rad_s)
        torque = sub(apply(vehicle.free_inertia_kg_m2, accel), vehicle.gravity_n_m(state.q))
        return vehicle.mount.effective(state.q, torque)


def _between(first_n: float, last_n: float, along: float) -> float:
    """The thrust at that share of the way from one speed to the other."""
    root = math.sqrt(first_n) + along * (math.sqrt(last_n) - math.sqrt(first_n))
    return root * root

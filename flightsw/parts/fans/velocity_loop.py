"""The force for the fans: fixed on a gimbal, and in flight whatever follows the path."""

import math
from typing import Final

from flightsw.config.settings import Config
from flightsw.math.quaternion import unrotate
from flightsw.math.vector import GRAVITY_M_S2, ZERO, Vec3, add, add_scaled, limit_norm, scale, sub
from flightsw.state import State

_MOST_TRIM_M_S2: Final = 3.0
_LOOK_AHEAD_S: Final = 0.05


class VelocityLoop:
    """F = m (a_d + 2ωₙ e + ωₙ² ∫e − g), with e the velocity error. Vanes give the side force."""

    def __init__(self, config: Config, collective_n: float) -> None:
        flight = config.flight
        self.wanted_m_s: Vec3 = ZERO
        self._times_s: list[float] = [p.time_s for p in flight.path] if flight else []
        self._points: list[Vec3] = [
            (p.speed_m_s, math.radians(p.climb_deg), math.radians(p.heading_deg))
            for p in (flight.path if flight else [])
        ]
        self._bandwidth_rad_s: float = flight.bandwidth_rad_s if flight else 0.0
        self._mass_kg: float = config.body.mass_kg or 0.0
        self.collective_n = collective_n
        self._trim_m_s2: Vec3 = ZERO

    def force_n(self, state: State, dt_s: float) -> Vec3:
        """In body axes."""
        if not self._points:
            return (0.0, 0.0, -self.collective_n)
        w = self._bandwidth_rad_s
        self.wanted_m_s = self._on_path(state.time_s)
        change = sub(self._on_path(state.time_s + _LOOK_AHEAD_S), self.wanted_m_s)
        error = sub(self.wanted_m_s, state.velocity_m_s)
        self._trim_m_s2 = limit_norm(
            add_scaled(self._trim_m_s2, w * w * dt_s, error), _MOST_TRIM_M_S2
        )
        accel = add_scaled(add_scaled(self._trim_m_s2, 2.0 * w, error), 1.0 / _LOOK_AHEAD_S, change)
        x, y, z = unrotate(state.q, scale(self._mass_kg, add(accel, (0.0, 0.0, -GRAVITY_M_S2))))
        return (x, y, min(z, 0.0))

    def _on_path(self, time_s: float) -> Vec3:
        """Speed, climb and heading each run straight from one point to the next."""
        times, i = self._times_s, 0
        while i + 1 < len(times) and times[i + 1] <= time_s:
            i += 1
        point = self._points[i]
        if i + 1 < len(times) and time_s > times[i]:
            along = (time_s - times[i]) / (times[i + 1] - times[i])
            point = add_scaled(point, along, sub(self._points[i + 1], point))
        speed, climb, heading = point
        level = speed * math.cos(climb)
        return (level * math.cos(heading), level * math.sin(heading), -speed * math.sin(climb))

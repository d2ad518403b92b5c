"""Stops a tumble with magnetorquers, from the magnetometer alone."""

import math

from flightsw.laws.law import NOTHING, Law, mean_inertia_kg_m2
from flightsw.laws.settings import LawSettings
from flightsw.math.vector import ZERO, Vec3, cross, dot, scale, sub
from flightsw.state import State, Target
from flightsw.vehicle import Vehicle


class BDot(Law):
    """m = −k Ḃ/|B|², and τ = m × B, with Ḃ from two readings at least `span_s` apart.

    In a steady field Ḃ = B × ω, so τ = −k ω⊥: the rate across the field dies away as exp(−kt/J).
    """

    def __init__(self, settings: LawSettings, vehicle: Vehicle) -> None:
        super().__init__(settings, vehicle)
        self.k = settings.number("gain_n_m_s", 0.05 * mean_inertia_kg_m2(vehicle), above=0.0)
        self.span_s = settings.number("span_s", 0.2, above=0.0)
        self.holds, self.needs = NOTHING, ["field"]
        self.dipole_a_m2: Vec3 = ZERO
        self.last_t: Vec3 = ZERO
        self.last_s = -math.inf

    def step(self, state: State, target: Target, dt_s: float) -> Vec3:
        field_t, elapsed_s = state.field_t, state.field_time_s - self.last_s
        if elapsed_s >= self.span_s:
            gain = -self.k / (elapsed_s * max(dot(field_t, field_t), 1e-30))
            self.dipole_a_m2 = scale(gain, sub(field_t, self.last_t))
            self.last_t, self.last_s = field_t, state.field_time_s
        return cross(self.dipole_a_m2, field_t)

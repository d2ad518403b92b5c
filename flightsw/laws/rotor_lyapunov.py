"""Three rotors with friction, after El-Gohary (2006). The derivation of these laws is ours."""

import math

from flightsw.laws.law import Law, mean_inertia_kg_m2, off_the_half_turn, usual_bandwidth_rad_s
from flightsw.laws.settings import LawSettings
from flightsw.math.quaternion import Quat, vector_part
from flightsw.math.vector import Vec3, add_scaled, apply, diagonal_of, dot, scale, sub, times
from flightsw.state import State, Target, Tracking
from flightsw.vehicle import Vehicle


class RotorLyapunov(Law):
    """u = μΩ + Kω + k g makes V = ½ωᵀ(C − I)ω + kU fall at the rate ωᵀKω.

    The body feels −(Kω + k g). The allocator adds the friction μΩ, so it is left out here.
    """

    def __init__(self, settings: LawSettings, vehicle: Vehicle) -> None:
        super().__init__(settings, vehicle)
        coordinates = settings.choice("coordinates", ["quaternion", "crp", "mrp"])
        self.crp, self.mrp = coordinates == "crp", coordinates == "mrp"
        self.linear = settings.choice("form", ["linear", "nonlinear"]) == "linear"
        if coordinates == "quaternion" and not self.linear:
            settings.refuse("form", "'nonlinear' needs the coordinates 'crp' or 'mrp'.")
        w = settings.number("bandwidth_rad_s", usual_bandwidth_rad_s(vehicle), above=0.0)
        damping = scale(1.8 * w, diagonal_of(vehicle.free_inertia_kg_m2))
        stiffness = (4.0 if self.mrp else 2.0) * mean_inertia_kg_m2(vehicle) * w * w
        self.damping = settings.per_axis("damping_n_m_s", damping, above=0.0)
        self.k = settings.number("gain", stiffness, above=0.0)
        self.needs.append("wheels")
        self.signal_names = ["lyapunov"]

    def step(self, state: State, target: Target, dt_s: float) -> Vec3:
        inertia, wanted = self.vehicle.free_inertia_kg_m2, Tracking(state, target)
        rate = sub(state.rate_rad_s, wanted.rate_rad_s)
        g, potential = self._gradient(wanted.error_q)
        self.signals = [0.5 * dot(rate, apply(inertia, rate)) + self.k * potential]
        feedback = add_scaled(times(self.damping, rate), self.k, g)
        return sub(apply(inertia, wanted.accel_rad_s2), feedback)

    def _gradient(self, q: Quat) -> tuple[Vec3, float]:
        """g and U."""
        if self.crp:
            q = off_the_half_turn(q)
            x, weight = scale(1.0 / q[0], vector_part(q)), 1.0
        elif self.mrp:
            x, weight = scale(1.0 / (1.0 + q[0]), vector_part(q)), 2.0
        else:
            return vector_part(q), 2.0 * (1.0 - q[0])
        square = dot(x, x)
        if self.linear:
            return x, weight * math.log(1.0 + square)
        return scale(1.0 + square, x), weight * square

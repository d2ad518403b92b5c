"""Three-axis control with no rate: a passive filter of the attitude gives the damping."""

import math

from flightsw.laws.law import Law, mean_inertia_kg_m2, usual_bandwidth_rad_s
from flightsw.laws.settings import LawSettings
from flightsw.math.quaternion import IDENTITY, Quat, relative, turn, unrotate, vector_part
from flightsw.math.vector import ZERO, Vec3, add, add_scaled, apply, dot, norm, scale, sub
from flightsw.state import State, Target, gyroscopic_torque
from flightsw.vehicle import Vehicle


class QuaternionVelocityFree(Law):
    """τ = −2k₁ vec(q_e) − 2k₂ vec(q̃) + J α_d + ω_d × (Jω_d + h), with q̃ = p⁻¹ q_e.

    The filter p follows q_e at the body rate 2a vec(q̃). For a fixed target,
    V = ½ωᵀJω + 4k₁(1 − q_e0) + 4k₂(1 − q̃₀) falls at the rate 4ak₂|vec(q̃)|².
    The default gains have the stiffness Jωₙ², and three poles at √3 ωₙ. A momentum bias
    may raise a, and k₂ with it, which keeps the damping k₂/a.
    """

    def __init__(self, settings: LawSettings, vehicle: Vehicle) -> None:
        super().__init__(settings, vehicle)
        w = settings.number("bandwidth_rad_s", usual_bandwidth_rad_s(vehicle), above=0.0)
        self.k1 = settings.number("stiffness_n_m", mean_inertia_kg_m2(vehicle) * w * w, above=0.0)
        usual_rad_s, raised = math.sqrt(27.0) * w, 1.0
        if not (settings.has("filter_gain_n_m") or settings.has("filter_pole_rad_s")):
            raised = max(_least_pole_rad_s(vehicle) / usual_rad_s, 1.0)
        self.k2 = settings.number("filter_gain_n_m", 8.0 * self.k1 * raised, above=0.0)
        self.a = settings.number("filter_pole_rad_s", usual_rad_s * raised, above=0.0)
        self.needs = ["x", "y", "z"]
        self.signal_names = ["lyapunov"]
        self.started = False
        self.p: Quat = IDENTITY
        self.lag: Vec3 = ZERO  # vec(q̃)

    def step(self, state: State, target: Target, dt_s: float) -> Vec3:
        inertia, error = self.vehicle.free_inertia_kg_m2, relative(target.q, state.q)
        if not self.started:
            self.started, self.p = True, error
        ends = add(self.lag, vector_part(relative(self.p, error)))
        self.p = turn(self.p, scale(1.0 - math.exp(-self.a * dt_s), ends))
        tilde = relative(self.p, error)
        self.lag = vector_part(tilde)

        wanted_rate = unrotate(error, target.rate_rad_s)
        slip = sub(state.rate_rad_s, wanted_rate)  # for the log alone
        potential = 4.0 * (self.k1 * (1.0 - error[0]) + self.k2 * (1.0 - tilde[0]))
        self.signals = [0.5 * dot(slip, apply(inertia, slip)) + potential]

        feedback = add_scaled(scale(-2.0 * self.k1, vector_part(error)), -2.0 * self.k2, self.lag)
        gyroscopic = gyroscopic_torque(self.vehicle, wanted_rate, state.stored_momentum_n_m_s)
        return add(add(feedback, apply(inertia, unrotate(error, target.accel_rad_s2))), gyroscopic)


def _least_pole_rad_s(vehicle: Vehicle) -> float:
    """The filter damps only what is slower than its pole, so that must be above the nutation."""
    inertia = vehicle.free_inertia_kg_m2
    if not (vehicle.mount.mask[0] and vehicle.mount.mask[1]):
        return 0.0
    return 4.0 * norm(vehicle.momentum_bias_n_m_s) / math.sqrt(inertia[0][0] * inertia[1][1])

"""What Lim and Moerder's three theorems share: one torque equation, and one gain design."""

import math
from typing import Final

from flightsw.laws.law import Law, usual_bandwidth_rad_s
from flightsw.laws.settings import LawSettings
from flightsw.math.quaternion import IDENTITY, Quat, inner, negate, relative, vector_part
from flightsw.math.vector import (
    ZERO,
    Vec3,
    add_scaled,
    apply,
    cross,
    diagonal_of,
    dot,
    scale,
    sub,
    times,
)
from flightsw.state import State, Target
from flightsw.vehicle import Vehicle, invert

_HYSTERESIS: Final = 0.05  # in the error's scalar part: about 6° past a half turn


class DualSpin(Law):
    """τ = ε ω × Jω + ρ ω × h + (P − (1 − ρ)Δ) J δω − ½ kν J⁻¹ B̄ᵀ(ν − ν̄).

    V = ½|J δω|² + ½ kν |ν − ν̄|² then falls at the rate (J δω)ᵀ(−P)(J δω).
    """

    def __init__(self, settings: LawSettings, vehicle: Vehicle) -> None:
        super().__init__(settings, vehicle)
        self.inertia = vehicle.free_inertia_kg_m2
        self.inverse_inertia = invert(self.inertia)
        self.epsilon = 1.0
        self.rho = 1.0
        self.k_nu = 0.0
        self.decay_per_s: Vec3 = ZERO  # the diagonal of −P
        self.error_q: Quat = IDENTITY
        self.signal_names = ["lyapunov"]

    def torque(self, state: State, target: Target, rate_error: Vec3) -> Vec3:
        rate, h, inertia = state.rate_rad_s, state.stored_momentum_n_m_s, self.inertia
        self._choose_sign(relative(target.q, state.q))
        dh = apply(inertia, rate_error)
        self.signals = [0.5 * dot(dh, dh) + self.k_nu * (1.0 - self.error_q[0])]
        delta = 0.5 * h[2] * (1.0 / inertia[0][0] - 1.0 / inertia[1][1])
        torque = cross(rate, add_scaled(scale(self.epsilon, apply(inertia, rate)), self.rho, h))
        torque = sub(torque, times(self.decay_per_s, dh))
        torque = add_scaled(torque, -(1.0 - self.rho) * delta, (dh[1], dh[0], 0.0))
        pull = apply(self.inverse_inertia, vector_part(self.error_q))  # B̄ᵀν is vec(ν̄⁻¹ν)
        return add_scaled(torque, -0.5 * self.k_nu, pull)

    def _choose_sign(self, short_way: Quat) -> None:
        """Keeps the sign of ν̄ until the other way round is clearly the shorter."""
        keeps_long_way = inner(short_way, self.error_q) < 0.0 and short_way[0] < _HYSTERESIS
        self.error_q = negate(short_way) if keeps_long_way else short_way

    def read_attitude_gain(self, settings: LawSettings) -> None:
        """Axis i swings at √kν/(2Jᵢ). The default kν puts roll and pitch at the bandwidth."""
        w = settings.number("bandwidth_rad_s", usual_bandwidth_rad_s(self.vehicle), above=0.0)
        default = 4.0 * w * w * self.inertia[0][0] * self.inertia[1][1]
        self.k_nu = settings.number("k_nu", default, above=0.0)

    def read_decay(self, settings: LawSettings, zeta: float, least_per_s: float) -> None:
        """Roll and pitch obey s² + (a − jγ)s + ωᵢ² = 0, with γ = (1 − ρ)(h/J₁ + h/J₂)/2.

        Both roots have the damping ratio ζ when a = ζ √(4ωᵢ² + γ²/(1 − ζ²)).
        """
        j1, j2, j3 = diagonal_of(self.inertia)
        gamma = (1.0 - self.rho) * 0.5 * self.vehicle.momentum_bias_n_m_s[2] * (1.0 / j1 + 1.0 / j2)
        gyric = gamma * gamma / (1.0 - zeta * zeta)
        squares = [
            self.k_nu / (j1 * j1) + gyric,
            self.k_nu / (j2 * j2) + gyric,
            self.k_nu / (j3 * j3),
        ]
        default = [max(zeta * math.sqrt(square), least_per_s) for square in squares]
        self.decay_per_s = settings.per_axis("decay_per_s", default, above=0.0)


def read_damping_ratio(settings: LawSettings) -> float:
    return settings.number("damping_ratio", 0.7, above=0.0, at_most=0.99)

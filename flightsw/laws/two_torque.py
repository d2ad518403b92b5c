"""Tawfik (2013): point the z axis with two torques and no rate measurement."""

import math
from typing import Final

from flightsw.laws.law import Z_AXIS_ONLY, Law
from flightsw.laws.settings import LawSettings
from flightsw.math.quaternion import IDENTITY, Quat, relative, to_rotation_vector, unrotate
from flightsw.math.vector import Z_AXIS, ZERO, Vec3, add, add_scaled, apply, dot, norm, scale, sub
from flightsw.state import State, Target
from flightsw.vehicle import Vehicle

# W is tan(tilt/2) long, without bound upside down. It is held at this length from 178.9° on.
_LONGEST_W: Final = 100.0
_SPIN_MEMORY_S: Final = 0.5


class TwoTorqueVelocityFree(Law):
    """u = −k F(W) (2W − Ŵ), with Ŵ' = W − Ŵ + S(ω₃₀) W and F(W) = ½((1 − WᵀW) I + 2WWᵀ).

    Φ = ½(ωᵀJω + k(WᵀW + ξᵀξ)) falls at the rate kξᵀξ, where ξ = W − Ŵ and ω lacks the spin.
    The spin ω₃₀ is given, or taken from the attitude. 2-vectors have a zero third part here.
    """

    def __init__(self, settings: LawSettings, vehicle: Vehicle) -> None:
        super().__init__(settings, vehicle)
        self.holds = Z_AXIS_ONLY
        inertia = vehicle.free_inertia_kg_m2
        self.gain = settings.number("gain", 2.0 / 3.0 * (inertia[0][0] + inertia[1][1]), above=0.0)
        sources = ["given", "attitude"] if settings.has("spin_rad_s") else ["attitude", "given"]
        self.estimates_spin = settings.choice("spin_source", sources) == "attitude"
        self.spin_rad_s = settings.number("spin_rad_s", 0.0)
        self.may_ring = True  # its filter's pole is fixed at 1 rad/s
        self.needs = ["x", "y"]
        self.signal_names = ["lyapunov", "w[2]", "spin"]
        self.last_q: Quat = IDENTITY
        self.elapsed_s = 0.0
        self.started = False
        self.w_hat: Vec3 = ZERO
        self.last_input: Vec3 = ZERO

    def step(self, state: State, target: Target, dt_s: float) -> Vec3:
        w = stereographic(relative(target.q, state.q))
        if self.estimates_spin and self.started:
            self._estimate_spin(state.q, dt_s)
        self.last_q = state.q
        filter_input = add_scaled(w, self.spin_rad_s, (w[1], -w[0], 0.0))
        if self.started:
            mean_input = scale(0.5, add(filter_input, self.last_input))
            self.w_hat = add_scaled(mean_input, math.exp(-dt_s), sub(self.w_hat, mean_input))
        else:
            self.started, self.w_hat = True, w
        self.last_input = filter_input
        xi = sub(w, self.w_hat)
        rate = (state.rate_rad_s[0], state.rate_rad_s[1], 0.0)  # for the log alone
        energy = dot(rate, apply(self.vehicle.free_inertia_kg_m2, rate))
        phi = 0.5 * (energy + self.gain * (dot(w, w) + dot(xi, xi)))
        self.signals = [phi, w[0], w[1], self.spin_rad_s]
        y = add(w, xi)
        return scale(-self.gain, add_scaled(scale(0.5 * (1.0 - dot(w, w)), y), dot(w, y), w))

    def _estimate_spin(self, q: Quat, dt_s: float) -> None:
        """The mean so far at first, then a low-pass filter."""
        self.elapsed_s += dt_s
        turned_rad = to_rotation_vector(relative(self.last_q, q))[2]
        memory_s = max(min(self.elapsed_s, _SPIN_MEMORY_S), dt_s)
        self.spin_rad_s += (turned_rad - self.spin_rad_s * dt_s) / memory_s


def stereographic(error_q: Quat) -> Vec3:
    """W = (b, −a)/(1 + c), where (a, b, c) is the target's z axis in body axes."""
    a, b, c = unrotate(error_q, Z_AXIS)
    across = (b, -a, 0.0)
    sine = norm(across)
    if sine < _LONGEST_W * (1.0 + c):
        return scale(1.0 / (1.0 + c), across)
    return scale(_LONGEST_W / sine, across) if sine > 1e-9 else (_LONGEST_W, 0.0, 0.0)

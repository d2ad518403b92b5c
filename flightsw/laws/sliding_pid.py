"""Tomić, Kasać and Milić: a sliding PID that rejects large, unknown disturbances."""

import math

from flightsw.laws.law import Law, integrate, off_the_half_turn, usual_bandwidth_rad_s
from flightsw.laws.settings import LawSettings
from flightsw.math.quaternion import Quat, to_euler, unrotate
from flightsw.math.vector import (
    X_AXIS,
    Y_AXIS,
    ZERO,
    Vec3,
    add,
    add_scaled,
    apply,
    clamp,
    cross,
    diagonal_of,
    listed,
    scale,
    sub,
    times,
)
from flightsw.state import State, Target, Tracking
from flightsw.vehicle import Vehicle


class SlidingPid(Law):
    """τ = Kp s + Ki z, with z' = s + Q clip(s/φ) and s = α₁ r₁ × r_d1 + α₂ r₂ × r_d2 − ω.

    In the body form r₁ and r₂ are the body's x and y axes, and r_d the target's. In the Euler
    form they come from the angles, as in the paper. At rest, −τ estimates the disturbance.
    """

    def __init__(self, settings: LawSettings, vehicle: Vehicle) -> None:
        super().__init__(settings, vehicle)
        self.euler = settings.choice("error", ["body", "euler"]) == "euler"
        w = settings.number("bandwidth_rad_s", usual_bandwidth_rad_s(vehicle), above=0.0)
        moments = diagonal_of(vehicle.free_inertia_kg_m2)
        self.alpha1 = settings.number("alpha1", 0.5 * w, above=0.0)
        self.alpha2 = settings.number("alpha2", self.alpha1, above=0.0)
        self.kp = settings.per_axis("kp", scale(4.0 * w, moments), above=0.0)
        self.ki = settings.per_axis("ki", scale(w / 3.0, self.kp), at_least=0.0)
        self.q = settings.per_axis("q", 0.05, at_least=0.0)
        self.layer = settings.number("boundary_layer", self._thinnest_quiet_layer(), at_least=0.0)
        self.may_ring = True  # inside its boundary layer
        self.integral_n_m: Vec3 = ZERO  # Ki z
        self.signal_names = ["disturbance[3]", "surface[3]"]

    def step(self, state: State, target: Target, dt_s: float) -> Vec3:
        wanted = Tracking(state, target)
        if self.euler:
            (r1, r2), (rd1, rd2) = _euler_axes(state.q), _euler_axes(target.q)
            if max([abs(angle) for angle in listed(to_euler(target.q))]) > math.pi / 3.0:
                self.warning = "the Euler form can end 180° from a target that is past ±60°"
        else:
            error = off_the_half_turn(wanted.error_q)
            r1, r2, rd1, rd2 = X_AXIS, Y_AXIS, unrotate(error, X_AXIS), unrotate(error, Y_AXIS)
        pull = add_scaled(scale(self.alpha1, cross(r1, rd1)), self.alpha2, cross(r2, rd2))
        s = sub(pull, sub(state.rate_rad_s, wanted.rate_rad_s))
        feedback = add(times(self.kp, s), self.integral_n_m)
        switch = (self._switch(s[0]), self._switch(s[1]), self._switch(s[2]))
        change = scale(dt_s, times(self.ki, add(s, times(self.q, switch))))
        self.integral_n_m = integrate(self.integral_n_m, change, state)
        self.signals = listed(scale(-1.0, state.torque_n_m)) + listed(s)
        return add(feedback, apply(self.vehicle.free_inertia_kg_m2, wanted.accel_rad_s2))

    def _switch(self, s: float) -> float:
        if self.layer > 0.0:
            return clamp(s / self.layer, -1.0, 1.0)
        return 1.0 if s > 0.0 else -1.0 if s < 0.0 else 0.0

    def _thinnest_quiet_layer(self) -> float:
        """Inside the layer s is a spring Ki Q/φ with a damper Kp, and a lag T feeds the spring.

        This keeps the spring to a quarter of Kp/T, and its frequency under 0.3/T.
        """
        lag_s = self.vehicle.delay_s + self.vehicle.period_s
        moments, layer = listed(diagonal_of(self.vehicle.free_inertia_kg_m2)), 0.0
        for i, push in enumerate(listed(times(self.ki, self.q))):
            spring = min(0.25 * listed(self.kp)[i] / lag_s, 0.09 * moments[i] / (lag_s * lag_s))
            layer = max(layer, push / spring)
        return layer


def _euler_axes(q: Quat) -> tuple[Vec3, Vec3]:
    """Ry(θ) Rz(ψ) e₁ and Rx(φ) e₂. The paper prints Rx and Rz as passive, which is unstable."""
    roll, pitch, yaw = to_euler(q)
    r1 = (math.cos(pitch) * math.cos(yaw), math.sin(yaw), -math.sin(pitch) * math.cos(yaw))
    return r1, (0.0, math.cos(roll), math.sin(roll))

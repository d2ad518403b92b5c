"""The usual baseline: PID on the error quaternion, with feed-forward."""

from flightsw.laws.law import Law, integrate, usual_bandwidth_rad_s
from flightsw.laws.settings import LawSettings
from flightsw.math.quaternion import vector_part
from flightsw.math.vector import (
    ZERO,
    Vec3,
    add,
    add_scaled,
    apply,
    limit_norm,
    listed,
    norm,
    scale,
    sub,
)
from flightsw.state import State, Target, Tracking, gyroscopic_torque
from flightsw.vehicle import Vehicle


class QuaternionPid(Law):
    """τ = J (α_d − kp e − kd (ω − ω_d) − ki ∫e) + ω × (Jω + h), with e = 2 vec(q_e).

    The gains put the poles at (s² + 2ζωₙs + ωₙ²)(s + rωₙ), for a bandwidth ωₙ and an integral
    ratio r. Far from the target e is capped, so that the body closes in at a steady rate.
    """

    def __init__(self, settings: LawSettings, vehicle: Vehicle) -> None:
        super().__init__(settings, vehicle)
        w = settings.number("bandwidth_rad_s", usual_bandwidth_rad_s(vehicle), above=0.0)
        zeta = settings.number("damping_ratio", 0.9, above=0.0)
        r = settings.number("integral_ratio", 0.25, at_least=0.0)
        self.kp = (1.0 + 2.0 * zeta * r) * w * w
        self.kd = (2.0 * zeta + r) * w
        self.ki = r * w * w * w
        self.max_error = settings.number("approach_rate_rad_s", 0.5, above=0.0) * self.kd / self.kp
        self.integral_n_m: Vec3 = ZERO
        self.signal_names = ["integral_torque[3]"]

    def step(self, state: State, target: Target, dt_s: float) -> Vec3:
        inertia, wanted = self.vehicle.free_inertia_kg_m2, Tracking(state, target)
        e = scale(2.0, vector_part(wanted.error_q))
        rate_error = sub(state.rate_rad_s, wanted.rate_rad_s)
        capped = limit_norm(e, self.max_error)
        # While e is capped, ∫ takes only the error in the approach rate, so a long way to go
        # winds nothing up, and a steady load still cannot hold the body back.
        source = (
            add_scaled(capped, self.kd / self.kp, rate_error) if norm(e) > self.max_error else e
        )
        change = apply(inertia, scale(-self.ki * dt_s, source))
        self.integral_n_m = integrate(self.integral_n_m, change, state)
        self.signals = listed(self.integral_n_m)
        accel = add_scaled(add_scaled(wanted.accel_rad_s2, -self.kp, capped), -self.kd, rate_error)
        gyroscopic = gyroscopic_torque(self.vehicle, state.rate_rad_s, state.stored_momentum_n_m_s)
        return add(add(apply(inertia, accel), self.integral_n_m), gyroscopic)

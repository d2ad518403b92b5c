"""A linear-quadratic regulator, designed from the rig's own model."""

from flightsw.laws.law import Law
from flightsw.laws.lqr_design import design
from flightsw.laws.settings import LawSettings
from flightsw.math.quaternion import unrotate, vector_part
from flightsw.math.vector import (
    Z_AXIS,
    ZERO,
    Mat3,
    Vec3,
    add,
    add_scaled,
    apply,
    cross,
    diagonal,
    limit_norm,
    listed,
    norm,
    scale,
    sub,
)
from flightsw.state import State, Target, Tracking, gyroscopic_torque
from flightsw.vehicle import Vehicle


class Lqr(Law):
    """τ = J α_d − K₁e − K₂(ω − ω_d) − K₃h − K₄z, and what the model lacks of ω × (Jω + h).

    About an axis that points, e is the error from the target, and z' = e. About an axis that
    balances, e is the tilt from upright, and z' is the wheels' momentum h. Only at the true upright
    can the wheels stay at rest, so that is where z takes the rig, whatever the sensor says.
    """

    def __init__(self, settings: LawSettings, vehicle: Vehicle) -> None:
        super().__init__(settings, vehicle)
        gains = design(settings, vehicle)
        self.k_angle: Mat3 = gains.angle
        self.k_rate: Mat3 = gains.rate
        self.k_momentum: Mat3 = gains.momentum
        self.k_integral: Mat3 = gains.integral
        self.balanced: Mat3 = gains.balanced
        self.upright_down: Vec3 = gains.down
        self.closing_per_s: float = gains.closing_per_s
        approach_rad_s = settings.number("approach_rate_rad_s", 0.5, above=0.0)
        self.max_error_rad = approach_rad_s / self.closing_per_s
        self.balances = self.balanced != diagonal(ZERO)
        self.integral_n_m: Vec3 = ZERO
        self.signal_names = ["integral_torque[3]"]

    def step(self, state: State, target: Target, dt_s: float) -> Vec3:
        vehicle, q, wanted = self.vehicle, state.q, Tracking(state, target)
        mount, bias = vehicle.mount, vehicle.momentum_bias_n_m_s
        h = sub(state.stored_momentum_n_m_s, bias)
        wanted_rate = self._pointed(wanted.rate_rad_s)
        rate_error = mount.effective(q, sub(state.rate_rad_s, wanted_rate))
        error = self._pointed(mount.effective(q, scale(2.0, vector_part(wanted.error_q))))
        source = capped = limit_norm(error, self.max_error_rad)
        if norm(error) > self.max_error_rad:  # so that a long way to go winds nothing up
            source = add_scaled(capped, 1.0 / self.closing_per_s, self._pointed(rate_error))
        if not state.is_saturated():
            change = apply(self.k_integral, add(source, apply(self.balanced, h)))
            self.integral_n_m = add_scaled(self.integral_n_m, -dt_s, change)
        self.signals = listed(self.integral_n_m)

        tilt = apply(self.balanced, cross(unrotate(q, Z_AXIS), self.upright_down))
        feedback = add(apply(self.k_angle, add(capped, tilt)), apply(self.k_rate, rate_error))
        torque = sub(self.integral_n_m, add(feedback, apply(self.k_momentum, h)))
        inertial = apply(vehicle.free_inertia_kg_m2, self._pointed(wanted.accel_rad_s2))
        gyroscopic = add(gyroscopic_torque(vehicle, state.rate_rad_s, h), cross(wanted_rate, bias))
        return add(torque, add(inertial, gyroscopic))

    def _pointed(self, v: Vec3) -> Vec3:
        return sub(v, apply(self.balanced, v))

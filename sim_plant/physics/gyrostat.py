"""A rigid body on a pivot that carries wheels, integrated with RK4.

    (J − Σ I a aᵀ) ω' = τ + τ_gravity − ω × (Jω + h + Σ I Ω a) − Σ (u − friction) a
    I (Ω' + a·ω') = u − friction

J includes the wheels. Each has an axis a, an inertia I and a speed Ω relative to the body.
On an axle or a gimbal, the bearings add whatever torque keeps the locked angles at zero.
"""

import math

from flightsw.math.mount import Mount
from flightsw.math.quaternion import IDENTITY, Quat, multiply, normalise, unrotate
from flightsw.math.vector import (
    GRAVITY_M_S2,
    ZERO,
    Mat3,
    Vec3,
    add,
    add_scaled,
    apply,
    cross,
    dot,
    scale,
    sub,
    times,
)
from flightsw.parts.rotor import Wheel
from flightsw.vehicle import mobility, without_wheel_spin


class Rotor:
    def __init__(self, wheel: Wheel, breakaway_ratio: float) -> None:
        self.wheel = wheel
        self.speed_rad_s = 0.0
        self.motor_n_m = 0.0  # held through a step
        self.back_emf_n_m_s = 0.0  # what the motor loses of that for each rad/s, while connected
        self.pull_n_m = 0.0  # of gravity on a heavy spot
        self.breakaway_n_m = breakaway_ratio * wheel.coulomb_n_m
        self.dry_friction_n_m = 0.0
        self.stuck = False
        # RK4's working values
        self.stage_accel_rad_s2 = 0.0
        self.mean_accel_rad_s2 = 0.0

    def torque_n_m(self) -> float:
        return self.motor_n_m - self.back_emf_n_m_s * self.speed_rad_s

    def choose_dry_friction(self, body_accel_rad_s2: Vec3, dt_s: float) -> None:
        """Friction holds the wheel still if it can, and otherwise slides at its Coulomb value."""
        wheel, speed = self.wheel, self.speed_rad_s
        slowing = speed / dt_s - dot(wheel.axis, body_accel_rad_s2)
        driving_n_m = self.torque_n_m() + self.pull_n_m
        to_hold_n_m = driving_n_m - wheel.viscous_n_m_s * speed + wheel.inertia_kg_m2 * slowing
        self.stuck = abs(to_hold_n_m) < (self.breakaway_n_m if speed == 0.0 else wheel.coulomb_n_m)
        sliding_n_m = math.copysign(wheel.coulomb_n_m, to_hold_n_m)
        self.dry_friction_n_m = to_hold_n_m if self.stuck else sliding_n_m


class Gyrostat:
    def __init__(self, inertia_kg_m2: Mat3, rotors: list[Rotor], mount: Mount) -> None:
        self.mount = mount
        self.drag_n_m_s: Vec3 = ZERO  # of the bearings, about each body axis
        self.inertia_kg_m2 = inertia_kg_m2
        self.rotors = rotors
        self.momentum_bias_n_m_s: Vec3 = ZERO
        self.mass_moment_kg_m: Vec3 = ZERO  # mass times the centre of mass's offset from the pivot
        self.q: Quat = IDENTITY
        self.rate_rad_s: Vec3 = ZERO
        self.accel_rad_s2: Vec3 = ZERO
        self.fan_momentum_n_m_s: Vec3 = ZERO
        self.position_m: Vec3 = ZERO  # north, east, down
        self.velocity_m_s: Vec3 = ZERO
        self._locked = mobility(mount, inertia_kg_m2)  # with the wheels held fast
        self._free = mobility(mount, without_wheel_spin(inertia_kg_m2, [r.wheel for r in rotors]))

    def seat(self) -> None:
        """Puts it on its bearings, after something other than a step has moved it."""
        self.q = self.mount.pose(self.q)
        self.rate_rad_s = self.mount.allowed(self.q, self.rate_rad_s)

    def felt_m_s2(self) -> Vec3:
        """What an accelerometer at the origin reads."""
        return unrotate(self.q, (0.0, 0.0, -GRAVITY_M_S2))

    def momentum_n_m_s(self) -> Vec3:
        """Of the body and all that it carries, in body axes."""
        momentum = add(apply(self.inertia_kg_m2, self.rate_rad_s), self.momentum_bias_n_m_s)
        for rotor in self.rotors:
            wheel = rotor.wheel
            momentum = add_scaled(momentum, wheel.inertia_kg_m2 * rotor.speed_rad_s, wheel.axis)
        return add(momentum, self.fan_momentum_n_m_s)

    def rate_change_rad_s(self, impulse_n_m_s: Vec3) -> Vec3:
        return self._free.accel_rad_s2(self.q, ZERO, impulse_n_m_s)

    def strike(self, impulse_n_m_s: Vec3) -> None:
        """A blow to the body, too brief for the wheels to follow."""
        change = self.rate_change_rad_s(impulse_n_m_s)
        self.rate_rad_s = add(self.rate_rad_s, change)
        for rotor in self.rotors:
            rotor.speed_rad_s -= dot(rotor.wheel.axis, change)

    def step(self, force_n: Vec3, torque_n_m: Vec3, dt_s: float) -> None:
        """Advances under a load that is constant in body axes. The pivot takes the force."""
        for rotor in self.rotors:
            rotor.choose_dry_friction(self.accel_rad_s2, dt_s)
            rotor.mean_accel_rad_s2 = 0.0
        q_slope: Quat = (0.0, 0.0, 0.0, 0.0)
        q_mean: Quat = q_slope
        accel: Vec3 = ZERO
        accel_mean: Vec3 = ZERO
        for stage in range(4):
            ahead_s = dt_s * (0.0 if stage == 0 else 1.0 if stage == 3 else 0.5)
            weight = 1.0 / 6.0 if stage == 0 or stage == 3 else 1.0 / 3.0
            q = _advance(self.q, ahead_s, q_slope)
            rate = add_scaled(self.rate_rad_s, ahead_s, accel)
            accel = self._accelerate(q, rate, torque_n_m, ahead_s, weight)
            q_slope = multiply(q, (0.0, 0.5 * rate[0], 0.5 * rate[1], 0.5 * rate[2]))
            q_mean = _advance(q_mean, weight, q_slope)
            accel_mean = add_scaled(accel_mean, weight, accel)
        self.q = normalise(_advance(self.q, dt_s, q_mean))
        self.rate_rad_s = add_scaled(self.rate_rad_s, dt_s, accel_mean)
        self.accel_rad_s2 = accel_mean
        for rotor in self.rotors:
            rotor.speed_rad_s += dt_s * rotor.mean_accel_rad_s2
            if rotor.stuck:
                self._lock(rotor)

    def _accelerate(self, q: Quat, rate: Vec3, torque: Vec3, ahead_s: float, weight: float) -> Vec3:
        """One RK4 stage: returns the body's acceleration, and leaves each rotor's with it."""
        momentum = add(apply(self.inertia_kg_m2, rate), self.momentum_bias_n_m_s)
        momentum = add(momentum, self.fan_momentum_n_m_s)
        for rotor in self.rotors:
            wheel = rotor.wheel
            speed = rotor.speed_rad_s + ahead_s * rotor.stage_accel_rad_s2
            driving_n_m = rotor.motor_n_m - rotor.back_emf_n_m_s * speed + rotor.pull_n_m
            net_n_m = driving_n_m - rotor.dry_friction_n_m - wheel.viscous_n_m_s * speed
            rotor.stage_accel_rad_s2 = net_n_m / wheel.inertia_kg_m2
            momentum = add_scaled(momentum, wheel.inertia_kg_m2 * speed, wheel.axis)
            torque = add_scaled(torque, -net_n_m, wheel.axis)
        gravity = cross(self.mass_moment_kg_m, unrotate(q, (0.0, 0.0, GRAVITY_M_S2)))
        torque = sub(torque, times(self.drag_n_m_s, rate))
        accel = self._free.accel_rad_s2(q, rate, sub(add(torque, gravity), cross(rate, momentum)))
        for rotor in self.rotors:
            rotor.stage_accel_rad_s2 -= dot(rotor.wheel.axis, accel)
            rotor.mean_accel_rad_s2 += weight * rotor.stage_accel_rad_s2
        return accel

    def _lock(self, rotor: Rotor) -> None:
        """Hands the wheel's last trace of momentum to the body."""
        trace = scale(rotor.wheel.inertia_kg_m2 * rotor.speed_rad_s, rotor.wheel.axis)
        self.rate_rad_s = add(self.rate_rad_s, self._locked.accel_rad_s2(self.q, ZERO, trace))
        rotor.speed_rad_s = 0.0


def _advance(q: Quat, k: float, slope: Quat) -> Quat:
    return (q[0] + k * slope[0], q[1] + k * slope[1], q[2] + k * slope[2], q[3] + k * slope[3])

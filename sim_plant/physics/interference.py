"""What reaches the IMU besides motion: the magnetic field, and the shaking and fields of motors."""

import math
from typing import Final

from flightsw.math.quaternion import Quat, from_rotation_vector, rotate, unrotate
from flightsw.math.vector import ZERO, Vec3, add, add_scaled, cross, norm, scale, vec3
from sim_plant.physics.actuators import Load, Motor, spoke
from sim_plant.physics.noise import Noise
from sim_plant.settings import Sim

_NOISE_STREAM: Final = 300


class Imbalance:
    """A heavy spot that turns with one motor."""

    def __init__(self, motor: Motor, phase_rad: float) -> None:
        self._motor = motor
        self._phase_rad = phase_rad
        self._speed_rad_s = motor.speed_rad_s()
        self._first = spoke(motor.axis)
        self._second = cross(motor.axis, self._first)

    def step(self, dt_s: float) -> None:
        speed_rad_s = self._motor.speed_rad_s()
        self._phase_rad += 0.5 * (self._speed_rad_s + speed_rad_s) * dt_s
        self._speed_rad_s = speed_rad_s

    def add_to(self, vector: Vec3, full_size: float, ago_s: float) -> Vec3:
        share = self._speed_rad_s / self._motor.full_speed_rad_s
        size, phase_rad = full_size * share * share, self._phase_rad - self._speed_rad_s * ago_s
        vector = add_scaled(vector, size * math.cos(phase_rad), self._first)
        return add_scaled(vector, size * math.sin(phase_rad), self._second)


class Interference:
    def __init__(self, sim: Sim, motors: list[Motor], load: Load) -> None:
        self.shakes: bool = bool(
            sim.gyro.vibration_rad_s or (sim.accel and sim.accel.vibration_m_s2)
        )
        self._motors = motors
        self._load = load
        self._field_t = vec3(sim.mag.field_t if sim.mag else ZERO)
        self._field_turn_rad_s = vec3(sim.mag.field_turn_rad_s if sim.mag else ZERO)
        self._fields_t = [vec3(field) for field in sim.mag.motor_fields_t] if sim.mag else []
        random = Noise(sim.seed, _NOISE_STREAM)
        self._imbalances = [
            Imbalance(m, math.tau * random.uniform()) for m in motors if self.shakes
        ]

    def step(self, dt_s: float) -> None:
        for imbalance in self._imbalances:
            imbalance.step(dt_s)

    def vibration(self, full_size: float, ago_s: float) -> Vec3:
        """At one instant, in body axes. Nothing filters it, so sampling aliases it."""
        total = ZERO
        for imbalance in self._imbalances:
            total = imbalance.add_to(total, full_size, ago_s)
        return total

    def world_field_t(self, q: Quat, time_ns: int) -> Vec3:
        """In body axes. A coil cage can turn it, as an orbit does."""
        if norm(self._field_turn_rad_s) == 0.0:
            return unrotate(q, self._field_t)
        turn = from_rotation_vector(scale(1e-9 * time_ns, self._field_turn_rad_s))
        return unrotate(q, rotate(turn, self._field_t))

    def field_at_sensor_t(self, q: Quat, time_ns: int) -> Vec3:
        field_t = add(self.world_field_t(q, time_ns), self._load.stray_field_t)
        for i, full_field_t in enumerate(self._fields_t):
            field_t = add_scaled(field_t, self._motors[i].effort(), full_field_t)
        return field_t

"""A gyrostat with six degrees of freedom. There is no ground to land on."""

import numpy as np

from flightsw.math.mount import Mount
from flightsw.math.quaternion import Quat, rotate, turn
from flightsw.math.vector import GRAVITY_M_S2, Mat3, Vec3, add, add_scaled, cross, mat3, scale, sub
from sim_plant.physics.gyrostat import Gyrostat, Rotor


class FlyingGyrostat(Gyrostat):
    """Inertia, loads, position and velocity refer to the origin of the body axes.

    It is integrated about the centre of mass, where turning and moving come apart. That is the
    same as Lim and Moerder's equations 1 to 4, with their off-centre terms.
    """

    def __init__(
        self, inertia_kg_m2: Mat3, rotors: list[Rotor], mass_kg: float, centre_m: Vec3
    ) -> None:
        c = np.array(centre_m)
        shift = mass_kg * (c @ c * np.eye(3) - np.outer(c, c))
        super().__init__(mat3(np.array(inertia_kg_m2) - shift), rotors, Mount(["x", "y", "z"]))
        self._mass_kg = mass_kg
        self._centre_m = centre_m
        self._specific_force_m_s2: Vec3 = (0.0, 0.0, -GRAVITY_M_S2)

    def step(self, force_n: Vec3, torque_n_m: Vec3, dt_s: float) -> None:
        centre, q, rate = self._centre_m, self.q, self.rate_rad_s
        position = add(self.position_m, rotate(q, centre))
        velocity = add(self.velocity_m_s, rotate(q, cross(rate, centre)))
        super().step(force_n, sub(torque_n_m, cross(centre, force_n)), dt_s)
        # Simpson's rule, since the force turns with the body.
        midway = turn(q, scale(dt_s / 8.0, add_scaled(self.rate_rad_s, 3.0, rate)))
        first, middle = self._accel(q, force_n), self._accel(midway, force_n)
        mean_velocity = add_scaled(velocity, dt_s / 6.0, add_scaled(first, 2.0, middle))
        gain = add_scaled(add(first, self._accel(self.q, force_n)), 4.0, middle)
        self.position_m = sub(add_scaled(position, dt_s, mean_velocity), rotate(self.q, centre))
        swing = rotate(self.q, cross(self.rate_rad_s, centre))
        self.velocity_m_s = sub(add_scaled(velocity, dt_s / 6.0, gain), swing)
        self._specific_force_m_s2 = scale(1.0 / self._mass_kg, force_n)

    def felt_m_s2(self) -> Vec3:
        return self._specific_force_m_s2

    def _accel(self, q: Quat, force_n: Vec3) -> Vec3:
        return add_scaled((0.0, 0.0, GRAVITY_M_S2), 1.0 / self._mass_kg, rotate(q, force_n))

"""Body rate without a gyro: a model of the rig, corrected by the measured attitude."""

from flightsw.math.fading import FadingFilter
from flightsw.math.quaternion import Quat, turn
from flightsw.math.vector import Vec3, add, add_scaled, apply, scale, sub
from flightsw.state import gyroscopic_torque
from flightsw.vehicle import Vehicle, invert


class RateObserver(FadingFilter):
    """J ω̂' = τ − ω̂ × (Jω̂ + h) + J â, where the filter's â takes up whatever the model lacks."""

    def __init__(self, vehicle: Vehicle, bandwidth_rad_s: float) -> None:
        super().__init__()
        self._vehicle = vehicle
        self._inverse_inertia = invert(vehicle.free_inertia_kg_m2)
        self._bandwidth_rad_s = bandwidth_rad_s
        self._since_reading_s = 0.0

    def predict(self, torque_n_m: Vec3, stored_n_m_s: Vec3, dt_s: float) -> None:
        rate = self.rate_rad_s
        midway = add_scaled(rate, 0.5 * dt_s, self._accel(rate, torque_n_m, stored_n_m_s))
        self.rate_rad_s = add_scaled(rate, dt_s, self._accel(midway, torque_n_m, stored_n_m_s))
        self.q = turn(self.q, scale(dt_s, midway))
        self._since_reading_s += dt_s

    def take(self, measured: Quat) -> None:
        if self._since_reading_s > 0.0:
            self.correct(measured, self._bandwidth_rad_s, self._since_reading_s)
            self._since_reading_s = 0.0

    def _accel(self, rate_rad_s: Vec3, torque_n_m: Vec3, stored_n_m_s: Vec3) -> Vec3:
        net = sub(torque_n_m, gyroscopic_torque(self._vehicle, rate_rad_s, stored_n_m_s))
        return add(apply(self._inverse_inertia, net), self.accel_rad_s2)

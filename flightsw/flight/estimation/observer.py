"""Body rate without a gyro: a model of the rig, corrected by the measured attitude."""

import math
from typing import Final

from flightsw.config.settings import Config
from flightsw.math.fading import FadingFilter
from flightsw.math.quaternion import Quat, relative, turn, vector_part
from flightsw.math.vector import ZERO, Vec3, add, add_scaled, dot, scale, sub
from flightsw.state import gyroscopic_torque
from flightsw.vehicle import Vehicle

_MEMORY: Final = 50  # readings
_SHARE_OF_SENSOR_RATE: Final = 0.35
_MOST_NOISE_RAD_S: Final = 0.03
_LEAST_RAD_S: Final = 6.0


class RateObserver(FadingFilter):
    """J ω̂' = τ + τ_gravity − ω̂ × (Jω̂ + h) + J â, where â takes up whatever the model lacks."""

    def __init__(self, config: Config, vehicle: Vehicle) -> None:
        super().__init__()
        self.is_slow = False  # whether its sensor is, beside the loop
        self._vehicle = vehicle
        self._given_rad_s: float = config.estimator.observer_bandwidth_rad_s or 0.0
        share = 0.04 if config.estimator.attitude == "accel-mag" else 0.1
        self._most_rad_s: float = share * config.loop.rate_hz
        self._readings = 0
        self._gap_s = 0.0  # these two are means of late
        self._noise_rad2 = 0.0
        self._last_miss_rad: Vec3 = ZERO
        self._since_reading_s = 0.0

    def predict(self, torque_n_m: Vec3, stored_n_m_s: Vec3, dt_s: float) -> None:
        rate = self.rate_rad_s
        midway = add_scaled(rate, 0.5 * dt_s, self._accel(rate, torque_n_m, stored_n_m_s))
        self.rate_rad_s = add_scaled(rate, dt_s, self._accel(midway, torque_n_m, stored_n_m_s))
        self.q = turn(self.q, scale(dt_s, midway))
        self._since_reading_s += dt_s

    def take(self, measured: Quat) -> None:
        gap_s, self._since_reading_s = self._since_reading_s, 0.0
        if gap_s > 0.0:
            self._learn(scale(2.0, vector_part(relative(self.q, measured))), gap_s)
            self.correct(measured, self.bandwidth_rad_s(self._noise_rad2, self._gap_s), gap_s)

    def _learn(self, miss_rad: Vec3, gap_s: float) -> None:
        """What the model lacks changes slowly, so the change in the miss is the sensor's noise."""
        change, self._last_miss_rad = sub(miss_rad, self._last_miss_rad), miss_rad
        self._readings = min(self._readings + 1, _MEMORY)
        self._gap_s += (gap_s - self._gap_s) / self._readings
        self._noise_rad2 += (dot(change, change) / 6.0 - self._noise_rad2) / self._readings
        self.is_slow = self._gap_s > 1.5 * self._vehicle.period_s

    def bandwidth_rad_s(self, noise_rad2: float, gap_s: float) -> float:
        """As high as the loop, the sensor's rate and its noise allow."""
        if self._given_rad_s:
            return self._given_rad_s
        # The rate's variance is about 1.8 σ² T ω³.
        by_noise = math.pow(_MOST_NOISE_RAD_S**2 / max(1.8 * noise_rad2 * gap_s, 1e-30), 1 / 3)
        return min(self._most_rad_s, _SHARE_OF_SENSOR_RATE / gap_s, max(by_noise, _LEAST_RAD_S))

    def _accel(self, rate_rad_s: Vec3, torque_n_m: Vec3, stored_n_m_s: Vec3) -> Vec3:
        net = sub(torque_n_m, gyroscopic_torque(self._vehicle, rate_rad_s, stored_n_m_s))
        if self._vehicle.feels_gravity:
            net = add(net, self._vehicle.gravity_n_m(self.q))
        return add(self._vehicle.mobility.accel_rad_s2(self.q, rate_rad_s, net), self.accel_rad_s2)

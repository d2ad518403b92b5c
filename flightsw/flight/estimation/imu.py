"""Turns the IMU's readings into body axes, less the errors that calibration has found."""

from typing import Any

import numpy as np

from flightsw.config.settings import Config
from flightsw.config.types import Matrix
from flightsw.hal import ACCEL, ATTITUDE, GYRO, MAG, Sample
from flightsw.math.quaternion import Quat, conjugate, from_euler_deg, multiply, normalise, rotate
from flightsw.math.vector import Vec3, apply, mat3, sub, vec3


class VectorSensor:
    def __init__(self, sensor: int, bias: Vec3, matrix: Matrix, mounting: Quat) -> None:
        self._sensor = sensor
        self._bias = vec3(bias)
        columns = [rotate(mounting, vec3(column)) for column in np.transpose(matrix)]
        self._matrix = mat3(np.transpose(columns))
        self._is_plain = not any(bias) and np.array_equal(self._matrix, np.eye(3))

    def correct(self, readings: Any) -> Any:
        """As `read`, for an array with a reading in each row."""
        return (readings - np.array(self._bias)) @ np.array(self._matrix).T

    def read(self, sample: Sample) -> Vec3:
        raw = sample.readings[self._sensor].vector()
        return raw if self._is_plain else apply(self._matrix, sub(raw, self._bias))


class MountedImu:
    def __init__(self, config: Config) -> None:
        known, mounting = config.calibration, from_euler_deg(config.estimator.mounting_euler_deg)
        self.gyro = VectorSensor(GYRO, known.gyro_bias_rad_s, mat3(np.eye(3)), mounting)
        self.accel = VectorSensor(ACCEL, known.accel_bias_m_s2, known.accel_matrix, mounting)
        self.mag = VectorSensor(MAG, known.mag_bias_t, known.mag_matrix, mounting)
        self._is_turned = any(config.estimator.mounting_euler_deg)
        self._body_q = conjugate(mounting)

    def attitude(self, sample: Sample) -> Quat:
        values = sample.readings[ATTITUDE].values
        q = normalise((values[0], values[1], values[2], values[3]))
        return multiply(q, self._body_q) if self._is_turned else q

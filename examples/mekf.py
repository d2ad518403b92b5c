"""A multiplicative extended Kalman filter as the estimator, on a gyro with a large bias."""

import numpy as np
from scipy.spatial.transform import Rotation

import flightsw

BIAS_RAD_S = [0.02, -0.015, 0.01]


class Mekf:
    """Its six states are a small turn from the estimate, and the error in the gyro's bias."""

    def __init__(self, settings, vehicle):
        gyro_noise = settings.number("gyro_noise", 1e-4, above=0)  # rad/s per √Hz
        bias_walk = settings.number("bias_walk", 2e-5, above=0)  # rad/s per √s
        self.q = np.diag([gyro_noise**2] * 3 + [bias_walk**2] * 3)
        self.r = np.radians(settings.number("attitude_noise_deg", 0.03, above=0)) ** 2 * np.eye(3)
        self.p = np.diag([0.01**2] * 3 + [0.05**2] * 3)
        self.attitude, self.bias, self.used_s = None, np.zeros(3), None
        self.signal_names = ["bias[3]"]

    def step(self, sample, torque_n_m, dt_s):
        reading, gyro = sample["attitude"], np.array(sample["gyro"].values)
        measured = Rotation.from_quat(reading.values, scalar_first=True)
        if self.attitude is None:
            self.attitude = measured
        else:
            self.predict(gyro - self.bias, dt_s)
        if reading.time_s != self.used_s:  # the loop may be quicker than the sensor
            self.used_s = reading.time_s
            self.correct(measured)
        self.signals = self.bias
        return self.attitude.as_quat(scalar_first=True), gyro - self.bias

    def predict(self, rate, dt_s):
        turn = Rotation.from_rotvec(rate * dt_s)
        self.attitude = self.attitude * turn
        f = np.eye(6)
        f[:3, :3], f[:3, 3:] = turn.as_matrix().T, -dt_s * np.eye(3)
        self.p = f @ self.p @ f.T + self.q * dt_s

    def correct(self, measured):
        gain = self.p[:, :3] @ np.linalg.inv(self.p[:3, :3] + self.r)
        change = gain @ (self.attitude.inv() * measured).as_rotvec()
        self.attitude = self.attitude * Rotation.from_rotvec(change[:3])
        self.bias = self.bias + change[3:]
        self.p = self.p - gain @ self.p[:3]


def main():
    overrides = {"sim.gyro.bias_rad_s": BIAS_RAD_S}
    result = flightsw.run("wheel-table", estimator=Mekf, overrides=overrides, fast=True, log=False)
    print(f"{result.outcome}, {result.final_true_error_deg:.2f}° from the target")
    print("bias found:", result.log["estimator"]["bias"][-1].round(4), "and true:", BIAS_RAD_S)
    return result


if __name__ == "__main__":
    main()

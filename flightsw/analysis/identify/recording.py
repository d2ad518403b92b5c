"""A log's sensors and commands on one time base. The plant's truth is never read."""

import numpy as np

from flightsw.analysis.identify.fit import LEAST_SEGMENTS, SEGMENT_S
from flightsw.config.loader import from_table
from flightsw.config.settings import Config
from flightsw.errors import UsageError
from flightsw.flight.estimation.estimator import sensors_used
from flightsw.flight.estimation.imu import MountedImu
from flightsw.hal import SENSOR_NAMES
from flightsw.log.attitude import resample, world_axes
from flightsw.log.reader import Array, Log, fresh_readings, require_ticks
from flightsw.vehicle import Vehicle

FIX = "Fly `flightsw identify CONFIG`, which turns the rig about every axis."
_LEAST_MOTION_RAD_S = 0.01


class Recording:
    def __init__(self, log: Log, config: Config) -> None:
        require_ticks(log)
        flown = from_table(log.config, {})
        self.vehicle = Vehicle(config)
        if self.vehicle.names != Vehicle(flown).names:
            raise UsageError(f"{log.path} is of a rig with other actuators than {config.name}.")
        count = min(len(log["tick"]["time_s"]), len(log["sample"]["time_s"]))
        tick = {name: values[:count] for name, values in log["tick"].items()}
        sample = {name: values[:count] for name, values in log["sample"].items()}
        driven = (tick["arming"] > 0) & (tick["controlling"] == 1)
        gyro = fresh_readings(log, "gyro")
        if not len(gyro):
            raise UsageError(f"{log.path} has no gyro readings, which identification needs.")
        # Wheel momentum is the sharpest signal, so the tachometer's readings set the time base.
        base = fresh_readings(log, "wheel_speed") if self.vehicle.wheels else gyro[:, :1]
        self.tick_s = 1e-9 * sample["time_ns"]
        base = base[np.interp(base[:, 0], self.tick_s, driven, 0, 0) == 1]
        if len(base) < 50 or np.ptp(base[:, 0]) < LEAST_SEGMENTS * SEGMENT_S:
            least_s = LEAST_SEGMENTS * SEGMENT_S
            raise UsageError(f"{log.path} has under {least_s:g} s of excitation while armed. {FIX}")
        self.time_s, self.speeds_rad_s = base[:, 0], base[:, 1:]
        self.usable = (
            np.diff(np.interp(self.time_s, self.tick_s, np.cumsum(~driven)), prepend=0) == 0
        )
        self.rate_rad_s = resample(
            self.time_s, gyro[:, 0], MountedImu(flown).gyro.correct(gyro[:, 1:])
        )
        stamps_s = 1e-9 * sample[f"{SENSOR_NAMES[sensors_used(flown)[0]]}_ns"]
        self.age_s = float(np.median((self.tick_s - stamps_s)[driven]))
        stamps_s, firsts = np.unique(stamps_s[driven], return_index=True)
        q = resample(self.time_s, stamps_s, tick["q"][driven][firsts])
        self.rotation = world_axes(q / np.linalg.norm(q, axis=1, keepdims=True))
        self._driven = driven[:, None]
        self.outputs, self.torque_n_m = tick["output"], tick["torque"]
        self.tick_speeds_rad_s = sample.get("wheel_speed", np.zeros((count, 0)))
        self.axes = np.array([wheel.axis for wheel in self.vehicle.wheels]).reshape(-1, 3)
        self.inertias_kg_m2 = np.array([wheel.inertia_kg_m2 for wheel in self.vehicle.wheels])
        self.excited = self._excited_directions()
        if not self.excited.any():
            raise UsageError(f"{log.path} has no excitation: the rig hardly turns. {FIX}")

    def impulse(self, commands: Array) -> Array:
        """The integral of a command that is held from each tick to the next."""
        steps = (commands * self._driven)[:-1] * np.diff(self.tick_s)[:, None]
        sums = np.concatenate([np.zeros_like(commands[:1]), np.cumsum(steps, axis=0)])
        return resample(self.time_s, self.tick_s, sums)

    def slope(self, values: Array) -> Array:
        return np.asarray(np.gradient(values, self.time_s, axis=0))

    def _excited_directions(self) -> Array:
        """Projects onto the directions in which the rate varies far more than its noise."""
        noise_rad_s = np.median(abs(np.diff(self.rate_rad_s, 2, axis=0))) / 1.65
        variances, directions = np.linalg.eigh(np.cov(self.rate_rad_s.T))
        kept = directions[:, variances > max(_LEAST_MOTION_RAD_S, 5 * noise_rad_s) ** 2]
        return np.asarray(kept @ kept.T)

"""The readings in one of our own logs."""

import numpy as np

from flightsw.analysis.identify.recording import FIX, Readings
from flightsw.config.loader import from_table
from flightsw.config.settings import Config
from flightsw.errors import UsageError
from flightsw.flight.estimation.estimator import sensors_used
from flightsw.flight.estimation.imu import MountedImu
from flightsw.flight.estimation.triad import can_fix_attitude, triad
from flightsw.hal import ACCEL, ATTITUDE, GYRO, SENSOR_NAMES, WHEEL_SPEED
from flightsw.log.attitude import resample
from flightsw.log.reader import Array, Log, fresh_readings, require_ticks
from flightsw.math.quaternion import conjugate, from_euler_deg, multiply
from flightsw.math.vector import vec3
from flightsw.vehicle import Vehicle


def read_flight(log: Log, config: Config) -> Readings:
    require_ticks(log)
    flown, vehicle = from_table(log.config, {}), Vehicle(config)
    if vehicle.names != Vehicle(flown).names:
        raise UsageError(f"{log.path} is of a rig with other actuators than {config.name}.")
    count = min(len(log["tick"]["time_s"]), len(log["sample"]["time_s"]))
    tick = {name: values[:count] for name, values in log["tick"].items()}
    driven = (tick["arming"] > 0) & (tick["controlling"] == 1)
    if not driven.any():
        raise UsageError(f"{log.path} has no excitation: the rig was never armed. {FIX}")
    sensors, time_s = sensors_used(flown), 1e-9 * log["sample"]["time_ns"][:count]
    stamps_s = 1e-9 * log["sample"][f"{SENSOR_NAMES[sensors[0]]}_ns"][:count]
    gyro = fresh_readings(log, "gyro") if GYRO in sensors else None
    if gyro is not None:
        gyro[:, 1:] = MountedImu(flown).gyro.correct(gyro[:, 1:])
    speeds = fresh_readings(log, "wheel_speed") if WHEEL_SPEED in sensors else np.empty((0, 1))
    return Readings(
        name=str(log.path),
        commands=np.column_stack([time_s, tick["output"]]),
        driven=driven,
        attitude=_attitude(log, flown, stamps_s),
        speeds={i - 1: speeds[:, [0, i]] for i in range(1, speeds.shape[1]) if len(speeds)},
        gyro=gyro,
        checks_gyro=sensors[0] == ATTITUDE,
        target=np.column_stack([time_s, tick["target_q"]]),
        age_s=float(np.median((time_s - stamps_s)[driven])),
    )


def _attitude(log: Log, flown: Config, stamps_s: Array) -> Array:
    """As it was measured. What an observer makes of it leans on the inertia that is in doubt."""
    source, imu = sensors_used(flown)[0], MountedImu(flown)
    if source == ATTITUDE:
        rows = fresh_readings(log, "attitude")
        rows = rows[np.linalg.norm(rows[:, 1:], axis=1) > 0.5]
        unmount = conjugate(from_euler_deg(flown.estimator.mounting_euler_deg))
        turn = [multiply((w, x, y, z), unmount) for w, x, y, z in np.eye(4).tolist()]
        return np.column_stack([rows[:, 0], rows[:, 1:] @ turn])
    if source == ACCEL:
        accel, mag = fresh_readings(log, "accel"), fresh_readings(log, "mag")
        fields = imu.mag.correct(resample(accel[:, 0], mag[:, 0], mag[:, 1:]))
        pairs = zip(map(vec3, imu.accel.correct(accel[:, 1:])), map(vec3, fields), strict=True)
        timed = zip(accel[:, 0], pairs, strict=True)
        return np.array([(t, *triad(*pair)) for t, pair in timed if can_fix_attitude(*pair)])
    stamps_s, firsts = np.unique(stamps_s, return_index=True)
    return np.column_stack([stamps_s, log["tick"]["q"][firsts]])[stamps_s >= 0]

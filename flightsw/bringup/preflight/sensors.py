"""Judges the sensors, from a few seconds in which the rig rests and is then rocked by hand."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from flightsw.bringup.preflight.finding import Finding, judge
from flightsw.config.settings import Config
from flightsw.flight.estimation.estimator import sensors_used
from flightsw.flight.estimation.imu import MountedImu
from flightsw.hal import ACCEL, ATTITUDE, GYRO, MAG, NEVER_NS, SENSOR_NAMES, Sample
from flightsw.log.attitude import resample, world_axes
from flightsw.log.reader import Array
from flightsw.math.vector import GRAVITY_M_S2

REST_S = 0.7
_WINDOW_S = 0.25


class SensorWatch:
    """Keeps each new reading, calibrated and in body axes, behind its time in seconds."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._used = sensors_used(config)
        self._imu = MountedImu(config)
        self._rows: dict[int, list[list[float]]] = defaultdict(list)
        self._stamps_ns: dict[int, int] = {}

    def add(self, sample: Sample) -> None:
        imu = self._imu
        vectors = {GYRO: imu.gyro, ACCEL: imu.accel, MAG: imu.mag}
        for sensor, reading in enumerate(sample.readings):
            if reading.time_ns != self._stamps_ns.get(sensor, NEVER_NS):
                self._stamps_ns[sensor] = reading.time_ns
                values = reading.values
                if sensor in vectors:
                    values = list(vectors[sensor].read(sample))
                elif sensor == ATTITUDE and any(values):
                    values = list(imu.attitude(sample))
                self._rows[sensor].append([1e-9 * reading.time_ns, *values])

    def findings(self) -> Iterator[Finding]:
        data = {sensor: np.array(rows) for sensor, rows in self._rows.items() if len(rows) > 2}
        for sensor in self._used:
            yield self._judge_rate(sensor, data.get(sensor))
        data = {sensor: rows for sensor, rows in data.items() if np.isfinite(rows).all()}
        yield from self._judge_sizes({s: _at_rest(rows) for s, rows in data.items()})
        if GYRO in data and GYRO in self._used:
            yield from _judge_gyro_axes(data, self._used, list(self._config.body.free_axes))

    def _judge_rate(self, sensor: int, rows: Array | None) -> Finding:
        check, loop_hz = f"{SENSOR_NAMES[sensor]} rate", self._config.loop.rate_hz
        if rows is None:
            return judge(check, "no readings", "Check its wiring and power")
        rate_hz = 1 / float(np.median(np.diff(rows[:, 0])))
        fix = "Raise it, or lower loop.rate_hz" if rate_hz < 0.4 * loop_hz else ""
        return judge(check, f"{rate_hz:.0f} Hz, for a loop at {loop_hz:g} Hz", fix, "warning")

    def _judge_sizes(self, rest: dict[int, Array]) -> Iterator[Finding]:
        calibrate = "Check its units, or run `flightsw calibrate`"
        if GYRO in rest and GYRO in self._used:
            size = math.degrees(math.hypot(*rest[GYRO]))
            fix = "If the rig was still, the gyro is uncalibrated. Run `flightsw calibrate`"
            yield judge("gyro at rest", f"{size:.2f}°/s", fix if size > 0.3 else "", "warning")
        if ACCEL in rest:
            size = math.hypot(*rest[ACCEL])
            fix = calibrate if abs(size - GRAVITY_M_S2) > 1.0 else ""
            yield judge(
                "gravity", f"{size:.2f} m/s²", fix, "failed" if ACCEL in self._used else "warning"
            )
            down = world_axes(rest[ATTITUDE][None])[0, 2] if ATTITUDE in rest else [0, 0, 1]
            off_deg = math.degrees(math.acos(np.clip(-rest[ACCEL] @ down / (size or 1), -1, 1)))
            most_deg = 10 if ATTITUDE in rest else self._config.safety.max_tilt_deg
            fix = (
                "Level the rig, or check estimator.mounting_euler_deg" if off_deg > most_deg else ""
            )
            what = "the attitude's" if ATTITUDE in rest else "the z axis"
            yield judge("down", f"the accelerometer's is {off_deg:.1f}° from {what}", fix)
        if MAG in rest and MAG in self._used:
            size = 1e6 * math.hypot(*rest[MAG])
            fix = "" if 20 < size < 70 else f"The Earth's is 25 to 65. {calibrate}"
            yield judge("magnetic field", f"{size:.0f} µT", fix, "warning")


def _at_rest(rows: Array) -> Array:
    return np.asarray(np.median(rows[rows[:, 0] <= rows[0, 0] + REST_S, 1:], axis=0))


def _judge_gyro_axes(
    data: dict[int, Array], used: list[int], free_axes: list[str]
) -> Iterator[Finding]:
    gains, errors = _fit_gyro(data, used)
    swings_rad_s = np.std(data[GYRO][:, 1:], axis=0)
    if (most := "xyz"[swings_rad_s.argmax()]) not in free_axes and swings_rad_s.max() > 0.05:
        fix = "Check body.free_axes and estimator.mounting_euler_deg"
        yield judge(f"gyro {most}", "it turns most about this axis, which is locked", fix)
    for axis in free_axes:
        i = "xyz".index(axis)
        check, gain = f"gyro {axis}", gains[i, i]
        measured = f"the attitude turns {gain:+.2f} times as the gyro says"
        other = max((j for j in range(3) if j != i), key=lambda j: abs(gains[j, i]))
        if errors[i, i] > 0.12 and free_axes == ["z"] and not {ATTITUDE, MAG} & set(used):
            yield Finding(check, "warning", "not checked, since nothing else here measures yaw")
        elif errors[i, i] > 0.12:
            yield Finding(check, "warning", f"not checked. Rock the rig further about {axis}")
        elif abs(gains[other, i]) > 0.6 + 4 * errors[other, i]:
            yield judge(check, f"it measures the {'xyz'[other]} axis", "Two axes are swapped")
        elif gain < -0.5:
            yield judge(check, measured, "This axis is reversed")
        else:
            wrong = abs(gain - 1) > 0.2 + 3 * errors[i, i]
            yield judge(check, measured, "Check the gyro's range and units" if wrong else "")


def _fit_gyro(data: dict[int, Array], used: list[int]) -> tuple[Array, Array]:
    """Fits G in Δv = v × (G ∫ω), for each v that is fixed in the world. Gives G and its errors."""
    if ATTITUDE in data and ATTITUDE in used:
        axes = world_axes(data[ATTITUDE][:, 1:])
        fixed = [np.column_stack([data[ATTITUDE][:, 0], axes[:, i]]) for i in range(3)]
    else:
        fixed = [data[sensor] for sensor in (ACCEL, MAG) if sensor in data and sensor in used]
    time_s, rate = data[GYRO][:, 0], data[GYRO][:, 1:]
    turned = np.cumsum(rate * np.gradient(time_s)[:, None], axis=0)
    edges_s = np.arange(time_s[0], time_s[-1], _WINDOW_S)
    if len(edges_s) < 10 or not fixed:
        return np.eye(3), np.ones((3, 3))
    # A fourth column takes up the gyro's bias.
    turns = np.diff(resample(edges_s, time_s, turned), axis=0)
    turns = np.column_stack([turns, np.full(len(turns), _WINDOW_S)])
    rows, changes = [], []
    for series in fixed:
        v = resample(edges_s, series[:, 0], series[:, 1:])
        v /= np.linalg.norm(v, axis=1, keepdims=True) + 1e-30
        crossing = np.cross(np.eye(3), (v[1:] + v[:-1])[:, None] / 2)
        rows.append(np.einsum("nij,nk->nijk", crossing, turns).reshape(-1, 12))
        changes.append(np.diff(v, axis=0).ravel())
    a, b = np.vstack(rows), np.concatenate(changes)
    inverse = np.linalg.inv(a.T @ a + 1e-9 * np.eye(12))
    gains = inverse @ a.T @ b
    errors = max(np.std(b - a @ gains), 1e-3) * np.sqrt(np.diag(inverse))
    return gains.reshape(3, 4)[:, :3], errors.reshape(3, 4)[:, :3]

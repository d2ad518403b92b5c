"""Finds an IMU's errors from a recording in which it rests in many poses."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from flightsw.errors import UsageError
from flightsw.log.reader import Array, Log, fresh_readings, require_ticks
from flightsw.math.vector import GRAVITY_M_S2
from flightsw.runtime.simulator import simulator

# In simulation a hand shows gravity the six faces, then the eight corners.
_POSES_DEG = [
    *([roll, 0, roll] for roll in (90, 180, 270)),
    *([0, pitch, 0] for pitch in (90, -90)),
    *([r, p, r + 3 * p] for p in (-35, 35) for r in (45, 135, 225, 315)),
    *[[0, 0, 0]] * 27,
]
OVERRIDES = {"loop.duration_s": 60, **simulator().moved_by_hand(_POSES_DEG)}
_NOT_DETERMINED = "not determined. Rest it on every face, with no iron moving nearby"
_WINDOW_S, _REST_S = 0.25, 2.0
_STILL_RAD_S, _STILL_M_S2 = 0.015, 0.15
_LEAST_SPREAD = 0.04  # of the poses, in the direction that they show least
_TERMS = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)]


@dataclass
class Findings:
    values: dict[str, Any] = field(default_factory=dict)  # the [calibration] table
    notes: list[str] = field(default_factory=list)


def calibrate(log: Log) -> Findings:
    require_ticks(log)
    found = Findings()
    gyro, accel, mag = (fresh_readings(log, name) for name in ("gyro", "accel", "mag"))
    edges_s = np.arange(0, log["sample"]["time_s"][-1], _WINDOW_S)
    gyro_means, still = _windows(gyro, edges_s, _STILL_RAD_S)
    accel_means, steady = _windows(accel, edges_s, _STILL_M_S2)
    still = steady if not len(gyro) else still & steady if len(accel) else still
    if len(gyro):
        field_means = _windows(mag, edges_s, math.inf)[0]
        bias = _bias_at_rest(gyro_means, still, [accel_means, field_means])
        still &= np.linalg.norm(gyro_means - bias, axis=1) < _STILL_RAD_S / 3
        found.values["gyro_bias_rad_s"] = gyro_means[still].mean(axis=0)
        doubt = ". That is large: was it truly still?" * bool(np.linalg.norm(bias) > 0.1)
        size = f"{math.degrees(np.linalg.norm(bias)):.2f}°/s"
        found.notes.append(
            f"gyro: a bias of {size}, from {still.sum() * _WINDOW_S:.1f} s at rest{doubt}"
        )
    if len(accel):
        is_fitted = _fit_sensor(found, "accel", "m_s2", accel_means[still], GRAVITY_M_S2)
        if not is_fitted and log.config["body"].get("free_axes") != ["z"]:  # which never tilts
            found.notes.append(f"accel: {_NOT_DETERMINED}")
    if len(mag) and not _fit_sensor(
        found, "mag", "t", mag[~_within(mag, edges_s, still), 1:], None
    ):
        found.notes.append(f"mag: {_NOT_DETERMINED}")
    return found


def _bias_at_rest(rates: Array, smooth: Array, fixed: list[Array]) -> Array:
    """A steady turn is as smooth as a rest, so gravity and the field must stay put too."""
    count = round(_REST_S / _WINDOW_S) + 1
    for start in range(len(rates) - count + 1):
        part = slice(start, start + count)
        turns = [
            np.linalg.norm(v[part][-1] - v[start]) / (np.linalg.norm(v[start]) or 1) for v in fixed
        ]
        is_steady = smooth[part].all() and np.ptp(rates[part], axis=0).max() < _STILL_RAD_S / 5
        if is_steady and max(turns) < _STILL_RAD_S / 5 * _REST_S:
            return np.asarray(rates[part].mean(axis=0))
    raise UsageError(f"the IMU never rested for {_REST_S:g} s. Stand it on something firm.")


def _windows(rows: Array, edges_s: Array, most_scatter: float) -> tuple[Array, Array]:
    """The mean in each window, and whether the readings were steady there."""
    parts = np.split(rows[:, 1:], np.searchsorted(rows[:, 0], edges_s[1:]))
    means = [part.mean(axis=0) if len(part) else np.zeros(3) for part in parts]
    steady = [len(part) > 3 and part.std(axis=0).max() < most_scatter for part in parts]
    return np.array(means), np.array(steady)


def _within(rows: Array, edges_s: Array, chosen: Array) -> Array:
    return np.asarray(chosen[np.searchsorted(edges_s[1:], rows[:, 0])])


def _fit_sensor(found: Findings, name: str, unit: str, points: Array, radius: float | None) -> bool:
    """Tries the whole matrix, then its diagonal alone. False if neither fits."""
    for terms, what in (_TERMS, "bias, scale and skew"), (_TERMS[:3], "bias and scale"):
        if fit := _fit_ellipsoid(points, terms):
            bias, matrix, scatter = fit
            # The field's strength is not known, so the readings keep their mean size.
            matrix *= radius or np.linalg.det(matrix) ** (-1 / 3)
            found.values |= {f"{name}_bias_{unit}": bias, f"{name}_matrix": matrix}
            found.notes.append(f"{name}: {what}, leaving {scatter:.2%} of scatter")
            return True
    return False


def _fit_ellipsoid(
    points: Array, terms: list[tuple[int, int]]
) -> tuple[Array, Array, float] | None:
    """Finds b and a symmetric M with |M (p − b)| = 1, if the points fix them."""
    if len(points) < 2 * (len(terms) + 3) or not (size := points.std(axis=0).max()):
        return None
    middle = (points.max(axis=0) + points.min(axis=0)) / 2
    p = (points - middle) / size
    columns = np.column_stack([*(p[:, i] * p[:, j] for i, j in terms), p])
    solution, _, _, spreads = np.linalg.lstsq(columns, np.ones(len(p)), rcond=None)
    shape = np.zeros((3, 3))
    for (i, j), value in zip(terms, solution, strict=False):
        shape[i, j] = shape[j, i] = value if i == j else value / 2
    gains, axes = np.linalg.eigh(shape)
    if spreads[-1] < _LEAST_SPREAD * spreads[0] or gains[0] < gains[-1] / 4:
        return None
    centre = -np.linalg.solve(shape, solution[-3:]) / 2
    matrix = axes * np.sqrt(gains / (1 + centre @ shape @ centre)) @ axes.T
    scatter = float(np.linalg.norm((p - centre) @ matrix, axis=1).std())
    return (middle + size * centre, matrix / size, scatter) if scatter < 0.05 else None

"""Tells the trajectories in a schedule from its single attitudes, and smooths them."""
# Set-up only: this is not compiled.

import math
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from flightsw.config.settings import Config, Waypoint
from flightsw.config.shapes import Shape
from flightsw.flight.guidance.formula import Formula, UsersFunction
from flightsw.flight.guidance.leg import Leg
from flightsw.laws.kit import load_users
from flightsw.math.quaternion import (
    Quat,
    conjugate,
    from_euler_deg,
    multiply,
    normalise,
    vector_part,
)
from flightsw.math.riccati import Array
from flightsw.math.vector import scale, vec3
from flightsw.state import Target

_DENSE_S, _DENSE_ROWS = 0.51, 5
_COARSE_S, _COARSE_ROWS = 1.05, 10  # such rows must also be smooth
_LEAST_JUMP_RAD = math.radians(2)
_LEAST_NOISE_RAD = math.radians(0.01)
_WIDEST_S = 1.0  # either side of a knot
_FINEST_S = 0.005
_DEGREE = 4
_SURVEYED_KNOTS, _LONGEST_SURVEY_S = 1000, 300.0


def read_legs(config: Config) -> list[Leg]:
    step_s = min(max(1e-9 * config.period_ns, 1e-3), _FINEST_S)
    fastest_rad_s = config.safety.max_rate_rad_s
    if name := config.target.code:
        function = UsersFunction(name, load_users("target", name, "target"), config.body.mount())
        return [Formula(function.attitude, 0.0, math.inf, step_s, fastest_rad_s)]
    for shape in config.target.shapes().values():
        end_s = shape.start_s + (shape.duration_s or math.inf)
        leg = Formula(partial(_attitude_of, shape), shape.start_s, end_s, step_s, fastest_rad_s)
        leg.survey(min(shape.cycle_s(), _LONGEST_SURVEY_S), _SURVEYED_KNOTS)
        first = Waypoint(time_s=0.0, euler_deg=shape.euler_deg(shape.start_s))
        return [_attitude(first), leg] if shape.start_s else [leg]
    return _read_rows(config.waypoints)


def _attitude_of(shape: Shape, time_s: float) -> Quat:
    return from_euler_deg(shape.euler_deg(time_s))


def _read_rows(waypoints: list[Waypoint]) -> list[Leg]:
    if not waypoints:
        return []
    times_s = np.array([point.time_s for point in waypoints])
    angles_deg = np.array([point.euler_deg for point in waypoints])
    q = np.array([from_euler_deg(point.euler_deg) for point in waypoints])
    # One sign throughout, so that a wrap at 180° is no jump.
    flips = np.sum(q[1:] * q[:-1], axis=1) < 0
    joined = q * np.cumprod(np.where(np.append(False, flips), -1, 1))[:, None]
    legs = []
    for rows in np.split(np.arange(len(q)), _breaks(times_s, joined)):
        if _is_trajectory(times_s[rows], joined[rows]):
            knots = _smooth(times_s[rows], joined[rows], _rounding_rad(angles_deg[rows]))
            legs.append(Leg(float(times_s[rows[0]]), float(times_s[rows[-1]]), knots, len(rows)))
        else:
            legs += [_attitude(waypoints[row]) for row in rows]
    return legs


def _attitude(point: Waypoint) -> Leg:
    knot = Target()
    knot.q = from_euler_deg(point.euler_deg)
    leg = Leg(point.time_s, point.time_s, [knot], 1)
    leg.angles_deg = vec3(point.euler_deg)
    return leg


def _sizes_rad(changes: Array) -> Array:
    return np.asarray(2 * np.linalg.norm(changes, axis=1))


def _breaks(times_s: Array, q: Array) -> Array:
    """The rows that follow a pause, or a step that is far faster than its neighbours."""
    gaps_s, steps_rad = np.diff(times_s), _sizes_rad(np.diff(q, axis=0))
    rates = np.pad(steps_rad / gaps_s, 1)
    jumps = (steps_rad > _LEAST_JUMP_RAD) & (rates[1:-1] > 5 * np.maximum(rates[:-2], rates[2:]))
    return np.flatnonzero(jumps | (gaps_s > _COARSE_S)) + 1


def _is_trajectory(times_s: Array, q: Array) -> bool:
    if len(times_s) < _DENSE_ROWS:
        return False
    if np.median(np.diff(times_s)) <= _DENSE_S:
        return True
    rates = np.diff(q, axis=0) / np.diff(times_s)[:, None]
    is_smooth = _sizes_rad(np.diff(rates, axis=0)).mean() < 0.8 * _sizes_rad(rates).mean()
    return len(times_s) >= _COARSE_ROWS and bool(is_smooth)


def _rounding_rad(angles_deg: Array) -> float:
    """The RMS error of the coarsest rounding that every angle fits."""
    for quantum_deg in (1.0, 0.5, 0.1, 0.05):
        counts = angles_deg / quantum_deg
        if abs(counts - counts.round()).max() < 1e-6:
            moving = np.count_nonzero(np.ptp(angles_deg, axis=0))
            return math.radians(quantum_deg) * math.sqrt(moving / 12)
    return 0.0


def _smooth(times_s: Array, q: Array, rounding_rad: float) -> list[Target]:
    """A Savitzky–Golay filter, as wide as it can be while it takes out no more than the noise."""
    step_s = max(float(np.median(np.diff(times_s))), _FINEST_S)
    count = max(round((times_s[-1] - times_s[0]) / step_s) + 1, _DENSE_ROWS)
    grid_s, step = np.linspace(times_s[0], times_s[-1], count, retstep=True)
    even = np.column_stack([np.interp(grid_s, times_s, part) for part in q.T])
    # Sixth differences multiply the variance of white noise by 924, and all but lose a smooth path.
    scatter_rad = _rms_rad(np.diff(even, 6, axis=0)) / math.sqrt(924) if count > 6 else 0.0
    allowed_rad = max(1.2 * rounding_rad, 1.3 * scatter_rad, _LEAST_NOISE_RAD)
    half = 2
    while (wider := math.ceil(1.4 * half)) <= min(_WIDEST_S / step, (count - 1) // 2):
        if _rms_rad(_fit(even, wider, 0) - even) > allowed_rad:
            break
        half = wider
    orders = [(_fit(even, half, order) / step**order).tolist() for order in range(3)]
    return [_knot(*values) for values in zip(*orders, strict=True)]


def _rms_rad(changes: Array) -> float:
    return float(np.sqrt(np.mean(_sizes_rad(changes) ** 2)))


def _fit(values: Array, half: int, order: int) -> Array:
    """A derivative, per row, of the polynomial through each window. End rows share a window."""
    x = np.linspace(-1, 1, 2 * half + 1)
    polynomials = np.linalg.pinv(np.polynomial.polynomial.polyvander(x, _DEGREE))
    slopes = np.polynomial.polynomial.polyder(polynomials, order, 1 / half)
    weights = np.polynomial.polynomial.polyvander(x, _DEGREE - order) @ slopes
    middle = sliding_window_view(values, len(x), axis=0) @ weights[half]
    ends = weights[:half] @ values[: len(x)], weights[half + 1 :] @ values[-len(x) :]
    return np.vstack([ends[0], middle, ends[1]])


def _knot(q: list[float], slope: list[float], bend: list[float]) -> Target:
    """ω = 2 vec(q* q′), and α = 2 vec(q* q″)."""
    knot = Target()
    knot.q = normalise((q[0], q[1], q[2], q[3]))
    knot.rate_rad_s, knot.accel_rad_s2 = (
        scale(2.0, vector_part(multiply(conjugate(knot.q), (w, x, y, z))))
        for w, x, y, z in (slope, bend)
    )
    return knot

"""Designs `lqr` from the rig's linear model."""
# Set-up only: this is not compiled.

import math
from dataclasses import dataclass

import numpy as np

from flightsw.laws.linear_model import LinearModel, linear_model
from flightsw.laws.settings import LawSettings
from flightsw.math.quaternion import IDENTITY, Quat, from_euler, unrotate
from flightsw.math.riccati import Array, lqr_gain
from flightsw.math.vector import GRAVITY_M_S2, Z_AXIS, Mat3, Vec3, mat3, norm
from flightsw.vehicle import Vehicle

# A rig must balance if holding it at this tilt would fill its wheels within this time.
_LEAN_RAD, _PATIENCE_S = 0.05, 60.0


@dataclass(frozen=True)
class Problem:
    """The states are the angles, the rates, the wheels' momentum about each axis that balances,
    the integral of that, and the integral of the angle about each axis that points."""

    A: Array
    B: Array
    Q: Array
    R: Array
    model: LinearModel
    balanced: Array  # these two hold a column for each such axis, in body axes
    pointed: Array
    momentum_scale: float  # which makes the momentum a rate
    pose: Quat


@dataclass(frozen=True)
class Gains:
    """All are in body axes."""

    angle: Mat3  # less gravity's slope, which the controller feeds forward
    rate: Mat3
    momentum: Mat3
    integral: Mat3
    balanced: Mat3  # keeps the part of a vector that is about the axes that balance
    down: Vec3  # when it is upright
    closing_per_s: float  # the rate at which it closes in, for each radian of error


def state_problem(settings: LawSettings, vehicle: Vehicle) -> Problem:
    modes = ["balance", "point"] if must_balance(vehicle) else ["point", "balance"]
    balances = settings.choice("mode", modes) == "balance"
    if balances and not (vehicle.reaction_wheels and _lever_kg_m(vehicle)[2]):
        needs = "wheels, x or y in body.free_axes, and a body.com_offset_m with a z part"
        settings.refuse("mode", f"'balance' needs {needs}.")
    w = settings.number("bandwidth_rad_s", 3.0, above=0.0)
    zeta = settings.number("damping_ratio", 0.9, at_least=math.sqrt(0.5))
    r = settings.number("integral_ratio", 0.25, above=0.0)
    pose = _upright(vehicle) if balances else IDENTITY
    model = linear_model(vehicle, pose)
    n, s = len(model.inputs), model.directions
    slopes, axes = np.linalg.eigh(model.gravity_n_m if balances else np.zeros((n, n)))
    tips = abs(slopes) > 1e-6 * abs(slopes).max()
    balanced, pointed, k = axes[:, tips], axes[:, ~tips], int(tips.sum())

    weights = [w**4] * n + [(4 * zeta**2 - 2) * w**2] * n
    scale = 1.0
    if k:
        scale = k / float(np.trace(balanced.T @ model.inertia_kg_m2 @ balanced))
        fall = math.sqrt(scale * abs(slopes).max())
        unload = settings.number("unload_rad_s", fall / 10, above=0.0)
        lean = (w**4 + fall**4) / fall**4  # these put two slow poles near the rate of unloading
        weights += [2 * lean * unload**2] * k + [lean * unload**4] * k
    weights += [(r * w**3) ** 2] * (n - k)

    kept = model.momentum_states(vehicle, balanced)
    kept[2 * n :] *= scale
    a, b = np.zeros((3 * n + k, 3 * n + k)), np.zeros((3 * n + k, n))
    a[: 2 * n + k, : 2 * n], b[: 2 * n + k] = kept @ model.A[:, : 2 * n], kept @ model.B
    a[2 * n + k : 2 * (n + k), 2 * n : 2 * n + k] = np.eye(k)
    a[2 * (n + k) :, :n] = pointed.T
    effort = model.B[n : 2 * n].T @ model.B[n : 2 * n]  # so that it is acceleration that costs
    return Problem(a, b, np.diag(weights), effort, model, s @ balanced, s @ pointed, scale, pose)


def design(settings: LawSettings, vehicle: Vehicle) -> Gains:
    problem = state_problem(settings, vehicle)
    model, balanced = problem.model, problem.balanced
    s, n, k = model.directions, len(model.inputs), balanced.shape[1]
    try:
        gain = lqr_gain(problem.A, problem.B, problem.Q, problem.R)
    except np.linalg.LinAlgError:
        settings.refuse("bandwidth_rad_s", "gives no stable design. Try settings nearer to 1.")
    angle, rate, momentum, integral = np.split(gain, [n, 2 * n, 2 * n + k], axis=1)
    stored = problem.momentum_scale * balanced.T
    along = s.T @ problem.pointed if n > k else np.eye(n)
    stiffness = np.trace(along.T @ (angle - model.gravity_n_m) @ along)
    return Gains(
        angle=mat3(s @ (angle - model.gravity_n_m) @ s.T),
        rate=mat3(s @ rate @ s.T),
        momentum=mat3(s @ momentum @ stored),
        integral=mat3(s @ integral @ np.vstack([stored, problem.pointed.T])),
        balanced=mat3(balanced @ balanced.T),
        down=unrotate(problem.pose, Z_AXIS),
        closing_per_s=max(float(stiffness / np.trace(along.T @ rate @ along)), 1e-9),
    )


def must_balance(vehicle: Vehicle) -> bool:
    """Whether it is top-heavy, with nothing to hold it up but wheels that would soon be full."""
    wheels, lever = vehicle.reaction_wheels, _lever_kg_m(vehicle)
    has_help = sum(channel.steers for channel in vehicle.channels) > len(wheels)
    if lever[2] >= 0.0 or has_help or not wheels:
        return False
    room_n_m_s = min(wheel.inertia_kg_m2 * wheel.max_speed_rad_s for wheel in wheels)
    return -GRAVITY_M_S2 * lever[2] * _LEAN_RAD * _PATIENCE_S > room_n_m_s


def resting_pose(vehicle: Vehicle) -> Quat:
    return _upright(vehicle) if must_balance(vehicle) else IDENTITY


def _lever_kg_m(vehicle: Vehicle) -> Vec3:
    """The part of the mass moment that a free axis lets fall."""
    (x, y, z), (rolls, pitches, _) = vehicle.mass_moment_kg_m, vehicle.mount.mask
    return (x * pitches, y * rolls, z * max(rolls, pitches))


def _upright(vehicle: Vehicle) -> Quat:
    """The attitude nearest to level in which gravity does not turn it."""
    lever = _lever_kg_m(vehicle)
    x, y, z = np.multiply(lever, math.copysign(1.0 / norm(lever), lever[2])).tolist()
    return from_euler((math.atan2(y, z), -math.asin(x), 0.0))

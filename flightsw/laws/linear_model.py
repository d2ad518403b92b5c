"""The rig for small motions about one attitude, as a law sees it."""
# Set-up only: this is not compiled.

from dataclasses import dataclass

import numpy as np

from flightsw.math.quaternion import IDENTITY, Quat, unrotate
from flightsw.math.riccati import Array
from flightsw.math.vector import GRAVITY_M_S2, Z_AXIS, Vec3
from flightsw.vehicle import Vehicle


@dataclass(frozen=True)
class LinearModel:
    """x' = Ax + Bu.

    The states are an angle about each free axis, a rate about each, and each reaction wheel's
    speed. The inputs are the torques about the free axes, beyond what holds that attitude. They
    include the controller's feed-forward of gravity. Friction and back-EMF are left out, since the
    allocator cancels them.
    """

    A: Array
    B: Array
    states: list[str]
    inputs: list[str]
    directions: Array  # a column for each free axis, in body axes
    inertia_kg_m2: Array  # about those
    gravity_n_m: Array  # its torque for each radian; positive if it tips the rig over

    def momentum_states(self, vehicle: Vehicle, axes: Array) -> Array:
        """Takes the states to the angles, the rates, and the wheels' momentum about these axes.

        They are columns, in terms of the free axes.
        """
        moving = 2 * len(self.inputs)
        kept = np.zeros((moving + axes.shape[1], len(self.A)))
        kept[:moving, :moving] = np.eye(moving)
        for i, wheel in enumerate(vehicle.reaction_wheels):
            stored = np.multiply(wheel.inertia_kg_m2, wheel.axis)
            kept[moving:, moving + i] = stored @ self.directions @ axes
        return kept


def linear_model(vehicle: Vehicle, q: Quat = IDENTITY) -> LinearModel:
    """At rest, with the reaction wheels at rest too, and any flywheel at its set speed."""
    axes, wheels, s = vehicle.free_axes, vehicle.reaction_wheels, free_directions(vehicle, q)
    n, size = len(axes), 2 * len(axes) + len(wheels)
    inertia = s.T @ np.array(vehicle.free_inertia_kg_m2) @ s
    gravity = s.T @ gravity_slope_n_m(vehicle.mass_moment_kg_m, q) @ s
    gyroscopic = s.T @ _cross(vehicle.momentum_bias_n_m_s) @ s
    a, b, rates = np.zeros((size, size)), np.zeros((size, n)), slice(n, 2 * n)
    b[rates] = np.linalg.inv(inertia)
    a[:n, rates] = np.eye(n)
    a[rates, : 2 * n] = b[rates] @ np.hstack([gravity, gyroscopic])
    if wheels:  # I (Ω' + a·ω') is the wheel's share of the torque, with the other sign
        along = np.array([wheel.axis for wheel in wheels]) @ s
        shares = np.linalg.pinv(along.T, rcond=1e-6) / [[w.inertia_kg_m2] for w in wheels]
        a[2 * n :], b[2 * n :] = -along @ a[rates], -along @ b[rates] - shares
    states = [f"{what}_{axis}" for what in ("angle", "rate") for axis in axes]
    states += [f"{name}_speed" for name in vehicle.names[: len(wheels)]]
    return LinearModel(a, b, states, [f"torque_{axis}" for axis in axes], s, inertia, gravity)


def free_directions(vehicle: Vehicle, q: Quat) -> Array:
    mount = vehicle.mount
    if mount.count == 2:
        return np.transpose([mount.inner, unrotate(q, mount.outer)])
    return np.eye(3)[:, ["xyz".index(axis) for axis in mount.axes]]


def gravity_slope_n_m(mass_moment_kg_m: Vec3, q: Quat) -> Array:
    """How gravity's torque changes with a small turn about the body's axes."""
    return GRAVITY_M_S2 * _cross(mass_moment_kg_m) @ _cross(unrotate(q, Z_AXIS))


def _cross(v: Vec3) -> Array:
    return np.cross(np.eye(3), v)

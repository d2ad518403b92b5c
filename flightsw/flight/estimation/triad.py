"""Attitude from the accelerometer and magnetometer alone. North is magnetic north."""

from flightsw.math.quaternion import Quat, normalise
from flightsw.math.vector import Vec3, cross, norm, scale, unit


def can_fix_attitude(accel: Vec3, mag: Vec3) -> bool:
    """False if either is missing, or if they lie within 3° of one line."""
    sizes = norm(accel) * norm(mag)
    return sizes > 1e-30 and norm(cross(accel, mag)) > 0.05 * sizes


def triad(accel: Vec3, mag: Vec3) -> Quat:
    """Tilt comes from gravity alone, and the field gives only the heading."""
    down = unit(scale(-1.0, accel))
    east = unit(cross(down, mag))
    return _from_rows(cross(east, down), east, down)


def _from_rows(n: Vec3, e: Vec3, d: Vec3) -> Quat:
    """Each row below is the quaternion times one of its parts. The longest is the best known."""
    w: Quat = (1.0 + n[0] + e[1] + d[2], d[1] - e[2], n[2] - d[0], e[0] - n[1])
    x: Quat = (w[1], 1.0 + n[0] - e[1] - d[2], n[1] + e[0], n[2] + d[0])
    y: Quat = (w[2], x[2], 1.0 - n[0] + e[1] - d[2], e[2] + d[1])
    z: Quat = (w[3], x[3], y[3], 1.0 - n[0] - e[1] + d[2])
    best = max(max(w[0], x[1]), max(y[2], z[3]))
    return normalise(w if w[0] == best else x if x[1] == best else y if y[2] == best else z)

"""Unit quaternions: Hamilton, scalar first, body to world. Euler angles are roll, pitch, yaw."""

import math
from typing import Final

from flightsw.math.vector import Z_AXIS, Vec3, add, add_scaled, clamp, cross, norm, scale, vec3

Quat = tuple[float, float, float, float]

IDENTITY: Final[Quat] = (1.0, 0.0, 0.0, 0.0)


def vector_part(q: Quat) -> Vec3:
    return (q[1], q[2], q[3])


def multiply(a: Quat, b: Quat) -> Quat:
    return (
        a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
        a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
        a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
        a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0],
    )


def conjugate(q: Quat) -> Quat:
    return (q[0], -q[1], -q[2], -q[3])


def negate(q: Quat) -> Quat:
    return (-q[0], -q[1], -q[2], -q[3])


def inner(a: Quat, b: Quat) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]


def normalise(q: Quat) -> Quat:
    k = 1.0 / math.sqrt(inner(q, q))
    return (k * q[0], k * q[1], k * q[2], k * q[3])


def canonical(q: Quat) -> Quat:
    """The one of q and −q whose first non-zero part is positive."""
    lead = q[0] if q[0] != 0.0 else q[1] if q[1] != 0.0 else q[2] if q[2] != 0.0 else q[3]
    return negate(q) if lead < 0.0 else q


def rotate(q: Quat, v: Vec3) -> Vec3:
    """A body vector in world axes."""
    t = scale(2.0, cross(vector_part(q), v))
    return add(add_scaled(v, q[0], t), cross(vector_part(q), t))


def unrotate(q: Quat, v: Vec3) -> Vec3:
    """A world vector in body axes."""
    return rotate(conjugate(q), v)


def relative(reference: Quat, q: Quat) -> Quat:
    """The attitude q as seen from the reference, the short way round."""
    return canonical(multiply(conjugate(reference), q))


def from_rotation_vector(v: Vec3) -> Quat:
    angle = norm(v)
    k = math.sin(0.5 * angle) / angle if angle > 0.0 else 0.5
    return (math.cos(0.5 * angle), k * v[0], k * v[1], k * v[2])


def to_rotation_vector(q: Quat) -> Vec3:
    sine = norm(vector_part(q))
    return scale(2.0 * math.atan2(sine, q[0]) / sine if sine > 0.0 else 2.0, vector_part(q))


def turn(q: Quat, rotation_rad: Vec3) -> Quat:
    """q after a rotation about its own body axes."""
    return normalise(multiply(q, from_rotation_vector(rotation_rad)))


def from_euler(angles_rad: Vec3) -> Quat:
    roll = from_rotation_vector((angles_rad[0], 0.0, 0.0))
    pitch = from_rotation_vector((0.0, angles_rad[1], 0.0))
    yaw = from_rotation_vector((0.0, 0.0, angles_rad[2]))
    return multiply(yaw, multiply(pitch, roll))


def from_euler_deg(angles_deg: Vec3) -> Quat:
    return from_euler(scale(math.pi / 180.0, vec3(angles_deg)))


def to_euler(q: Quat) -> Vec3:
    w, x, y, z = q
    return (
        math.atan2(2.0 * (w * x + y * z), 1.0 - 2.0 * (x * x + y * y)),
        math.asin(clamp(2.0 * (w * y - x * z), -1.0, 1.0)),
        math.atan2(2.0 * (w * z + x * y), 1.0 - 2.0 * (y * y + z * z)),
    )


def angle_rad(q: Quat) -> float:
    """The size of the rotation, from 0 to π."""
    return 2.0 * math.atan2(norm(vector_part(q)), abs(q[0]))


def tilt_rad(q: Quat) -> float:
    """The angle through which q turns the z axis."""
    down = unrotate(q, Z_AXIS)
    return math.atan2(math.sqrt(down[0] * down[0] + down[1] * down[1]), down[2])


def greatest_tilt_rad(start: Quat, end: Quat) -> float:
    """Along the shortest way between two attitudes, which can tilt further than either."""
    way = to_rotation_vector(relative(start, end))
    return max([tilt_rad(turn(start, scale(step / 16.0, way))) for step in range(1, 17)])

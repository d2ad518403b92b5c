"""3-vectors and 3×3 matrices (as rows)."""

import math
from typing import Any, Final

Vec3 = tuple[float, float, float]
Mat3 = tuple[Vec3, Vec3, Vec3]

GRAVITY_M_S2: Final = 9.80665

ZERO: Final[Vec3] = (0.0, 0.0, 0.0)
X_AXIS: Final[Vec3] = (1.0, 0.0, 0.0)
Y_AXIS: Final[Vec3] = (0.0, 1.0, 0.0)
Z_AXIS: Final[Vec3] = (0.0, 0.0, 1.0)


def vec3(values: Any) -> Vec3:
    """Any sequence of three numbers, NumPy arrays included."""
    x, y, z = values
    return (float(x), float(y), float(z))


def listed(v: Vec3) -> list[float]:
    return [v[0], v[1], v[2]]


def mat3(rows: Any) -> Mat3:
    return (vec3(rows[0]), vec3(rows[1]), vec3(rows[2]))


def diagonal(v: Vec3) -> Mat3:
    return ((v[0], 0.0, 0.0), (0.0, v[1], 0.0), (0.0, 0.0, v[2]))


def diagonal_of(m: Mat3) -> Vec3:
    return (m[0][0], m[1][1], m[2][2])


def add(a: Vec3, b: Vec3) -> Vec3:
    return (a[0] + b[0], a[1] + b[1], a[2] + b[2])


def sub(a: Vec3, b: Vec3) -> Vec3:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


def scale(k: float, v: Vec3) -> Vec3:
    return (k * v[0], k * v[1], k * v[2])


def add_scaled(a: Vec3, k: float, b: Vec3) -> Vec3:
    """a + k b"""
    return (a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2])


def times(a: Vec3, b: Vec3) -> Vec3:
    """Element by element: a diagonal gain applied to a vector."""
    return (a[0] * b[0], a[1] * b[1], a[2] * b[2])


def dot(a: Vec3, b: Vec3) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vec3, b: Vec3) -> Vec3:
    return (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])


def norm(v: Vec3) -> float:
    return math.sqrt(dot(v, v))


def unit(v: Vec3) -> Vec3:
    return scale(1.0 / norm(v), v)


def apply(m: Mat3, v: Vec3) -> Vec3:
    return (dot(m[0], v), dot(m[1], v), dot(m[2], v))


def clamp(x: float, low: float, high: float) -> float:
    return low if x < low else high if x > high else x


def limit_norm(v: Vec3, most: float) -> Vec3:
    length = norm(v)
    return scale(most / length, v) if length > most else v


def is_finite(v: Vec3) -> bool:
    return abs(v[0]) < math.inf and abs(v[1]) < math.inf and abs(v[2]) < math.inf

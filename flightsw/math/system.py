"""Linear systems in state space, and the few ways in which they are joined."""
# Set-up only: this is not compiled.

import math
from dataclasses import dataclass

import numpy as np

from flightsw.math.riccati import Array

_MOST_DELAY_STEPS = 6  # beyond which Padé's approximation takes fewer states
_PADE = (1680.0, 840.0, 180.0, 20.0)  # s⁴ + 20s³ + 180s² + 840s + 1680


@dataclass(frozen=True, eq=False)
class System:
    """x' = Ax + Bu and y = Cx + Du. If `dt_s` is not 0, x' is the state that much later."""

    A: Array
    B: Array
    C: Array
    D: Array
    dt_s: float

    def then(self, other: "System") -> "System":
        """Feeds its output to the other."""
        a = np.block([[self.A, np.zeros((len(self.A), len(other.A)))], [other.B @ self.C, other.A]])
        b, c = np.vstack([self.B, other.B @ self.D]), np.hstack([other.D @ self.C, other.C])
        return System(a, b, c, other.D @ self.D, self.dt_s)

    def remembering(self) -> "System":
        """Feeds its output, one step later, to its last inputs."""
        count = len(self.C)
        a = np.block([[self.A, self.B[:, -count:]], [self.C, self.D[:, -count:]]])
        b = np.vstack([self.B, self.D])[:, :-count]
        return System(a, b, a[-count:], b[-count:], self.dt_s)

    def fed_back(self, matrix: Array) -> "System":
        """Adds this times its output to its input. Its D must be zero."""
        return System(self.A + self.B @ matrix @ self.C, self.B, self.C, self.D, self.dt_s)

    def sampled(self, dt_s: float) -> "System":
        """With its input held through each step."""
        size = len(self.A)
        whole = np.zeros((size + self.B.shape[1],) * 2)
        whole[:size] = np.hstack([self.A, self.B]) * dt_s
        step = _exponential(whole)[:size]
        return System(step[:, :size], step[:, size:], self.C, self.D, dt_s)

    def response(self, frequencies_rad_s: Array) -> Array:
        """A complex matrix for each frequency, of a sampled system."""
        z = np.exp(1j * self.dt_s * np.asarray(frequencies_rad_s))[:, None, None]
        states = np.linalg.solve(z * np.eye(len(self.A)) - self.A, self.B[None])
        return np.asarray(self.C @ states + self.D)


def gain(matrix: Array, dt_s: float) -> System:
    rows, columns = np.shape(matrix)
    return System(np.zeros((0, 0)), np.zeros((0, columns)), np.zeros((rows, 0)), matrix, dt_s)


def side_by_side(systems: list[System]) -> System:
    a, b, c, d = (_along_diagonal([getattr(s, name) for s in systems]) for name in "ABCD")
    return System(a, b, c, d, systems[0].dt_s)


def lag(time_constant_s: float) -> System:
    if time_constant_s < 1e-6:
        return gain(np.eye(1), 0.0)
    rate = np.eye(1) / time_constant_s
    return System(-rate, rate, np.eye(1), np.zeros((1, 1)), 0.0)


def delay(delay_s: float, dt_s: float) -> System:
    """Part of a step is shared between two samples, which is exact for a held torque's impulse."""
    steps = round(delay_s / dt_s, 6)
    if steps > _MOST_DELAY_STEPS:
        return _pade(delay_s, dt_s)
    count = math.ceil(steps)
    shares = np.maximum(1.0 - abs(np.arange(count + 1) - steps), 0.0)[None]
    return System(np.eye(count, k=-1), np.eye(count, 1), shares[:, 1:], shares[:, :1], dt_s)


def _pade(delay_s: float, dt_s: float) -> System:
    """Sampled by Tustin's rule, which keeps its gain at 1."""
    a, b = np.eye(4, k=1), np.eye(4)[:, 3:] / delay_s
    a[3] = np.negative(_PADE)
    a, c = a / delay_s, -2 * np.array([[0.0, _PADE[1], 0.0, _PADE[3]]])
    back = np.linalg.inv(np.eye(4) - 0.5 * dt_s * a)
    d = 1.0 + 0.5 * dt_s * c @ back @ b
    return System(2 * back - np.eye(4), dt_s * back @ b, c @ back, d, dt_s)


def _exponential(matrix: Array) -> Array:
    halvings = max(math.ceil(math.log2(abs(matrix).sum(axis=1).max() + 1e-300)) + 1, 0)
    total = term = np.eye(len(matrix))
    for order in range(1, 16):
        term = term @ matrix / (order * 2.0**halvings)
        total = total + term
    return np.linalg.matrix_power(total, 2**halvings)


def _along_diagonal(blocks: list[Array]) -> Array:
    whole, row, column = np.zeros(np.sum([block.shape for block in blocks], axis=0).tolist()), 0, 0
    for block in blocks:
        height, width = block.shape
        whole[row : row + height, column : column + width] = block
        row, column = row + height, column + width
    return whole

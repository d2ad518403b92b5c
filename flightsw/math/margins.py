"""How far a sampled loop is from instability. Its output is fed back to its input, negated."""
# Set-up only: this is not compiled.

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from flightsw.math.riccati import Array
from flightsw.math.system import System

# Slower growth than this is rounding, on a pole that nothing controls, such as a wheel's momentum.
_LEAST_GROWTH_PER_S = 0.01
_MOST_DB, _STEP_DB = 80.0, 2.0
_POINTS_PER_DECADE = 25


@dataclass(frozen=True)
class Crossing:
    """Where the loop's gain is 1."""

    frequency_rad_s: float
    lag_rad: float  # which would take it to −1, from 0 to 2π
    shares: Array  # how much each input takes part; the most is 1

    @property
    def phase_margin_deg(self) -> float:
        return math.degrees(min(self.lag_rad, math.tau - self.lag_rad))

    @property
    def delay_margin_s(self) -> float:
        return self.lag_rad / self.frequency_rad_s


def poles_rad_s(loop: System, gains: Array | float = 1.0) -> Array:
    """Those of the closed loop, as s = ln(z)/dt, with each input multiplied by its gain."""
    z = np.linalg.eigvals(loop.A - (loop.B * gains) @ loop.C).astype(complex)
    return np.asarray(np.log(z[abs(z) > 1e-9]) / loop.dt_s)


def is_stable(loop: System, gains: Array | float = 1.0) -> bool:
    return bool(poles_rad_s(loop, gains).real.max() < _LEAST_GROWTH_PER_S)


def gain_change_db(loop: System, inputs: Array, direction: int) -> float | None:
    """How far the gain of the marked inputs can go up (1) or down (−1) until stability changes."""

    def is_stable_at(change_db: float) -> bool:
        return is_stable(loop, 10 ** (direction * change_db * inputs / 20))

    as_it_is = is_stable_at(0.0)
    steps = np.arange(_STEP_DB, _MOST_DB, _STEP_DB).tolist()
    if (far := next((db for db in steps if is_stable_at(db) != as_it_is), None)) is None:
        return None
    near = far - _STEP_DB
    for _ in range(8):
        middle = 0.5 * (near + far)
        near, far = (middle, far) if is_stable_at(middle) == as_it_is else (near, middle)
    return float(0.5 * (near + far))


def frequencies_rad_s(loop: System, density: int = 1) -> Array:
    """Up to half the sampling rate, with points either side of each sharp resonance."""
    highest = 0.999 * math.pi / loop.dt_s
    lowest = min(0.02, 1e-3 * highest)
    count = round(density * _POINTS_PER_DECADE * math.log10(highest / lowest))
    poles = poles_rad_s(loop, 0.0)
    sharp = poles.imag[(poles.imag > lowest) & (abs(poles.real) < 0.1 * poles.imag)]
    extra = np.outer(sharp, [0.97, 0.998, 1.002, 1.03]).ravel()
    return np.unique(np.append(np.geomspace(lowest, highest, count), extra[extra < highest]))


def one_at_a_time(responses: Array) -> Array:
    """Each input's own loop, with the others closed."""
    sensitivity = np.linalg.inv(np.eye(responses.shape[1]) + responses)
    return np.asarray(1 / np.diagonal(sensitivity, axis1=1, axis2=2) - 1)


def crossings(response: Callable[[Array], Array], frequencies: Array) -> list[Crossing]:
    """Of each eigenvalue of the response, so these hold for a change in all inputs together."""
    values = np.linalg.eigvals(response(frequencies))
    sizes = np.log(np.sort(abs(values), axis=1) + 1e-300)
    found = []
    for row, rank in np.argwhere(sizes[:-1] * sizes[1:] < 0):
        before, after = sizes[row, rank], sizes[row + 1, rank]
        ratio = frequencies[row + 1] / frequencies[row]
        frequency = float(frequencies[row] * ratio ** (before / (before - after)))
        values, vectors = np.linalg.eig(response(np.array([frequency]))[0])
        which = np.argsort(abs(values))[rank]
        shares = abs(vectors[:, which])
        lag_rad = float(np.angle(values[which]) + math.pi)
        found.append(Crossing(frequency, lag_rad, shares / shares.max()))
    return found


def own_crossings(loop: System, index: int, frequencies: Array) -> list[Crossing]:
    """Of one input's own loop, with the others closed."""

    def response(at_rad_s: Array) -> Array:
        return one_at_a_time(loop.response(at_rad_s))[:, index, None, None]

    return crossings(response, frequencies)


def shares_at_the_edge(loop: System, gain: float) -> Array:
    """How much each input takes part in the swing that this gain only just keeps up."""
    poles = poles_rad_s(loop, gain)
    edge = poles[np.argmin(abs(poles.real - _LEAST_GROWTH_PER_S) / (abs(poles) + 1e-9))]
    values, vectors = np.linalg.eig(loop.response(np.array([edge / 1j]))[0])
    shares = abs(vectors[:, np.argmin(abs(gain * values + 1))])
    return np.asarray(shares / shares.max())

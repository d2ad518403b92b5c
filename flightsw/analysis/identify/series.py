"""Signals on one even grid of time. Each value is the mean over its step."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from flightsw.log.attitude import resample
from flightsw.log.reader import Array

STEP_S = 0.01
_PADDING = 256  # steps, for the slowest lag to die away


def from_readings(edges_s: Array, time_s: Array, values: Array) -> Array:
    """Of readings that are joined by straight lines."""
    fine_s = np.union1d(edges_s, time_s)
    fine = resample(fine_s, time_s, values)
    return from_held(edges_s, fine_s, (fine + np.roll(fine, -1, axis=0)) / 2)


def from_held(edges_s: Array, time_s: Array, values: Array) -> Array:
    """Of commands that each last until the next."""
    sums = np.cumsum(values[:-1] * np.diff(time_s)[:, None], axis=0)
    sums = np.concatenate([np.zeros_like(values[:1]), sums])
    return np.diff(resample(edges_s, time_s, sums), axis=0) / STEP_S


def without_spikes(readings: Array) -> Array:
    """Drops each row, of a time and then values, that lies far from its neighbours."""
    values = readings[:, 1:]
    if len(values) < 10:
        return readings
    near = sliding_window_view(np.pad(values, [(2, 2), (0, 0)], "edge"), 5, axis=0)
    steps = abs(np.diff(values, axis=0))
    least_step = np.where(steps > 0, steps, np.inf).min(axis=0)  # an encoder's count
    most = 5 * np.quantile(steps, 0.9, axis=0).max() + 2 * least_step
    return np.asarray(readings[(abs(values - np.median(near, axis=2)) <= most).all(axis=1)])


def slope(values: Array) -> Array:
    return np.asarray(np.gradient(values, STEP_S, axis=0))


def cross(a: Array, b: Array) -> Array:
    """Row by row, and far faster than NumPy's."""
    (ax, ay, az), (bx, by, bz) = a.T, b.T
    return np.stack([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx], axis=-1)


def window(half_width_s: float) -> Array:
    """A bell with smooth ends, which lets little noise through even after two derivatives."""
    half = round(half_width_s / STEP_S)
    bell = np.cos(np.arange(-half, half + 1) * np.pi / (2 * half + 2)) ** 4
    return np.asarray(bell / bell.sum())


def smooth(values: Array, half_width_s: float) -> Array:
    bell = window(half_width_s)
    padded = np.pad(values, [(len(bell) // 2,) * 2, (0, 0)], "edge")
    return np.column_stack([np.convolve(column, bell, "valid") for column in padded.T])


def lagged(values: Array, delay_s: Array, spread_s2: Array) -> Array:
    """Through a dead time and a first-order lag, which together have this mean delay.

    The spread is the lag's square. It may pass through zero, so that a fit can too.
    """
    count = len(values)
    size = 512 * ((count + 2 * _PADDING) // 512 + 1)
    padded = np.pad(values, [(_PADDING, size - count - _PADDING), (0, 0)], "edge")
    s = 2j * np.pi * np.fft.rfftfreq(size, STEP_S)[:, None]
    lag_s = np.sqrt(np.maximum(spread_s2, 0))
    gain = np.exp(s * (lag_s - delay_s)) / (1 + s * lag_s)
    gain = gain * (1 + s * s * np.minimum(spread_s2, 0) / 2)
    return np.fft.irfft(np.fft.rfft(padded, axis=0) * gain, axis=0)[_PADDING : _PADDING + count]


class Windows:
    """Means over overlapping stretches that are wholly usable.

    Taken of every term of an equation alike, they leave it true and take out most of the noise.
    """

    def __init__(self, usable: Array, half_width_s: float) -> None:
        self._bell = window(half_width_s)
        size = len(self._bell)
        starts = np.arange(0, max(len(usable) - size, 0), size // 5)
        unusable = np.concatenate([[0], np.cumsum(~usable)])
        self._starts = starts[unusable[starts + size] == unusable[starts]]
        self.time_s = STEP_S * (self._starts + size // 2)

    def __call__(self, values: Array) -> Array:
        stretches = sliding_window_view(values, len(self._bell), axis=0)
        return np.asarray(stretches[self._starts] @ self._bell)

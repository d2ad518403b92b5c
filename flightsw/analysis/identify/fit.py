"""Finds the unknowns that balance an equation, when its errors are not independent."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from flightsw.analysis.identify.series import Windows
from flightsw.log.reader import Array

SEGMENT_S = 2.0
LEAST_SEGMENTS = 4
_MOST_STEPS = 12
_NUDGE, _LONGEST_STEP = 1e-5, 2.0  # in spreads

Values = dict[str, Array]
Equation = Callable[[Values], Array]  # what is left over, at each time and on each axis
# By name: a first guess, and how far off that might be. Of an unknown that the data does not
# show, that is all that is known.
Unknowns = dict[str, Any]


@dataclass(frozen=True)
class Fit:
    values: Values
    half_widths: Values  # of the 95% intervals


def fit(
    equation: Equation,
    unknowns: Unknowns,
    windows: Windows,
    start: Values | None = None,
    instrument: Equation | None = None,
) -> Fit:
    """By Gauss and Newton. The intervals come from leaving out one segment at a time.

    Least squares is biased when noise or a disturbance is in the very signals that it explains by.
    The instrument is the same equation on like signals that are free of them, and only the part of
    the data that goes with those is then fitted.
    """
    scaled = _Scaled(unknowns)
    segments = np.flatnonzero(np.diff(windows.time_s // SEGMENT_S, prepend=-1))
    if len(segments) < LEAST_SEGMENTS:
        return Fit(scaled.values(scaled.zero), scaled.widths(scaled.zero + 2))
    x = scaled.zero if start is None else scaled.place(start)
    guides: Array | None = None
    for _ in range(_MOST_STEPS):
        left, slopes = _linearise(equation, scaled, x, windows)
        if instrument is not None and guides is None:
            guides = _linearise(instrument, scaled, x, windows)[1]
            guides = np.where(guides.any(axis=(0, 1)), guides, slopes)
        scatter = np.sqrt(np.mean(left**2, axis=0))
        scatter = np.maximum(scatter, 1e-2 * scatter.max() + 1e-8 * abs(slopes).max() + 1e-150)
        parts = [slopes, (slopes @ x - left)[:, :, None], *([] if guides is None else [guides])]
        data = np.concatenate(parts, axis=2) / scatter[:, None]
        blocks = [block.reshape(-1, data.shape[2]) for block in np.split(data, segments[1:])]
        grams = np.array([block.T @ block for block in blocks])
        solution, unseen = _solve(grams.sum(axis=0), len(x))
        step = solution - x
        x = x + step / max(1.0, abs(step).max() / _LONGEST_STEP)
        if (step**2 < 0.1 * np.diag(unseen)).all():
            break
    count = len(grams)
    others = [_solve(gram, len(x))[0] for gram in grams.sum(axis=0) - grams]
    variance = (count - 1) * np.var(others, axis=0) + np.diag(unseen @ unseen) + step**2
    student = 1.96 + 2.4 / (count - 1) + 3.9 / (count - 1) ** 2  # t at 97.5%
    return Fit(scaled.values(x), scaled.widths(student * np.sqrt(variance)))


class _Scaled:
    """The unknowns as one vector, counted in spreads from the first guess."""

    def __init__(self, unknowns: Unknowns) -> None:
        pairs = {name: np.broadcast_arrays(*map(np.atleast_1d, p)) for name, p in unknowns.items()}
        self._names = list(pairs)
        self._guesses, self._spreads = np.concatenate(list(pairs.values()), axis=1).astype(float)
        self._cuts = np.cumsum([len(guess) for guess, _ in pairs.values()])[:-1]
        self.zero = np.zeros(len(self._guesses))
        self.is_doubtful = self._spreads > 0

    def values(self, x: Array) -> Values:
        return self._named(self._guesses + self._spreads * x)

    def widths(self, x: Array) -> Values:
        return self._named(self._spreads * x)

    def place(self, values: Values) -> Array:
        change = np.concatenate([values[name] for name in self._names]) - self._guesses
        return np.asarray(change / np.where(self.is_doubtful, self._spreads, 1.0))

    def _named(self, vector: Array) -> Values:
        return dict(zip(self._names, np.split(vector, self._cuts), strict=True))


def _linearise(
    equation: Equation, scaled: _Scaled, x: Array, windows: Windows
) -> tuple[Array, Array]:
    left = windows(equation(scaled.values(x)))
    slopes = np.zeros((*left.shape, len(x)))
    for i in np.flatnonzero(scaled.is_doubtful):
        nudged = scaled.values(x + _NUDGE * (np.arange(len(x)) == i))
        slopes[:, :, i] = (windows(equation(nudged)) - left) / _NUDGE
    return left, slopes


def _solve(gram: Array, count: int) -> tuple[Array, Array]:
    """The gram is of the slopes, what they should add up to, and any guides."""
    prior, plain = np.eye(count), slice(count + 1)
    normal = gram[plain, plain]
    if len(gram) > count + 1:
        along = gram[count + 1 :, plain]
        normal = along.T @ np.linalg.solve(gram[count + 1 :, count + 1 :] + prior, along)
    unseen = np.linalg.inv(normal[:count, :count] + prior)
    return unseen @ normal[:count, count], unseen

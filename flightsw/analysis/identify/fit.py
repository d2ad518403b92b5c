"""Least squares on a time series whose errors are not independent."""

from dataclasses import dataclass

import numpy as np

from flightsw.log.reader import Array

SEGMENT_S = 2.0
LEAST_SEGMENTS = 4
_BIN_S = 0.05  # averaging keeps noise in the regressors from shrinking the estimates


@dataclass(frozen=True)
class Fit:
    values: Array
    half_widths: Array  # of the 95% intervals


def fit(
    time_s: Array, terms: Array, wanted: Array, spreads: Array, usable: Array | None = None
) -> Fit:
    """Solves terms · x = wanted + a constant of each segment's own.

    `terms` is (time, equation, unknown). `spreads` says how far from 0 each unknown might be,
    which is all that is known of one that the data does not show. The intervals come from leaving
    out one segment at a time, so they include whatever the model lacks.
    """
    data = np.concatenate([terms * spreads, wanted[:, :, None]], axis=2)
    kept = np.ones(len(time_s), bool) if usable is None else usable
    # A gap in the usable data starts a new segment too.
    labels = (time_s // SEGMENT_S + np.cumsum(~kept))[kept]
    parts = np.split(np.arange(len(time_s))[kept], np.flatnonzero(np.diff(labels)) + 1)
    blocks = [block for part in parts if len(block := _binned(time_s[part], data[part]))]
    if len(blocks) < LEAST_SEGMENTS:
        return Fit(np.zeros(len(spreads)), 2.0 * spreads)
    rows = np.vstack(blocks)
    plain = np.linalg.lstsq(rows[:, :-1], rows[:, -1], rcond=None)[0]
    scatter = max(float(np.std(rows[:, -1] - rows[:, :-1] @ plain)), 1e-9 * float(abs(rows).max()))
    grams = np.array([block.T @ block for block in blocks]) / max(scatter, 1e-150) ** 2
    whole, prior = grams.sum(axis=0), np.eye(len(spreads))
    solutions = [
        np.linalg.solve(g[:-1, :-1] + prior, g[:-1, -1]) for g in [whole, *(whole - grams)]
    ]
    count = len(blocks)
    unseen = np.linalg.inv(whole[:-1, :-1] + prior)
    variance = (count - 1) * np.var(solutions[1:], axis=0) + np.diag(unseen @ unseen)
    student = 1.96 + 2.4 / (count - 1) + 3.9 / (count - 1) ** 2  # t at 97.5%
    return Fit(solutions[0] * spreads, student * np.sqrt(variance) * spreads)


def _binned(time_s: Array, data: Array) -> Array:
    starts = np.flatnonzero(np.diff(time_s // _BIN_S, prepend=-np.inf))
    if len(starts) < 8:
        return np.empty(0)
    means = np.add.reduceat(data, starts) / np.diff([*starts, len(data)])[:, None, None]
    return np.asarray((means - means.mean(axis=0)).reshape(-1, data.shape[2]))


def integral(time_s: Array, values: Array) -> Array:
    """From the first time to each, by trapezoids."""
    steps = (values[1:] + values[:-1]).T * np.diff(time_s) / 2
    return np.concatenate([np.zeros_like(values[:1]), np.cumsum(steps.T, axis=0)])

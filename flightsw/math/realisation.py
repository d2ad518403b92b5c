"""Finds the linear system that a piece of code behaves as, from its answers to small nudges.

It needs no view of the code's state, so it works on anyone's. The method is Verhaegen's MOESP.
"""
# Set-up only: this is not compiled.

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from flightsw.math.riccati import Array
from flightsw.math.system import System

# The nudges' size, and how many steps of memory are looked for. Larger nudges rise above a
# solver's tolerance.
_TRIALS = ((1e-4, 6), (1e-2, 6), (1e-4, 20))
_NOISE_FLOORS = (1e-6, 1e-5, 1e-4, 1e-3, 3e-3, 1e-2, 3e-2)  # as shares of the answers
_SETTLING_STEPS = 4


def realise(
    answers: Callable[[Array], Array], scales: Array, dt_s: float, most_misfit: float
) -> System | None:
    """`answers` takes a row of inputs for each step of a fresh copy, and gives a row for each.

    The scales are the inputs' usual sizes beside each other. None means that no system fits.
    """
    for size, depth in _TRIALS:
        steps = _SETTLING_STEPS + depth * (len(scales) + 12)
        nudges = np.random.default_rng(0).uniform(-1, 1, (steps, len(scales)))
        # The difference drops any offset, any drift, and all terms of even order.
        outputs = 0.5 * (answers(size * scales * nudges) - answers(-size * scales * nudges)) / size
        if not np.isfinite(outputs).all():
            return None
        sizes = abs(outputs).max(axis=0)
        if not sizes.any():
            continue
        sizes = np.maximum(sizes, 1e-3 * sizes.max())
        if found := _fit(
            nudges[_SETTLING_STEPS:], outputs[_SETTLING_STEPS:] / sizes, depth, most_misfit
        ):
            a, b, c, d = found
            return System(a, b / scales, sizes[:, None] * c, sizes[:, None] * d / scales, dt_s)
    return None


def _fit(
    inputs: Array, outputs: Array, depth: int, most_misfit: float
) -> tuple[Array, Array, Array, Array] | None:
    """What a window of outputs has beyond its inputs' effect is the state's, or else is noise."""
    u, y, width = _windows(inputs, depth), _windows(outputs, depth), outputs.shape[1]
    effect = np.linalg.solve(u @ u.T, u @ y.T).T
    directions, sizes, _ = np.linalg.svd(y - effect @ u, full_matrices=False)
    moving = int((abs(outputs).max(axis=0) > 1e-3).sum())
    orders = [
        int((sizes > floor * np.linalg.norm(y, 2)).sum())
        for floor in _NOISE_FLOORS
        if floor <= most_misfit
    ]
    order = next((each for each in orders if each <= moving * depth // 2), None)
    if order is None:
        return None
    seen, unseen = directions[:, :order], directions[:, order:].T
    a = np.linalg.lstsq(seen[:-width], seen[width:], rcond=None)[0]
    rows = []
    for step in range(depth):
        now, later = step * width, (step + 1) * width
        through_state = unseen[:, later:] @ seen[: len(seen) - later]
        rows.append(np.hstack([unseen[:, now:later], through_state]))
    wanted = np.vstack(np.hsplit(unseen @ effect, depth))
    found = np.linalg.lstsq(np.vstack(rows), wanted, rcond=None)[0]
    return a, found[width:], seen[:width], found[:width]


def _windows(rows: Array, depth: int) -> Array:
    """A column for each run of that many rows."""
    windows = sliding_window_view(rows, depth, axis=0).transpose(2, 1, 0)
    return np.asarray(windows.reshape(depth * rows.shape[1], -1))

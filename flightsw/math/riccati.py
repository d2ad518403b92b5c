"""The gain of a linear-quadratic regulator."""
# Set-up only: this is not compiled.

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def lqr_gain(a: Array, b: Array, q: Array, r: Array) -> Array:
    """K such that u = −Kx makes ∫(xᵀQx + uᵀRu) least, for x' = Ax + Bu.

    The sign of the Hamiltonian matrix is −1 on its stable subspace, which gives Riccati's P.
    Newton's iteration for that sign needs no eigenvectors, so repeated poles do it no harm.
    """
    n = len(a)
    sign = np.block([[a, -b @ np.linalg.solve(r, b.T)], [-q, -a.T]])
    for _ in range(100):
        scaled = sign / np.exp(np.linalg.slogdet(sign)[1] / (2 * n))
        before, sign = sign, 0.5 * (scaled + np.linalg.inv(scaled))
        if abs(sign - before).max() <= 1e-13 * abs(sign).max():
            break
    shifted = sign + np.eye(2 * n)
    p = np.linalg.lstsq(shifted[:, n:], -shifted[:, :n], rcond=None)[0]
    gain: Array = np.linalg.solve(r, b.T @ (p + p.T) / 2)
    if not np.linalg.eigvals(a - b @ gain).real.max() < 0:
        raise np.linalg.LinAlgError("no gain makes it stable")
    return gain

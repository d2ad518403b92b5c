"""Seeded random numbers, drawn in blocks since NumPy is slow to give them singly."""

import math
from typing import Any, Final

import numpy as np

_BLOCK: Final = 1024


class Noise:
    """Each user has a stream of its own, so adding a sensor leaves the others' noise as it was."""

    def __init__(self, seed: int, stream: int) -> None:
        self._seed = [seed, stream]
        self._generator: Any = None
        self._block: list[float] = []

    def normal(self) -> float:
        if not self._block:
            self._generator = self._generator or np.random.default_rng(self._seed)
            self._block = self._generator.standard_normal(_BLOCK).tolist()
        return self._block.pop()

    def uniform(self) -> float:
        """From 0 to 1."""
        return 0.5 * (1.0 + math.erf(self.normal() / math.sqrt(2.0)))

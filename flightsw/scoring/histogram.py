"""Percentiles of a run of any length, in fixed memory."""

import math
from typing import Final

from librt.vecs import vec

_BINS_PER_E_FOLD: Final = 100.0  # so a percentile is good to 1%


class Histogram:
    def __init__(self) -> None:
        self._counts = vec[float]([0.0] * 3000)  # a list would box each count
        self._total = 0

    def add(self, value_ns: int) -> None:
        index = int(_BINS_PER_E_FOLD * math.log(float(value_ns))) + 1 if value_ns > 0 else 0
        self._counts[min(index, len(self._counts) - 1)] += 1.0
        self._total += 1

    def percentile_us(self, percent: float) -> float:
        remaining = self._total * percent / 100.0
        for index, count in enumerate(self._counts):
            remaining -= count
            if remaining <= 0.0:
                return 1e-3 * math.exp((index - 0.5) / _BINS_PER_E_FOLD) if index else 0.0
        return math.inf

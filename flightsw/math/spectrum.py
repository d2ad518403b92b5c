"""Welch's estimate of a spectrum, from readings that come a piece at a time."""
# Set-up only: this is not compiled.

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from flightsw.math.riccati import Array

_SHORTEST, _LONGEST = 32, 4096  # readings in a window


class Spectrum:
    def __init__(self) -> None:
        self.windows = 0
        self._size = 0
        self._step_s = 0.0
        self._power = np.zeros(1)

    def add(self, time_s: Array, values: Array) -> None:
        """The first piece that is long enough sets the window, and the rate of the readings."""
        if not self._size and len(values) >= 4 * _SHORTEST:
            steps_s = np.diff(time_s)
            self._step_s = float(steps_s[steps_s <= 5 * np.median(steps_s)].mean())  # no drop-outs
            self._size = min(1 << int(np.log2(len(values) // 4)), _LONGEST) * (self._step_s > 0)
        if self._size and len(values) >= self._size:
            windows = sliding_window_view(values, self._size)[:: self._size // 2]
            ramp = np.arange(self._size) - (self._size - 1) / 2
            trend = np.outer(windows @ ramp / (ramp @ ramp), ramp) + windows.mean(1, keepdims=True)
            spectra = np.fft.rfft((windows - trend) * self._taper())
            self._power = self._power + (abs(spectra) ** 2).sum(axis=0)
            self.windows += len(windows)

    def density(self) -> tuple[Array, Array]:
        """Frequencies in Hz, and the one-sided amplitude per √Hz at each."""
        scale = 2 * self._step_s / (self._taper() ** 2).sum() / self.windows
        return np.fft.rfftfreq(self._size, self._step_s)[1:-1], np.sqrt(scale * self._power[1:-1])

    def _taper(self) -> Array:
        return np.hanning(self._size + 1)[:-1]

"""The spectrum of each line of some plots against time."""

from collections.abc import Iterable
from dataclasses import replace

from flightsw.math.spectrum import Spectrum
from flightsw.pages.plots import Plot


class Spectra:
    def __init__(self) -> None:
        self._spectra: dict[tuple[str, str], Spectrum] = {}

    def add(self, plots: Iterable[Plot]) -> None:
        """They must not have been thinned."""
        for plot in plots:
            for line in plot.lines:
                self._spectra.setdefault((plot.title, line.label), Spectrum()).add(line.x, line.y)

    def of(self, plot: Plot) -> list[Plot]:
        """Nothing, if it had too few readings or they never changed."""
        unit = f"{plot.unit} per √Hz"
        found = Plot(f"{plot.title}: spectrum", unit, "frequency (Hz)", log_x=True, log_y=True)
        for line in plot.lines:
            if (spectrum := self._spectra[plot.title, line.label]).windows:
                frequencies_hz, density = spectrum.density()
                found.lines.append(replace(line, x=frequencies_hz, y=density))
        return [found] if any((line.y > 0).any() for line in found.lines) else []

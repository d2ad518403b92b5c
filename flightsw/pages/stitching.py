"""Joins the plots of a log's pieces. Each piece is thinned at once, so memory stays small."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from flightsw.pages.plots import MOST_POINTS, Join, Line, Plot, whole_turns_deg

_PAGE_POINTS = 900_000  # which take under 10 MB


class Stitched:
    def __init__(self, pages_share: float = 1.0) -> None:
        self.is_thinned = False
        self._points = pages_share * _PAGE_POINTS
        self._plots: dict[str, tuple[Plot, dict[str, list[Line]]]] = {}

    def add(self, plots: Iterable[Plot], share: float) -> None:
        """`share` is this piece's part of the whole time."""
        plots = list(plots)
        most = min(MOST_POINTS, self._points / max(len(plots), 1))
        for plot in plots:
            lines = self._plots.setdefault(plot.title, (replace(plot, lines=[]), {}))[1]
            for line in (line for line in plot.lines if len(line.x)):
                thin = line.thinned(max(int(share * most / len(plot.lines)), 4))
                self.is_thinned |= len(thin.x) < len(line.x)
                before = lines.setdefault(line.label, [])
                before.append(_going_on(before[-1], thin, plot.join) if before else thin)

    def plots(self) -> list[Plot]:
        return [
            replace(plot, lines=[_joined(pieces) for pieces in lines.values()])
            for plot, lines in self._plots.values()
            if lines
        ]


def _going_on(last: Line, line: Line, join: Join) -> Line:
    turns_deg = whole_turns_deg(line.y[0], last.y[-1])
    return replace(line, y=line.y + {"plain": 0.0, "angle": turns_deg, "sum": last.y[-1]}[join])


def _joined(pieces: list[Line]) -> Line:
    x, y = np.concatenate([p.x for p in pieces]), np.concatenate([p.y for p in pieces])
    return replace(pieces[0], x=x, y=y)

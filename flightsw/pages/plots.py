"""What a plot shows. browser/plots.js draws it, in a report and on the live page alike."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np

from flightsw.log.reader import Array

TIME = "time (s)"
MOST_POINTS = 60_000  # in one plot
# A band fills down to the line before it, which is its edge.
Style = Literal["solid", "thin", "thick", "faint", "dashed", "dots", "steps", "edge", "band"]
# How one stretch of a line goes on from the last: an angle by whole turns, a sum from its end.
Join = Literal["plain", "angle", "sum"]
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#666666", "#882255"]
COLOURS += ["#999933", "#332288", "#88ccaa", "#aa4499"]
BLUE, ORANGE, INK = COLOURS[0], COLOURS[1], "#1c1c1c"


@dataclass(frozen=True)
class Line:
    label: str
    x: Array
    y: Array
    colour: str
    style: Style

    def thinned(self, most: int) -> "Line":
        kept = peaks(self.y, most)
        return replace(self, x=self.x[kept], y=self.y[kept])


@dataclass
class Plot:
    """Plots with the same `x_label` and `group` zoom together."""

    title: str
    unit: str
    x_label: str = TIME
    group: str = ""
    log_x: bool = False
    log_y: bool = False
    y_bounds: tuple[float | None, float | None] = None, None  # of the first view
    limits: Sequence[float] = ()
    categories: Sequence[str] = ()  # names for x = 0, 1 and so on
    join: Join = "plain"
    lines: list[Line] = field(default_factory=list)

    def add(
        self,
        x: Array,
        values: Array,
        labels: Sequence[str],
        style: Style = "solid",
        colour: str | None = None,
    ) -> Self:
        """One line for each column."""
        for i, column in enumerate(np.atleast_2d(np.asarray(values, float).T)):
            self.lines.append(Line(labels[i], x, column, colour or colour_of(i), style))
        return self

    def as_json(self) -> dict[str, Any]:
        most = MOST_POINTS // max(len(self.lines), 1)
        lines = [line.thinned(most) for line in self.lines]
        xs = [packed(line.x) for line in lines]
        shared = list(dict.fromkeys(xs))
        return vars(self) | {
            "limits": sorted({float(limit) for limit in self.limits if abs(limit) < 1e30}),
            "xs": shared,
            "lines": [
                vars(line) | {"x": shared.index(x), "y": packed(line.y)}
                for line, x in zip(lines, xs, strict=True)
            ],
        }


def colour_of(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def whole_turns_deg(angle_deg: Array, wanted_deg: Array) -> Array:
    """What to add to an angle to bring it nearest to the wanted one. A gap gets nothing."""
    return np.asarray(360 * np.nan_to_num(np.round((wanted_deg - angle_deg) / 360)))


def packed(values: Array) -> str:
    """Single precision in base 64. What is too large for that is left as a gap."""
    drawable = np.where(abs(values) < 1e30, values, np.nan)
    return base64.b64encode(drawable.astype("<f4").tobytes()).decode()


def peaks(values: Array, most: int) -> Array:
    """The indices to draw: both ends, and the least and greatest of each stretch between."""
    if len(values) <= most:
        return np.arange(len(values))
    width = -(-len(values) // max(most // 2 - 1, 1))
    blocks = np.pad(values, (0, -len(values) % width), constant_values=np.nan).reshape(-1, width)
    is_number, starts = np.isfinite(blocks), np.arange(0, len(values), width)
    least = np.where(is_number, blocks, np.inf).argmin(axis=1)
    greatest = np.where(is_number, blocks, -np.inf).argmax(axis=1)
    return np.unique(np.concatenate([[0, len(values) - 1], starts + least, starts + greatest]))

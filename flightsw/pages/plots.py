"""The figures of a report, as SVG."""

import io
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flightsw.log.reader import Array

COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#666666", "#000000"]
COLOURS += ["#882255", "#999933", "#332288", "#88ccaa"]
_COLUMNS = 1200  # about one for each pixel


def new_axes(unit: str, x_label: str = "time (s)") -> Axes:
    figure = Figure(figsize=(10, 2.7))
    figure.subplots_adjust(left=0.1, right=0.84, bottom=0.17, top=0.94)
    axes = figure.add_subplot()
    axes.set_xlabel(x_label)
    axes.set_ylabel(unit)
    axes.grid(color="#e6e6e6")
    axes.set_axisbelow(True)
    axes.margins(x=0)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def draw(axes: Axes, time_s: Array, values: Array, labels: Sequence[str], **style: Any) -> None:
    """One line for each column. An empty label keeps a line out of the legend."""
    for i, column in enumerate(np.atleast_2d(values.T)):
        kept = _peaks(column)
        line = {"color": COLOURS[i % len(COLOURS)], "linewidth": 1.1, **style}
        drawable = np.where(abs(column[kept]) < 1e100, column[kept], np.nan)
        axes.plot(time_s[kept], drawable, label=labels[i] or None, **line)


def draw_limits(axes: Axes, limits: Sequence[float]) -> None:
    for i, limit in enumerate(sorted(set(limits))):
        axes.axhline(limit, color="#b00020", linestyle=":", label=None if i else "limit")


def to_svg(axes: Axes) -> str:
    count = len(axes.get_legend_handles_labels()[1])
    if count:
        size = "small" if count <= 10 else "xx-small"
        axes.legend(loc="upper left", bbox_to_anchor=(1.0, 1.03), frameon=False, fontsize=size)
    text = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure: Any = axes.figure
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
        )
    return text.getvalue()[text.getvalue().index("<svg") :]


def _peaks(values: Array) -> Array:
    """The indices to draw: the least and greatest of each column, so that no spike is lost."""
    width = len(values) // _COLUMNS
    if width < 3:
        return np.arange(len(values))
    whole = len(values) // width * width
    blocks, starts = np.nan_to_num(values[:whole]).reshape(-1, width), np.arange(0, whole, width)
    picks = [[0], starts + blocks.argmin(axis=1), starts + blocks.argmax(axis=1)]
    return np.unique(np.concatenate([*picks, np.arange(whole - 1, len(values))]))

"""A timing measurement's page."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter

from flightsw.analysis.timing.measure import Timing
from flightsw.analysis.timing.series import ALL_STAGES, Series
from flightsw.analysis.timing.summary import sentences, table_rows
from flightsw.pages import page
from flightsw.pages.plots import COLOURS, draw, new_axes, to_svg


def render_timing(timing: Timing, summary: dict[str, Any]) -> str:
    series, empty = timing.pooled(), timing.pooled(empty=True)
    header, *rows = table_rows(summary)
    parts = [page.banner(f"{text}.", "bad") for text in summary["problems"]]
    parts += [*map(page.paragraph, sentences(summary)), page.table(rows, header)]
    groups = {"Stages": {stage: series[stage] for stage in ALL_STAGES if stage in series}}
    if "lateness" in series:
        bare = {"empty loop": empty["lateness"]} if empty else {}
        groups["Wake-up lateness"] = {"flightsw": series["lateness"], **bare}
        groups["Period, sample age and sensor-to-actuator latency"] = {
            name.replace("_", " "): series[name]
            for name in ("period", "sample_age", "latency")
            if name in series
        }
    for title, group in groups.items():
        parts += [page.heading(title), to_svg(_tails(group))]
    if "lateness" in series:
        axes, lateness = new_axes("µs", "tick"), series["lateness"]
        draw(axes, np.arange(len(lateness)), lateness, [""])
        parts += [page.heading("Lateness, tick by tick"), to_svg(axes)]
    return page.page(f"Loop timing of {timing.config.name}", parts)


def _tails(group: Series) -> Axes:
    axes = new_axes("share of ticks above", "µs")
    for colour, (name, values) in zip(COLOURS, group.items(), strict=False):
        shares = np.geomspace(1, 1 / len(values), 400)
        limits_us = np.maximum(np.quantile(values, 1 - shares), 0.1)
        axes.plot([*limits_us, values.max()], [*shares, shares[-1]], label=name, color=colour)
    axes.set(xscale="log", yscale="log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(LogFormatter())
    axes.yaxis.set_major_formatter("{x:g}")
    return axes

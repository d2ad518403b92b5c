"""A timing measurement's page."""

from typing import Any

import numpy as np

from flightsw.analysis.timing.measure import Timing
from flightsw.analysis.timing.series import ALL_STAGES, Series
from flightsw.analysis.timing.summary import sentences, table_rows
from flightsw.pages import page
from flightsw.pages.plots import COLOURS, Plot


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
    plots = [_tails(title, group) for title, group in groups.items()]
    if "lateness" in series:
        lateness = series["lateness"]
        by_tick = Plot("Lateness, tick by tick", "µs", "tick")
        plots.append(by_tick.add(np.arange(len(lateness)), lateness, ["lateness"]))
    return page.page(f"Loop timing of {timing.config.name}", [*parts, *map(page.plot, plots)])


def _tails(title: str, group: Series) -> Plot:
    plot = Plot(title, "share of ticks above", "µs", group=title, log_x=True, log_y=True)
    for colour, (name, values) in zip(COLOURS, group.items(), strict=False):
        shares = np.geomspace(1, 1 / len(values), 400)
        limits_us = np.maximum(np.append(np.quantile(values, 1 - shares), values.max()), 0.1)
        plot.add(limits_us, np.append(shares, shares[-1]), [name], colour=colour)
    return plot

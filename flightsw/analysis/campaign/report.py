"""A campaign's page."""

import math
from collections.abc import Callable

import numpy as np

from flightsw.analysis.campaign.tally import Group, Tally, value_text
from flightsw.config.writer import rounded
from flightsw.pages import page
from flightsw.pages.facts import EFFORTS, RESPONSES
from flightsw.pages.plots import BLUE, ORANGE, Plot
from flightsw.scoring.score import ENVELOPE_BINS

_MEASURES = {
    "final_error_deg": ("final error", "°"),
    "rms_error_deg": ("RMS error", "°"),
    **RESPONSES,
    "effort_n_m_s": EFFORTS["effort_n_m_s"],
}


def render_campaign(tally: Tally, title: str, duration_s: float, again: str, worst: str) -> str:
    """`again` is the command that flies a case once its number is added, and `worst` a run."""
    error, verdict, *rest = tally.lines()
    tone: page.Tone = "good" if tally.is_checked and not tally.warned else "plain"
    parts = [page.lead(error), page.banner(verdict, tone if tally.passed == tally.cases else "bad")]
    parts += map(page.paragraph, rest)
    for key, groups in tally.groups.items():
        parts += [page.heading(f"For each value of {key}"), *_by_value(groups)]
    plots = [_scatter(tally, key) for key in tally.design.keys[:-1] if tally.points]
    if np.isfinite(tally.percentile_deg(0.5)).any():
        plots.insert(0, _envelope(tally, duration_s))
    parts += [page.heading("Errors"), *map(page.plot, plots)] if plots else []
    parts += [
        page.heading("To fly a case again"),
        page.paragraph("This writes its log and its report. Change the number for any other case."),
        page.code(f"{again} {tally.worst_first[0].case}"),
        page.paragraph("That is the worst case, which is the same as this run:"),
        page.code(worst),
        page.heading("The worst cases"),
        _worst_cases(tally),
    ]
    return page.page(f"Campaign on {title}", parts)


def _cells(measure: Callable[[str], float | None]) -> list[str]:
    values = [(measure(key), unit) for key, (_, unit) in _MEASURES.items()]
    return ["did not settle" if x == math.inf else page.number(x, unit) for x, unit in values]


def _by_value(groups: dict[str, Group]) -> list[str]:
    header = ["value", "passed", *(name for name, _ in _MEASURES.values()), "worst case"]
    rows = [
        [text, f"{group.passed} of {group.cases}", *_cells(group.mean), str(group.worst.case)]
        for text, group in groups.items()
    ]
    return [
        page.table(rows, header),
        page.paragraph("These are means over the cases that completed."),
    ]


def _worst_cases(tally: Tally) -> str:
    rows = [
        [
            str(each.case),
            "\n".join(f"{key} = {value_text(rounded(x, 4))}" for key, x in each.varied.items()),
            page.number(each.measures.get("rms_error_deg"), "°"),
            each.reason or each.outcome,
        ]
        for each in tally.worst_first
    ]
    return page.table(rows, ["case", "settings", "RMS error", "outcome"])


def _envelope(tally: Tally, duration_s: float) -> Plot:
    plot = Plot("Envelope of the true error", "degrees", log_y=True)
    time_s = (np.arange(ENVELOPE_BINS) + 0.5) * duration_s / ENVELOPE_BINS
    for low, high, labels in (0.0, 1.0, ["least", "all cases"]), (0.05, 0.95, ["5%", "5% to 95%"]):
        plot.add(time_s, tally.percentile_deg(low), labels[:1], "edge", BLUE)
        plot.add(time_s, tally.percentile_deg(high), labels[1:], "band", BLUE)
    plot.add(time_s, tally.percentile_deg(0.5), ["median"], colour=BLUE)
    if worst_deg := tally.worst_first[0].envelope_deg:
        plot.add(time_s, np.array(worst_deg), ["worst case"], colour=ORANGE)
    return plot


def _scatter(tally: Tally, key: str) -> Plot:
    values, errors_deg, passed = zip(*((v[key], e, p) for v, e, p in tally.points), strict=True)
    plot = Plot(f"True RMS error against {key}", "degrees", key, log_y=True)
    try:
        numbers = np.array(values, dtype=float).reshape(len(values), -1)
        x = numbers[:, 0] if numbers.shape[1] == 1 else np.linalg.norm(numbers, axis=1)
        plot.x_label += ", its size" * (numbers.shape[1] != 1)
    except (TypeError, ValueError):
        texts = list(map(value_text, values))
        plot.categories = list(dict.fromkeys(texts))
        x = np.array(list(map(plot.categories.index, texts)))
    passed_name = "passed" if tally.is_checked else "completed"
    for good, colour, name in (True, BLUE, passed_name), (False, ORANGE, "failed"):
        if (chosen := np.array(passed) == good).any():
            plot.add(x[chosen], np.array(errors_deg)[chosen], [name], "dots", colour)
    return plot

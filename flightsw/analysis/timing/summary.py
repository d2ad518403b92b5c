"""A measurement as JSON, as a table and in sentences."""

from typing import Any

from flightsw.analysis.timing.diagnosis import advice, limit
from flightsw.analysis.timing.measure import Timing
from flightsw.analysis.timing.series import ALL_STAGES, Series, missed_fraction, percentiles


def summarise(timing: Timing, problems: list[str]) -> dict[str, Any]:
    return {
        "outcome": "failed" if problems else "passed",
        "problems": problems,
        **timing.setting,
        "compiled": timing.compiled,
        **_figures(timing.pooled()),
        "empty_loop": _figures(timing.pooled(empty=True)),
        "limit": limit(timing),
        "advice": advice(timing),
    }


def _figures(series: Series) -> dict[str, Any]:
    figures: dict[str, Any] = {
        f"{name}_us": percentiles(values)
        for name, values in series.items()
        if name not in ("missed", "yardstick")
    }
    if "missed" in series:
        figures["missed_slots"] = int(series["missed"].sum())
        figures["missed_fraction"] = missed_fraction(series["missed"])
    return figures


def table_rows(summary: dict[str, Any]) -> list[list[str]]:
    rows = [["µs", "median", "99%", "99.9%", "worst"]]
    for prefix, figures in ("", summary), ("empty loop's ", summary["empty_loop"]):
        for key in (key for key in figures if key.endswith("_us")):
            name = key.removesuffix("_us").replace("_", " ")
            label = f"stage: {name}" if name in ALL_STAGES else prefix + name
            rows.append([label, *(f"{value:.1f}" for value in figures[key].values())])
    return rows


def sentences(summary: dict[str, Any]) -> list[str]:
    lines = []
    if "missed_slots" in summary:
        bare = summary["empty_loop"].get("missed_fraction")
        beside = "" if bare is None else f", and {bare:.2%} in the empty loop"
        lines.append(f"Missed slots: {summary['missed_fraction']:.2%}{beside}.")
    lines += [f"Limited by {summary['limit']}.", *(f"{tip}." for tip in summary["advice"])]
    return lines

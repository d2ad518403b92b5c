"""The estimates as JSON and as text."""

from typing import Any

import numpy as np

from flightsw.analysis.identify.balance import advise
from flightsw.analysis.identify.estimates import POOR_SHARE, Estimate, Identified
from flightsw.config.settings import Config

_AXES = {
    "inertia_kg_m2": [a + b for a in "xyz" for b in "xyz"],
    "com_offset_m": list("xyz"),
    "drag_n_m_s": list("xyz"),
}


def summarise(identified: Identified, config: Config) -> dict[str, Any]:
    found = identified.estimates
    summary: dict[str, Any] = {"com_offset_m": None}
    summary |= {key: estimate.values.tolist() for key, estimate in found.items()}
    summary["uncertainty_95"] = {key: e.half_widths.tolist() for key, e in found.items()}
    summary["undetermined"] = [name for name, *_, known in _entries(found, config) if not known]
    if "com_offset_m" not in found:
        summary["undetermined"] += (
            [] if config.body.free_axes == ["z"] else ["com_offset_m, which needs body.mass_kg"]
        )
    elif found["com_offset_m"].is_determined[:2].all():
        summary["balance"] = advise(config, found["com_offset_m"])
    return summary | {
        "unexplained": identified.unexplained,
        "poor_fit": max(identified.unexplained.values()) > POOR_SHARE,
        "rests_on": identified.rests_on,
        "warnings": identified.warnings,
    }


def table_rows(found: dict[str, Estimate], config: Config) -> list[list[str]]:
    return [["", "estimate", "95% within"]] + [
        [name, f"{value:.5g}", f"± {width:.2g}"] if known else [name, "not determined", ""]
        for name, value, width, known in _entries(found, config)
    ]


def _entries(found: dict[str, Estimate], config: Config) -> list[tuple[str, float, float, bool]]:
    entries = []
    for key, estimate in found.items():
        columns = map(np.ravel, (estimate.values, estimate.half_widths, estimate.is_determined))
        for i, (value, width, known) in enumerate(zip(*columns, strict=True)):
            part = _AXES[key][i] if key in _AXES else str(i + 1) * estimate.values.ndim
            if key not in _AXES or _matters(key, part, list(config.body.free_axes)):
                entries.append((f"{key} {part}".strip(), value, width, bool(known)))
    return entries


def _matters(key: str, axes: str, free_axes: list[str]) -> bool:
    """The bearings hide whatever acts only about a locked axis."""
    if key == "com_offset_m":
        return free_axes != ["z"] and free_axes != [axes]
    return set(axes) <= set(free_axes) and axes[0] <= axes[-1]


def remarks(summary: dict[str, Any]) -> list[str]:
    lines = _advice(summary["balance"]) if "balance" in summary else []
    if summary["undetermined"]:
        lines.append(
            f"The data cannot determine: {', '.join(summary['undetermined'])}. "
            "Each stays as it is configured. A longer flight may determine more."
        )
    lines.append(
        f"The fit leaves {max(summary['unexplained'].values()):.1%} of the torque unexplained. Its "
        f"scale rests on {summary['rests_on']}: an error there is not in the intervals."
    )
    return lines + [f"warning: {text}." for text in summary["warnings"]]


def _advice(balance: dict[str, Any]) -> list[str]:
    if balance.get("torque_after_n_m", 0.0) > balance["torque_before_n_m"] / 2 and all(
        abs(move["move_mm"]) < 0.5 for move in balance["moves"]
    ):
        return ["It is as well balanced as this flight can tell."]
    lines = [
        f"Move {move['name']} by {move['move_mm']:+.2f} mm along its axis."
        + " That is all its travel: add weight on that side, and measure again."
        * move["at_its_end"]
        for move in balance["moves"]
    ] or ["For advice on balancing, describe the sliders in [[trim_masses]]."]
    for when in (when for when in ("before", "after") if f"torque_{when}_n_m" in balance):
        last_s = balance.get(f"wheels_last_{when}_s")
        wheels = "" if last_s is None else f", which fills the wheels in {last_s / 60:,.1f} minutes"
        torque = f"{'at most ' * (when == 'after')}{balance[f'torque_{when}_n_m']:.2g} N·m"
        lines.append(f"{when.capitalize()}: a gravity torque of {torque} when level{wheels}.")
    return lines

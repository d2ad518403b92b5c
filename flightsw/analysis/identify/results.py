"""The estimates as JSON, as text, and as a configuration for both controller and plant."""

from typing import Any

import numpy as np

from flightsw.analysis.identify.balance import advise
from flightsw.analysis.identify.estimates import Estimate
from flightsw.config.settings import Config
from flightsw.config.writer import rounded
from flightsw.runtime.simulator import simulator_of
from flightsw.vehicle import Vehicle

_AXES = {"inertia_kg_m2": [a + b for a in "xyz" for b in "xyz"], "com_offset_m": list("xyz")}


def summarise(found: dict[str, Estimate], config: Config) -> dict[str, Any]:
    summary: dict[str, Any] = {"com_offset_m": None}
    summary |= {key: estimate.values.tolist() for key, estimate in found.items()}
    summary["uncertainty_95"] = {key: e.half_widths.tolist() for key, e in found.items()}
    summary["undetermined"] = [name for name, *_, known in _entries(found) if not known]
    if "com_offset_m" not in found:
        summary["undetermined"].append("com_offset_m, which needs body.mass_kg")
    elif found["com_offset_m"].is_determined[:2].all():
        summary["balance"] = advise(config, found["com_offset_m"])
    return summary


def table_rows(found: dict[str, Estimate]) -> list[list[str]]:
    return [["", "estimate", "95% within"]] + [
        [name, f"{value:.5g}", f"± {width:.2g}"] if known else [name, "not determined", ""]
        for name, value, width, known in _entries(found)
    ]


def _entries(found: dict[str, Estimate]) -> list[tuple[str, float, float, bool]]:
    entries = []
    for key, estimate in found.items():
        columns = map(np.ravel, (estimate.values, estimate.half_widths, estimate.is_determined))
        for i, (value, width, known) in enumerate(zip(*columns, strict=True)):
            part = _AXES[key][i] if key in _AXES else str(i + 1) * estimate.values.ndim
            if key != "inertia_kg_m2" or part[0] <= part[1]:
                entries.append((f"{key} {part}".strip(), value, width, bool(known)))
    return entries


def advice_lines(balance: dict[str, Any]) -> list[str]:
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


def overlay(found: dict[str, Estimate], config: Config) -> dict[str, Any]:
    """What was not determined stays as it is configured."""
    known = {key: e.values for key, e in found.items() if e.is_determined.all()}
    tables: dict[str, Any] = {"body": {}, "loop": {}, "wheels": {}}
    if "inertia_kg_m2" in known:
        tables["body"]["inertia_kg_m2"] = known["inertia_kg_m2"]
    lag_s = None
    if "delay_s" in known:  # in lockstep a sample has no age, but on the rig it is a period old
        lag_s = max(float(known["actuator_lag_s"]), 0.0)
        tables["loop"]["delay_s"] = max(float(known["delay_s"]), lag_s + 1e-9 * config.period_ns)
    wheels = Vehicle(config).reaction_wheels
    for key in ("viscous_n_m_s", "coulomb_n_m") if wheels else ():
        count, estimate, before = len(wheels), found[key], [getattr(w, key) for w in wheels]
        values = np.where(estimate.is_determined[:count], estimate.values[:count].clip(0), before)
        tables["wheels"][key] = values
    offset_m: list[float | None] = []
    if offset := found.get("com_offset_m"):
        offset_m = [
            x if ok else None
            for x, ok in zip(offset.values.tolist(), offset.is_determined, strict=True)
        ]
    tables |= simulator_of(config).as_identified(config, tables, offset_m, lag_s)
    return {name: rounded(table) for name, table in tables.items() if table}

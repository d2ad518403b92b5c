"""The words and tables of a run's report."""

from typing import Any

import numpy as np

from flightsw.config.expect import Expect
from flightsw.log.reader import Log
from flightsw.pages import page
from flightsw.scoring.moves import MOST_MOVES
from flightsw.scoring.verdict import describe_checks, judges_flight

# The name and the unit of each measure in a table.
RESPONSES = {"settling_time_s": ("settling", " s"), "overshoot_deg": ("overshoot", "°")}
EFFORTS = {
    "rms_torque_n_m": ("RMS torque", " N·m"),
    "peak_torque_n_m": ("peak torque", " N·m"),
    "effort_n_m_s": ("effort", " N·m·s"),
    "energy_j": ("energy", " J"),
}


def banners(log: Log, expect: Expect) -> list[str]:
    summary, end = log.summary, f"after {log['tick']['time_s'][-1]:.1f} s"
    if not summary:
        return [page.banner(f"The log ends {end} with no summary: the run was cut short.", "bad")]
    outcome, reason, misses = summary["outcome"], summary["reason"], summary["missed_expectations"]
    checked = expect.judged(summary["measures"]) if outcome == "completed" else []
    parts = [part["text"] for part in summary.get("failed_parts", [])]
    warnings = [*parts, *summary.get("warnings", [])]
    tone: page.Tone = "good" if judges_flight(checked) and not warnings else "plain"
    if misses or outcome not in ("completed", "interrupted"):
        tone = "bad"
    ending = f"{outcome} {end}" + (f" ({reason})" if reason else "")
    return [
        page.banner(f"{ending}. Expectations: {describe_checks(outcome, checked, misses)}.", tone),
        *(page.banner(f"Missed: {text}.", "bad") for text in misses),
        *(page.banner(f"{text}.", "warning") for text in warnings),
    ]


def overview(log: Log, faults: list[str]) -> str:
    tick, info = log["tick"], log.info
    notes = {
        "observer only": log.config["estimator"]["observer_only"],
        "shadow": info["shadow"],
        "lockstep": info["lockstep"],
    }
    law = f"{log.config['controller']['law']} at {log.config['loop']['rate_hz']:g} Hz"
    build = "compiled" if info["compiled"] else "interpreted"
    facts = [
        ("Law", ", ".join([law, *(note for note, applies in notes.items() if applies)])),
        ("Hardware", info["hardware"]),
        ("Saturated", f"{tick['saturated'].mean():.1%} of {len(tick['saturated'])} ticks"),
    ]
    if faults:
        facts.append(("Injected faults", ", ".join(faults)))
    if "timing" in log and not info["lockstep"]:
        median, high = np.percentile(log["timing"]["lateness_ns"], [50, 99]) / 1e3
        missed = f"{log['timing']['missed_slots'].sum()} slots missed"
        facts.append(("Lateness", f"median {median:.0f} µs, 99% {high:.0f} µs, {missed}"))
    facts.append(("Run", f"{info['started']}, flightsw {info['flightsw']} ({build})"))
    return page.table(facts)


def moves(log: Log, expect: Expect) -> list[str]:
    if not (found := log.summary.get("moves")):
        return []
    header = ["move", "begins", "size", "settling time", "overshoot", "error at its end"]
    about = (
        "A move begins with each new target. It has settled once the body stays within "
        f"{expect.settling_band_deg:g}° of that target."
    ) + f" Only the first {MOST_MOVES} are listed." * (len(found) == MOST_MOVES)
    rows = [[str(number), *_move_cells(move)] for number, move in enumerate(found, start=1)]
    return [page.paragraph(about), page.table(rows, header)]


def effort(log: Log) -> list[str]:
    measures = log.summary.get("measures", {})
    rows = [
        (name[0].upper() + name[1:], text)
        for key, (name, unit) in EFFORTS.items()
        if (text := page.number(measures.get(key), unit)) != "-"
    ]
    return [page.table(rows)] if rows else []


def _move_cells(move: dict[str, Any]) -> list[str]:
    settling_s, is_trajectory = move["settling_time_s"], move["is_trajectory"]
    return [
        f"{move['start_s']:.2f} s",
        "a trajectory" if is_trajectory else page.number(move["size_deg"], "°"),
        "did not settle" if settling_s is None else f"{settling_s:.2f} s",
        page.number(None if is_trajectory else move["overshoot_deg"], "°"),
        page.number(move["final_error_deg"], "°"),
    ]

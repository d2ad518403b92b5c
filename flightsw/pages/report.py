"""A run's report."""

import json

import numpy as np

from flightsw.config.expect import Expect
from flightsw.config.loader import blame, from_table
from flightsw.log.errors import errors_of
from flightsw.log.reader import Log, require_ticks
from flightsw.log.thinning import thinned
from flightsw.pages import page
from flightsw.pages.figures import figures
from flightsw.pages.plots import to_svg
from flightsw.runtime.simulator import simulator_of
from flightsw.scoring.verdict import describe_checks, describe_error, judges_flight
from flightsw.vehicle import Vehicle


def render_report(log: Log) -> str:
    require_ticks(log)
    with blame(log.path, {}):
        config = from_table(log.config, {})
    faults = simulator_of(config).fault_spans(config)
    facts = _facts(log, [text for text, _, _ in faults])
    log, rms_deg = thinned(log)
    parts = [
        page.lead(f"Error: {describe_error(*errors_of(log).final_deg(), rms_deg)}."),
        *_banners(log, config.expect),
        *(page.banner(f"Damaged log: {text}.", "bad") for text in log.damage),
        page.table(facts),
    ]
    vehicle, end_s = Vehicle(config), log["tick"]["time_s"][-1]
    for title, axes in figures(log, vehicle):
        for i, (_, *ends_s) in enumerate(faults if axes.get_xscale() == "linear" else []):
            span_s = min(ends_s[0], end_s), min(ends_s[1], end_s)
            axes.axvspan(*span_s, color="#b00020", alpha=0.08, label=None if i else "fault")
        parts += [page.heading(title), to_svg(axes)]
    parts += [
        page.heading("Events"),
        page.table((f"{time_s:.3f} s", text) for time_s, text in log.events),
        page.folded(
            "Effective configuration", json.dumps(log.config, indent=1, ensure_ascii=False)
        ),
    ]
    return page.page(config.name, parts)


def _banners(log: Log, expect: Expect) -> list[str]:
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


def _facts(log: Log, faults: list[str]) -> list[tuple[str, str]]:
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
    return [*facts, ("Run", f"{info['started']}, flightsw {info['flightsw']} ({build})")]

"""Sums up a loop that has ended."""

import math
from pathlib import Path

from flightsw.config.expect import Expect
from flightsw.flight.safety.faults import ACTUATOR, LOST_CONTROL, NEVER_ARMED
from flightsw.math.quaternion import Quat
from flightsw.parts.finding import STUCK_ON
from flightsw.runtime.backends import Request
from flightsw.runtime.loop.loop import Loop
from flightsw.runtime.result import Outcome, Result
from flightsw.version import is_compiled

_FAR_DEG = 5.0
UNCONFIRMED = "the stop was not confirmed. Check that the rig has stopped"


def summarise(
    loop: Loop,
    request: Request,
    expect: Expect,
    path: Path,
    lost: str,
    confirmed: bool,
    wall_s: float,
) -> Result:
    def error_deg(q: Quat) -> float | None:
        error = loop.tick.controller.error_rad(q)
        return math.degrees(error) if error is not None and math.isfinite(error) else None

    pace = loop.record.pace
    outcome, reason = _outcome(loop, lost, confirmed)
    truth = loop.record.truth if loop.hardware.truth_fields[:1] == ["q[4]"] else []
    measures, is_complete = _measures(loop, request), outcome == "completed"
    return Result(
        outcome=outcome,
        reason=reason,
        stop_confirmed=confirmed and not stuck_on(loop),
        log_path=path,
        ticks=pace.ticks,
        duration_s=loop.time_ns / 1e9,
        missed_slots=pace.missed_slots,
        loop_wall_s=wall_s,
        lateness_p50_us=round(pace.lateness.percentile_us(50), 2),
        lateness_p99_us=round(pace.lateness.percentile_us(99), 2),
        compute_p50_us=round(pace.compute.percentile_us(50), 2),
        final_error_deg=error_deg(loop.tick.state.q),
        final_true_error_deg=error_deg((truth[0], truth[1], truth[2], truth[3])) if truth else None,
        compiled=is_compiled(),
        measures={key: value if math.isfinite(value) else None for key, value in measures.items()},
        missed_expectations=expect.misses(measures) if is_complete else [],
        checked_expectations=expect.judged(measures) if is_complete else [],
        warnings=[] if request.shadow else _warnings(loop, measures, expect),
        failed_parts=[
            {"name": f.name, "fault": f.kind, "strength": round(f.strength, 2), "text": str(f)}
            for f in loop.tick.health.findings.values()
        ],
        traceback=fault.traceback() if (fault := loop.tick.supervisor.fault) else "",
        envelope_deg=loop.record.score.envelope_deg,
        moves=[m.as_json() for m in loop.record.score.moves.kept if "overshoot_deg" in measures],
    )


def stuck_on(loop: Loop) -> str:
    """What no stop can turn off, or nothing."""
    return "; ".join(str(f) for f in loop.tick.health.findings.values() if f.kind == STUCK_ON)


def _outcome(loop: Loop, lost: str, confirmed: bool) -> tuple[Outcome, str]:
    stuck = stuck_on(loop)
    if fault := loop.tick.supervisor.fault:
        return "safety-stop", str(fault) if stuck in fault.detail else f"{fault}. {stuck}"
    if stuck:
        return "safety-stop", f"{ACTUATOR}: {stuck}"
    if lost or not confirmed:
        return "link-lost", lost or UNCONFIRMED
    if loop.stop_request:
        return "interrupted", loop.stop_request
    if loop.tick.supervisor.wants_arm and not loop.tick.senses.is_ready():
        why = loop.tick.senses.bad_data or "its sensors were still being checked. Run for longer"
        return "safety-stop", f"{NEVER_ARMED}: {why}"
    if loop.tick.controller.is_astray():
        return "safety-stop", f"{LOST_CONTROL}: it ended with the error over safety.max_error_deg"
    return "completed", ""


def _warnings(loop: Loop, measures: dict[str, float], expect: Expect) -> list[str]:
    supervisor, start_up = loop.tick.supervisor, loop.tick.start_up
    is_waiting = supervisor.wants_arm and not start_up.allows_arming(loop.time_ns)
    if (is_waiting or start_up.is_running) and not start_up.has_ended:
        ready_s = start_up.quiet_s + start_up.length_s
        return [
            f"the law never started, since the rig takes {ready_s:g} s to start. Run for longer"
        ]
    if not supervisor.arming:
        return ["it was never armed, so nothing was flown"]
    texts = loop.record.score.concerns.texts(measures.get("saturated_fraction", 0.0))
    if loop.tick.allocator.users and measures.get("saturated_fraction", 0.0) > 0.5:
        texts.insert(0, "your allocator's efforts mostly gave another torque than was asked for")
    texts = [*filter(None, [loop.tick.controller.concern]), *texts]
    texts += [drive.concern for drive in loop.tick.allocator.drives if drive.concern]
    error_deg = measures.get("final_error_deg", 0.0)
    if error_deg > max(_FAR_DEG, expect.final_error_deg or 0.0) and not supervisor.fault:
        why = ", with the target still on its way" * loop.tick.controller.is_slewing()
        texts.insert(0, f"it ended far from its target: {error_deg:.1f}° off{why}")
    return texts


def _measures(loop: Loop, request: Request) -> dict[str, float]:
    pace = loop.record.pace
    measures = {} if request.shadow else loop.record.score.measures(loop.tick)
    measures["compute_p99_us"] = pace.compute.percentile_us(99)
    if not request.lockstep:
        measures["lateness_p99_us"] = pace.lateness.percentile_us(99)
        measures["latency_p99_us"] = pace.latency.percentile_us(99)
        measures["missed_fraction"] = pace.missed_slots / max(pace.missed_slots + pace.ticks, 1)
    return measures

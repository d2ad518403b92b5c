"""The order of the checks. Nothing is armed unless all before it has passed."""

from dataclasses import replace
from typing import Any

from flightsw.bringup.preflight.finding import Finding, all_passed
from flightsw.bringup.preflight.link import check_link
from flightsw.bringup.preflight.nudges import Nudger, Script, open_loop_s, wait
from flightsw.bringup.preflight.sensors import REST_S, SensorWatch
from flightsw.bringup.preflight.stalls import StallWatch
from flightsw.bringup.preflight.upright import foreseen_fall, seen_fall
from flightsw.config.settings import Config
from flightsw.errors import FlightswError, PortError
from flightsw.flight.orders import Arm
from flightsw.math.vector import ZERO, times
from flightsw.runtime.flight import fly
from flightsw.runtime.loop.loop import Loop
from flightsw.runtime.plan import Plan
from flightsw.runtime.simulator import simulator

_ROCKING_S = 6.0
_LETTING_GO_S = 2.5
_ARMING_S = 5.0
_POSES_DEG = [(12.0, 0.0, 0.0), (12.0, 0.0, 20.0), (12.0, 12.0, 20.0), ZERO, ZERO]
_SWINGS_DEG = [(12.0, 12.0, 20.0), (-12.0, -12.0, -20.0), (12.0, 12.0, 20.0), ZERO, ZERO]


def preflight_overrides(config: Config) -> dict[str, Any]:
    """In simulation a hand does what the prompts ask of the user."""
    mount = config.body.mount()
    poses = [times(mount.mask, pose) for pose in (_SWINGS_DEG if mount.count == 1 else _POSES_DEG)]
    return {"loop.duration_s": 120, **simulator().moved_by_hand([list(pose) for pose in poses])}


def preflight(plan: Plan, nudge: bool, log: str | None, overwrite: bool) -> list[Finding]:
    try:
        findings = check_link(plan.config, plan.request)
    except PortError:
        raise
    except FlightswError as error:
        return [Finding("devices", "failed", str(error).rstrip("."))]
    script: Script | None = None
    finished = False
    stalls = StallWatch(plan.config)

    def operator(loop: Loop) -> None:
        nonlocal script, finished
        stalls.add(loop.sample)
        script = script or _script(loop, plan, nudge, findings)
        if next(script, True):
            finished, loop.end_ns = True, loop.time_ns

    result = fly(replace(plan, arms=False), log, overwrite, quiet=False, operator=operator)
    if not plan.request.lockstep:
        findings += stalls.findings()
    if result.outcome != "completed" or not finished:
        findings.append(Finding("run", "failed", f"it ended early: {result.reason or 'too slow'}"))
    return findings


def _script(loop: Loop, plan: Plan, nudge: bool, findings: list[Finding]) -> Script:
    watch = SensorWatch(plan.config)
    free = plan.tick.vehicle.free_axes
    axes = "each axis in turn" if len(free) == 3 else " and then ".join(free)
    prompts = {"hold the rig still": REST_S, f"rock it by 15° about {axes}": _ROCKING_S}
    for prompt, duration_s in prompts.items():
        loop.event(prompt)
        for _ in wait(loop, duration_s):
            watch.add(loop.sample)
            yield
    findings += watch.findings()
    fall = foreseen_fall(plan.tick.vehicle, open_loop_s(loop))
    if not (nudge and all_passed(findings)):
        why = "Mend what failed first" if nudge else fall or "Add --arm to nudge each one"
        findings.append(Finding("actuators", "warning", f"not checked. {why}"))
        return
    if not fall:
        loop.event("level it, let go and stand clear")
        yield from wait(loop, _LETTING_GO_S)
    if fall := fall or seen_fall(loop.tick.state, plan.config.safety):
        findings.append(Finding("actuators", "failed", f"not checked, and never armed. {fall}"))
        return
    nudger = Nudger(loop, plan.config, findings)
    nudger.rest()
    loop.orders.append(Arm())
    for _ in wait(loop, _ARMING_S):
        if loop.tick.command.arming:
            yield from wait(loop, 0.1)
            yield from nudger.run()
            return
        yield
    findings.append(Finding("actuators", "failed", "not checked, since the rig did not arm"))

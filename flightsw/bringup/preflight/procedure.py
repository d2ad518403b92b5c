"""The order of the checks. Nothing is armed unless all before it has passed."""

from dataclasses import replace

from flightsw.bringup.preflight.finding import Finding, all_passed
from flightsw.bringup.preflight.link import check_link
from flightsw.bringup.preflight.nudges import Nudger, Script, wait
from flightsw.bringup.preflight.sensors import REST_S, SensorWatch
from flightsw.bringup.preflight.stalls import StallWatch
from flightsw.errors import FlightswError, PortError
from flightsw.flight.orders import Arm
from flightsw.runtime.flight import fly
from flightsw.runtime.loop.loop import Loop
from flightsw.runtime.plan import Plan
from flightsw.runtime.simulator import simulator

_ROCKING_S = 6.0
_LETTING_GO_S = 2.5
# In simulation a hand does what the prompts ask of the user.
OVERRIDES = {
    "loop.duration_s": 120,
    **simulator().moved_by_hand([[12, 0, 0], [12, 0, 20], [12, 12, 20], [0, 0, 0], [0, 0, 0]]),
}


def preflight(plan: Plan, nudge: bool, log: str | None, overwrite: bool) -> list[Finding]:
    try:
        findings = check_link(plan.config, plan.request)
    except PortError:
        raise
    except FlightswError as error:
        return [Finding("devices", "failed", str(error).rstrip("."))]
    script: Script[None] | None = None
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


def _script(loop: Loop, plan: Plan, nudge: bool, findings: list[Finding]) -> Script[None]:
    watch = SensorWatch(plan.config)
    prompts = {"hold the rig still": REST_S, "rock it by 15° about each axis in turn": _ROCKING_S}
    for prompt, duration_s in prompts.items():
        loop.event(prompt)
        for _ in wait(loop, duration_s):
            watch.add(loop.sample)
            yield
    findings += watch.findings()
    if not (nudge and all_passed(findings)):
        why = "Mend what failed first" if nudge else "Add --arm to nudge each one"
        findings.append(Finding("actuators", "warning", f"not checked. {why}"))
        return
    nudger = Nudger(loop, plan.config, findings)
    loop.event("level it, let go and stand clear")
    yield from wait(loop, _LETTING_GO_S)
    nudger.drive([0.0] * len(plan.tick.vehicle.channels))
    loop.orders.append(Arm())
    yield from wait(loop, 0.1)
    yield from nudger.run()

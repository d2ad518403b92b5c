"""One run from start to end: check, open, fly, stop, close."""

import json
import os
import platform
import re
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, closing, redirect_stderr, redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

from flightsw.config.loader import to_json, users_code
from flightsw.config.settings import Config
from flightsw.config.types import Table
from flightsw.errors import LinkError, UsageError
from flightsw.flight.orders import Arm
from flightsw.flight.safety.faults import LAW_FAILED, Fault
from flightsw.guard.calls import dismiss, in_flight
from flightsw.guard.ending import Ending
from flightsw.hal import Hardware, arming_refusal, has_slow_link, source_of
from flightsw.log import ulog
from flightsw.log.sinks import DirectSink, ProcessSink, Sink, check_new_file, create_file
from flightsw.runtime.backends import Request, open_hardware
from flightsw.runtime.briefing import briefing
from flightsw.runtime.law_guard import Printer, Sweeper
from flightsw.runtime.loop.loop import Loop
from flightsw.runtime.loop.pacer import SPIN_NS, Pacer, RealTimePacer, WallClock
from flightsw.runtime.loop.prompt import prompt_for
from flightsw.runtime.loop.record import Record
from flightsw.runtime.plan import Plan
from flightsw.runtime.realtime import real_time
from flightsw.runtime.result import Result
from flightsw.runtime.signals import on_stop_signal
from flightsw.runtime.simulator import simulator_of
from flightsw.runtime.solver import ProcessSolver
from flightsw.runtime.summary import UNCONFIRMED, stuck_on, summarise
from flightsw.runtime.tuning.review import review, rig_model
from flightsw.version import VERSION, is_compiled

# A log's file. None is a new one in logs/, and False keeps it in memory.
Destination = str | Path | Literal[False] | None


def fly(
    plan: Plan,
    log: Destination,
    overwrite: bool = False,
    quiet: bool = True,
    operator: Callable[[Loop], None] | None = None,
) -> Result:
    """The operator is called after each tick, and may give the loop orders."""
    if log is False:
        with open(os.memfd_create("flightsw-log"), "rb") as memory:  # noqa: PTH123
            name = f"/proc/{os.getpid()}/fd/{memory.fileno()}"
            return fly(plan, name, True, quiet, operator).without_file()
    config, request = plan.config, plan.request
    path = _default_log_path(config.name) if log is None else Path(log)
    check_new_file(path, overwrite)
    doubts = _review(plan, quiet)
    with ExitStack() as held:
        solver = None
        if plan.tick.laws.has_slow_users_law() and not request.lockstep:
            solver = held.enter_context(closing(ProcessSolver(plan.tick.laws)))
            plan.tick.laws.await_answers(solver)
        opened = held.enter_context(closing(open_hardware(config, request)))
        if plan.arms and (refusal := arming_refusal(opened)):
            raise UsageError(refusal)
        file = create_file(path, overwrite)
        sink = DirectSink(file) if request.lockstep else ProcessSink(file)
        try:
            loop = make_loop(plan, opened, sink, quiet, doubts)
            sweeper = Sweeper() if _has_users_code(loop, config) else None
            loop.operators = [each for each in (plan.saboteur, solver, sweeper, operator) if each]
            if plan.arms:
                loop.orders.append(Arm())
            elif not (request.shadow or operator):
                loop.event("staying disarmed. Add --arm to drive the rig")
            result = _fly(loop, config, request, path)
        finally:
            log_loss = sink.close()
            dismiss()
    return replace(result, log_loss=log_loss, gain_warnings=doubts)


def _review(plan: Plan, quiet: bool) -> list[str]:
    if not plan.is_reviewed:
        return []
    model = rig_model(plan.config, plan.tick, plan.request.is_simulated)
    doubts = review(model, plan.tick.laws.recipes)
    for text in doubts if quiet and not plan.request.is_simulated else []:
        warnings.warn(text, stacklevel=4)  # a script must hear of it before a real rig moves
    return doubts


def _has_users_code(loop: Loop, config: Config) -> bool:
    drivers = any(table.has_users_code() for table in config.tables(Table))
    return loop.tick.laws.has_users_code() or drivers or bool(users_code(config))


def looks_before_arming(config: Config, request: Request) -> bool:
    """A simulated rig starts when it is told to, unless it rests with a bias or needs a filter."""
    has_filter = config.estimator.attitude.startswith("filter")
    return not request.is_simulated or has_filter or simulator_of(config).has_bias_at_rest()


def _default_log_path(name: str) -> Path:
    name = name.encode(encoding := sys.getfilesystemencoding(), "ignore").decode(encoding)
    stem = re.sub(r"[^\w-]+", "-", name).strip("-")[:60] + time.strftime("-%Y%m%d-%H%M%S")
    # The process id keeps runs apart that start in the same second.
    path, count = Path("logs") / f"{stem}-{os.getpid()}.ulg", 1
    while os.path.lexists(path):
        count += 1
        path = path.with_stem(f"{stem}-{os.getpid()}-{count}")
    return path


def make_loop(plan: Plan, hardware: Hardware, sink: Sink, quiet: bool, doubts: list[str]) -> Loop:
    config, request, tick = plan.config, plan.request, plan.tick
    source = source_of(hardware) if config.loop.act_at_once and not request.lockstep else None
    info = {
        "flightsw": VERSION,
        "compiled": is_compiled(),
        "python": platform.python_version(),
        "machine": f"{platform.system()} {platform.release()} {platform.machine()}",
        "started": time.strftime("%Y-%m-%d %H:%M:%S %z"),
        "hardware": hardware.description,
        "lockstep": request.lockstep,
        "shadow": request.shadow,
        "law_holds": tick.laws.law.holds,
        "looks_before_arming": looks_before_arming(config, request),
        "slow_link": has_slow_link(hardware),
        "acts_at_once": source is not None,
    }
    if info["looks_before_arming"]:
        tick.senses.look_before_arming()
    if info["slow_link"]:
        tick.senses.allow_for_slow_link()
    clock, period_ns = WallClock(SPIN_NS[config.loop.wait]), config.period_ns
    pacer = Pacer(period_ns) if request.lockstep else RealTimePacer(period_ns, clock)
    facts = {"config": to_json(config), "info": json.dumps(info)}
    loop = Loop(
        tick, hardware, pacer, Record(config, tick, hardware.truth_fields, sink, facts, quiet)
    )
    if source is not None:
        loop.prompt = prompt_for(source, clock, period_ns)
    if request.times_stages or not request.lockstep:
        loop.time_stages()
    loop.event(f"{'shadowing' if request.shadow else 'connected to'} {hardware.description}")
    if config.loop.act_at_once and source is None and not request.lockstep:
        loop.event("on this link each command fetches the next sample, which is then a period old")
    for warning in [*hardware.warnings, *doubts]:
        loop.event(f"warning: {warning}")
    for line in briefing(config, tick, plan.is_cut_short):
        loop.event(line)
    return loop


def _fly(loop: Loop, config: Config, request: Request, path: Path) -> Result:
    lost = ""
    with ExitStack() as flight:
        flight.enter_context(on_stop_signal(loop.request_stop))
        if _has_users_code(loop, config):
            rescue = partial(_rescue, loop, config, request, path, time.monotonic())
            limit_s = None if request.lockstep else max(1e-9 * config.timeout_ns, 1.0)
            flight.enter_context(in_flight(limit_s, rescue))
            if not request.lockstep:  # with no deadline, a law may print as it likes
                printer: Any = Printer(loop.record.recorder.sink.show)
                flight.enter_context(redirect_stdout(printer))
                flight.enter_context(redirect_stderr(printer))
        if not request.lockstep:
            granted = flight.enter_context(real_time(config.loop))
            loop.event("real time: " + ", ".join(f"{k} {v}" for k, v in granted.items()))
        started_s = time.monotonic()
        try:
            loop.run(config.loop.duration_s)
        except LinkError as error:
            lost = str(error)
            loop.event(f"error: {lost}")
        finally:
            wall_s = time.monotonic() - started_s
            confirmed = _stop(loop)
    return _record(loop, summarise(loop, request, config.expect, path, lost, confirmed, wall_s))


def _stop(loop: Loop) -> bool:
    confirmed = loop.hardware.stop()
    trouble = stuck_on(loop) or ("" if confirmed else UNCONFIRMED)
    loop.event(f"error: {trouble}" if trouble else "stop confirmed")
    if (fault := loop.tick.supervisor.fault) and (calls := fault.traceback()):
        loop.event(calls)
    loop.record.console.clear()
    loop.record.recorder.flush(loop.time_ns)
    return confirmed


def _record(loop: Loop, result: Result) -> Result:
    loop.record.recorder.add_message(ulog.fact("summary", json.dumps(result.as_json())))
    loop.record.recorder.flush(loop.time_ns)
    return result


def _rescue(
    loop: Loop, config: Config, request: Request, path: Path, started_s: float, complaint: str
) -> Ending:
    """Ends the flight from another thread, since the loop's own will never come back."""
    noun = complaint.split()[1]  # it begins as in "the estimator mine.py:Ekf"
    loop.tick.supervisor.trip(Fault(noun if noun in users_code(config) else LAW_FAILED, complaint))
    for text in loop.tick.supervisor.events:
        loop.record.recorder.add_message(ulog.event(loop.time_ns, text))
    confirmed, wall_s = _stop(loop), time.monotonic() - started_s
    result = _record(loop, summarise(loop, request, config.expect, path, "", confirmed, wall_s))
    result = replace(result, log_loss=loop.record.recorder.sink.close())
    loop.hardware.close()
    stop = "The motors are stopped" if confirmed else "Check that the rig has stopped"
    message = f"{complaint}. {stop}, and the log is {path}."
    return Ending(message, result.exit_status, {**result.as_json(), "report": None})

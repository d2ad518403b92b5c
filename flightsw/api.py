"""`flightsw.run` and `flightsw.replay`, which do as those commands do."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from flightsw.config.loader import CODE_KEYS, load_config
from flightsw.errors import ConfigError, FlightswError, UsageError
from flightsw.laws.registry import is_built_in
from flightsw.log.reader import Log, read_log
from flightsw.log.replay import first_difference
from flightsw.runtime.backends import Request
from flightsw.runtime.code import Code
from flightsw.runtime.flight import Destination, fly
from flightsw.runtime.plan import Plan, make_plan
from flightsw.runtime.result import Result
from flightsw.runtime.simulator import simulator, simulator_of

# A run that waits for its operator holds still once armed, and goes on until it is stopped.
_WAITING: dict[str, Any] = {"loop.duration_s": None, "target.schedule": []}


def run(
    config: str | Path,
    *,
    law: Any = None,
    estimator: Any = None,
    allocator: Any = None,
    target: Any = None,
    hardware: str = "sim",
    port: str | None = None,
    arm: bool = False,
    fast: bool = False,
    observer_only: bool = False,
    shadow: bool = False,
    listen: bool = False,
    duration_s: float | None = None,
    overrides: Mapping[str, Any] | None = None,
    faults: Sequence[str] = (),
    log: Destination = None,
    overwrite: bool = False,
    quiet: bool = True,
) -> Result:
    """Flies a configuration, as `flightsw run` does. `overrides` maps --set's keys to values.

    The law, the estimator and the allocator are classes, and the target is a function of time.
    With `log=False` the log is kept in memory alone.
    """
    code = Code(law=law, estimator=estimator, allocator=allocator, target=target)
    flags = {"loop.duration_s": duration_s, "estimator.observer_only": observer_only or None}
    overrides = {
        **(_WAITING | simulator().HELD_UNTIL_ARMED if listen and not arm else {}),
        **(overrides or {}),
        **{key: v for key, v in flags.items() if v is not None},
    }
    if target is not None and overrides.get("target.schedule") == []:
        del overrides["target.schedule"]
    overrides |= code.overrides
    if faults:
        listed = [faults] if isinstance(faults, str) else list(faults)
        overrides |= simulator_of(load_config(config, overrides)).with_faults(listed)
    if listen and fast:
        raise UsageError("an operator needs real time. Leave out --fast.")
    with code.at_hand():
        plan = make_plan(config, overrides, Request(hardware, fast, shadow), port, arm)
    if plan.config.safety.dead_man_s and plan.arms and not (fast or listen):
        raise ConfigError("safety.dead_man_s", "needs an operator. Add --listen or --ground.")
    if listen:
        return _fly_listening(replace(plan, arms=arm), str(config), log, overwrite, quiet)
    return fly(plan, log, overwrite, quiet)


def replay(
    log: Log | str | Path,
    *,
    law: Any = None,
    estimator: Any = None,
    allocator: Any = None,
    target: Any = None,
) -> str | None:
    """Runs a log's inputs through the tick again. Returns the first difference, if there is one."""
    code = Code(law=law, estimator=estimator, allocator=allocator, target=target)
    log = log if isinstance(log, Log) else read_log(Path(log), keep_damaged=True)
    logged = [log.config.get(key.partition(".")[0], {}).get("code") for key in CODE_KEYS.values()]
    logged[0] = None if is_built_in(name := log.config["controller"]["law"]) else name
    for (noun, key), name in zip(CODE_KEYS.items(), logged, strict=True):
        if name and key not in code.overrides:
            raise UsageError(f"this log was flown with the {noun} {name}. Pass it as {noun}=.")
    with code.at_hand():
        return first_difference(log, list(code.overrides.values()))


def _fly_listening(
    plan: Plan, source: str, log: Destination, overwrite: bool, quiet: bool
) -> Result:
    from flightsw.runtime.operator.listener import Listener

    listener, ending = Listener(plan, source), {"outcome": "refused", "reason": "it failed"}
    try:
        result = fly(plan, log, overwrite, quiet, listener)
        ending = result.as_json()
    except FlightswError as error:
        ending["reason"] = str(error)
        raise
    finally:
        listener.close(ending)
    return result

"""`flightsw.run`: a flight as the command line would fly it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from flightsw.config.loader import load_config
from flightsw.errors import ConfigError, FlightswError, UsageError
from flightsw.runtime.backends import Request
from flightsw.runtime.flight import fly
from flightsw.runtime.plan import Plan, make_plan
from flightsw.runtime.result import Result
from flightsw.runtime.simulator import simulator, simulator_of

# A run that waits for its operator holds still once armed, and goes on until it is stopped.
_WAITING: dict[str, Any] = {"loop.duration_s": None, "target.schedule": []}


def run(
    config: str | Path,
    *,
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
    log: str | Path | None = None,
    overwrite: bool = False,
    quiet: bool = True,
) -> Result:
    """Flies a configuration, as `flightsw run` does. `overrides` maps --set's keys to values."""
    flags = {"loop.duration_s": duration_s, "estimator.observer_only": observer_only or None}
    overrides = {
        **(_WAITING | simulator().HELD_UNTIL_ARMED if listen and not arm else {}),
        **(overrides or {}),
        **{key: v for key, v in flags.items() if v is not None},
    }
    if faults:
        listed = [faults] if isinstance(faults, str) else list(faults)
        overrides |= simulator_of(load_config(config, overrides)).with_faults(listed)
    if listen and fast:
        raise UsageError("an operator needs real time. Leave out --fast.")
    plan = make_plan(config, overrides, Request(hardware, fast, shadow), port, arm)
    if listen:
        return _fly_listening(replace(plan, arms=arm), str(config), log, overwrite, quiet)
    if plan.config.safety.dead_man_s and plan.arms and not fast:
        raise ConfigError("safety.dead_man_s", "needs an operator. Add --listen or --ground.")
    return fly(plan, log, overwrite, quiet)


def _fly_listening(
    plan: Plan, source: str, log: str | Path | None, overwrite: bool, quiet: bool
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

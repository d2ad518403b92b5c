"""Everything about a flight that can be checked before any port opens."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from msgspec.structs import replace

from flightsw.config.loader import Source, blame, load_config
from flightsw.config.settings import Config
from flightsw.errors import UsageError
from flightsw.flight.tick import Tick
from flightsw.plugins import file_being_loaded
from flightsw.runtime.backends import Request
from flightsw.runtime.loop.loop import Loop
from flightsw.runtime.simulator import simulator_of
from flightsw.runtime.tuning.advice import with_default_gains
from flightsw.version import shadowed_edits


@dataclass(frozen=True)
class Plan:
    """Good for one flight, since the tick keeps its state."""

    config: Config
    tick: Tick
    request: Request
    arms: bool
    is_cut_short: bool  # whether the caller, and not the file, chose its duration
    saboteur: Callable[[Loop], None] | None
    is_reviewed: bool = True  # whether its margins are worked out first


def make_plan(
    source: Source,
    overrides: Mapping[str, Any],
    request: Request,
    port: str | None = None,
    arm: bool = False,
) -> Plan:
    request.check()
    if (file := file_being_loaded.get()) and not request.is_simulated:
        fix = 'Put that flight under `if __name__ == "__main__":`'
        raise UsageError(f"{file} starts a flight on a real rig when it is loaded. {fix}.")
    if arm and request.shadow:
        raise UsageError("--shadow drives nothing, so it cannot go with --arm. Leave one out.")
    if port is not None and request.is_simulated:
        raise UsageError("--port names a real rig's port. Add --hardware serial, or leave it out.")
    overrides = {**overrides, **({} if port is None else {"bridge.port": port})}
    config, tick = prepare(source, overrides, request.shadow)
    with blame(source, overrides):
        saboteur = simulator_of(config).operator(config, request)
    if request.lockstep and config.loop.duration_s is None:
        raise UsageError("--fast needs an end. Add --duration, or set loop.duration_s.")
    arms = arm or (request.is_simulated and not request.shadow)
    return Plan(config, tick, request, arms, "loop.duration_s" in overrides, saboteur)


def prepare(
    source: Source, overrides: Mapping[str, Any], shadow: bool = False
) -> tuple[Config, Tick]:
    """The Config has the law's defaults too."""
    if edited := shadowed_edits():
        raise UsageError(
            f"{edited[0]} was edited after it was compiled, so the edit would have no effect. "
            "Edit a checkout and install again, or use `pip install -e`."
        )
    config = load_config(source, overrides)
    with blame(source, overrides):
        tick = Tick(config, shadow)
        for i, recipe in enumerate(tick.laws.recipes):
            if (tuned := with_default_gains(recipe, config)) is not recipe:
                tick.laws.retune(i, tuned)
    first, *later = (recipe.table for recipe in tick.laws.recipes)
    switches = [given | table for given, table in zip(config.switches, later, strict=True)]
    return replace(config, controller=first, switches=switches), tick

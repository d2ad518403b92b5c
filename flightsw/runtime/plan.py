"""Everything about a flight that can be checked before any port opens."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from msgspec.structs import replace

from flightsw.config.faults import refusal
from flightsw.config.loader import Source, blame, load_config
from flightsw.config.settings import Config
from flightsw.errors import UsageError
from flightsw.flight.tick import Tick
from flightsw.runtime.backends import Request
from flightsw.vehicle import Vehicle
from flightsw.version import shadowed_edits


@dataclass(frozen=True)
class Plan:
    """Good for one flight, since the tick keeps its state."""

    config: Config
    tick: Tick
    request: Request
    arms: bool
    is_cut_short: bool  # whether the caller, and not the file, chose its duration


def make_plan(
    source: Source,
    overrides: Mapping[str, Any],
    request: Request,
    port: str | None = None,
    arm: bool = False,
) -> Plan:
    request.check()
    if arm and request.shadow:
        raise UsageError("--shadow drives nothing, so it cannot go with --arm. Leave one out.")
    if port is not None and request.is_simulated:
        raise UsageError("--port names a real rig's port. Add --hardware serial, or leave it out.")
    overrides = {**overrides, **({} if port is None else {"bridge.port": port})}
    config, tick = prepare(source, overrides, request.shadow)
    with blame(source, overrides):
        _check_faults(tick.vehicle, request)
    if request.lockstep and config.loop.duration_s is None:
        raise UsageError("--fast needs an end. Add --duration, or set loop.duration_s.")
    arms = arm or (request.is_simulated and not request.shadow)
    return Plan(config, tick, request, arms, "loop.duration_s" in overrides)


def _check_faults(vehicle: Vehicle, request: Request) -> None:
    for fault in vehicle.faults:
        if request.backend not in ("sim", "virtual"):
            raise refusal(fault.text, "can be injected only with --hardware sim or virtual.")
        if request.shadow and fault.target in vehicle.names and fault.kind != "stuck-on":
            raise refusal(fault.text, "could have no effect, since --shadow drives nothing.")
        if fault.kind == "duplicate" and request.backend == "sim":
            raise refusal(fault.text, "could have no effect here. Add --hardware virtual.")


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
    first, *later = (recipe.table for recipe in tick.laws.recipes)
    switches = [given | table for given, table in zip(config.switches, later, strict=True)]
    return replace(config, controller=first, switches=switches), tick

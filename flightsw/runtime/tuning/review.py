"""Judges a flight's laws before it starts, and an operator's gains while it runs.

A user's code is nudged only in a copy of the process, so the flight never feels that it was.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from flightsw.config.settings import Config
from flightsw.errors import FlightswError
from flightsw.flight.tick import Tick
from flightsw.guard.aside import apart
from flightsw.laws.registry import Recipe
from flightsw.runtime.simulator import simulator_of
from flightsw.runtime.tuning.advice import (
    gravity_warning,
    margin_warning,
    verdict_on,
    warnings_of,
    with_default_gains,
)
from flightsw.runtime.tuning.loop_model import NoLinearModelError, RigModel

TRIAL_S = 5.0
_LEAST_GAP = 0.1  # as a share of the delay


@dataclass(frozen=True)
class Ruling:
    table: dict[str, Any]  # with any default that the model chose
    warning: str = ""
    refusal: str = ""


def rig_model(
    config: Config, tick: Tick, is_simulated: bool = True, is_fast: bool = False
) -> RigModel:
    kit = tick.senses.users.kit if tick.senses.users else None
    if is_fast:
        return RigModel(config, simulator_of(config).dynamics(config), kit)
    return RigModel.simulated(config, kit, is_simulated)


def review(model: RigModel, recipes: list[Recipe]) -> list[str]:
    texts = []
    for recipe in recipes:
        if recipe.is_ours and model.estimator is None:
            texts += warnings_of(model, recipe)
        elif isinstance(found := apart(partial(warnings_of, model, recipe), TRIAL_S), list):
            texts += found
        else:
            problem = f"its margins could not be worked out within {TRIAL_S:g} s"
            texts.append(f"{recipe.name}: {problem}. `flightsw margins` waits for longer")
    return texts


def rule_on(model: RigModel, recipes: list[Recipe], question: Any) -> Ruling:
    """Gains that are poor already may still be changed for the better."""
    flying_table, table, observer_only = question
    try:
        flying, recipe = (recipes[0].variant(each, recipes) for each in (flying_table, table))
        model = model.observing(observer_only)
        recipe = with_default_gains(recipe, model.config)
        table = {**recipe.given, "law": table["law"]}
        if not (warning := margin_warning(model, recipe) or gravity_warning(model, recipe)):
            return Ruling(table)
        verdict, is_worse = verdict_on(model, recipe), True
        with suppress(NoLinearModelError):
            before = verdict_on(model, flying)
            is_poor = before.problem or gravity_warning(model, flying)
            is_worse = not is_poor or verdict.is_worse_than(before)
    except NoLinearModelError as error:
        return Ruling(table, f"{table['law']} {error}, so its margins are not known")
    except FlightswError as error:
        return Ruling(table, refusal=str(error))
    is_grave = verdict.is_unstable or (recipe.is_ours and warning.startswith("its gains are too"))
    if is_grave and is_worse:
        return Ruling(table, refusal=f"{recipe.name}: {warning}.")
    return Ruling(table, f"{recipe.name}: {warning}")


def delay_note(config: Config) -> str:
    """Says if lockstep would be much quicker or slower than the rig is said to be."""
    simulator, rig_s = simulator_of(config), config.loop.delay_s
    own_s = simulator.dynamics(config).delay_s
    if rig_s is None or abs(own_s - rig_s) <= max(_LEAST_GAP * rig_s, 1e-3):
        return ""
    fact = (
        f"delay: loop.delay_s gives the rig {1e3 * rig_s:.3g} ms from sensor to torque, and with "
        f"--fast it is {1e3 * own_s:.3g} ms"
    )
    if own_s < rig_s:
        return f"{fact}. To make them the same, set {simulator.MATCH_DELAY_KEY} = true"
    return f"{fact}. The margins go by the longer"

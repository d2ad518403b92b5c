"""Default gains, warnings about a law's gains, and fixes that have been tried on the model."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace as changed
from itertools import chain

import numpy as np
from msgspec.structs import replace

from flightsw.config.settings import Config
from flightsw.errors import ConfigError
from flightsw.laws.law import NOTHING, Z_AXIS_ONLY, usual_bandwidth_rad_s
from flightsw.laws.linear_model import gravity_slope_n_m
from flightsw.laws.lqr_design import must_balance
from flightsw.laws.registry import Recipe
from flightsw.math.margins import is_stable, poles_rad_s
from flightsw.math.system import System
from flightsw.math.vector import scale, vec3
from flightsw.runtime.simulator import Dynamics, told_delay_s
from flightsw.runtime.tuning.loop_model import NoLinearModelError, RigModel
from flightsw.runtime.tuning.verdict import Verdict, judge

BANDWIDTH = "bandwidth_rad_s"
_FACTORS = (0.8, 1.25, 0.64, 1.6, 0.5, 2.0, 0.4, 0.3, 3.0, 0.2, 0.14, 0.1, 0.05, 0.02, 0.01)
_FOR_TOO_HIGH = ("Lower", "Raise loop", "Raise controller", "No other gain")  # how such fixes begin
_DEFAULTS_STRICTNESS = 1.15  # so that a rig a little unlike its file draws no warning
_SOFTEST = 0.3  # of the usual bandwidth: a softer default would hardly hold the rig
_OTHER_LAWS = ("quaternion-pid", "lqr")
_MOST_SAG_DEG = 1.5
_STEADY_RAD_S = 0.05


def with_default_gains(recipe: Recipe, config: Config) -> Recipe:
    """If no gain is given, the bandwidth nearest to the law's usual one that has margin enough.

    Failing that, it is the one with the most. It goes by what the controller is told, and never
    by a simulator's truth.
    """
    given = {key for key, value in recipe.given.items() if not isinstance(value, str)}
    if given - {"rate_hz"} or not recipe.is_ours or BANDWIDTH not in recipe.table:
        return recipe
    model = believed_model(config)
    tried: list[tuple[float, float, int, Recipe]] = []
    least_rad_s = _SOFTEST * usual_bandwidth_rad_s(recipe.vehicle)
    for each in chain([recipe], _variants(recipe)):
        with suppress(NoLinearModelError):
            if each.table[BANDWIDTH] >= least_rad_s:
                verdict = verdict_on(model, each, _DEFAULTS_STRICTNESS)
                if not (verdict.problem or _falls(model, each)):
                    return each
                tried.append((verdict.growth_per_s, -verdict.phase_deg, len(tried), each))
    return min(tried)[-1] if tried else recipe


def believed_model(config: Config) -> RigModel:
    return RigModel(config, Dynamics(config.body, command_delay_s=told_delay_s(config)))


def verdict_on(model: RigModel, recipe: Recipe, strictness: float = 1.0) -> Verdict:
    return _judge(model, recipe, model.loops(recipe).loop, strictness)


def warnings_of(model: RigModel, recipe: Recipe) -> list[str]:
    """This steps the law, so it may run a user's code."""
    texts = [recipe.warning, _balance_warning(model, recipe), _aim_warning(model, recipe)]
    try:
        margin = margin_warning(model, recipe)
        texts += [margin or gravity_warning(model, recipe) or _sag_warning(model, recipe)]
        texts += model.loops(recipe).notes
    except NoLinearModelError as error:
        if recipe.holds != NOTHING:
            texts.append(f"it {error}, so it has no linearisation, and its margins are not known")
    return [f"{recipe.name}: {text}" for text in texts if text]


def margin_warning(model: RigModel, recipe: Recipe) -> str:
    verdict = verdict_on(model, recipe)
    if not verdict.problem:
        return _untold_delay_warning(model, recipe)
    if falls := gravity_warning(model, recipe):
        return f"{falls}. As it is, {verdict.problem}"
    if model.estimator and not verdict_on(RigModel(model.config, model.dynamics), recipe).problem:
        blamed = f"with {model.estimator.title}, {verdict.problem}"
        return f"{blamed}. It is sound with the built-in one, so check your signs and lag"
    if verdict.is_unstable and is_stable(model.loops(recipe).loop, -1.0):
        return f"{verdict.problem}. It would be stable with the opposite torque, so check the sign"
    fix = _fix(model, recipe)
    cause = "its gains are too high for this loop, so " * fix.startswith(_FOR_TOO_HIGH)
    return f"{cause}{verdict.problem}. {fix}"


def _untold_delay_warning(model: RigModel, recipe: Recipe) -> str:
    """No real rig is without delay, though its file may not say how much it has."""
    period_s = model.vehicle.period_s
    if model.config.loop.delay_s is not None or model.dynamics.delay_s >= period_s:
        return ""
    if not verdict_on(model.as_slow_as(period_s), recipe).is_unstable:
        return ""
    return (
        f"its gains are too high for this loop if it has even {1e3 * period_s:.3g} ms of delay. "
        "Give the rig's own as loop.delay_s"
    )


def gravity_warning(model: RigModel, recipe: Recipe) -> str:
    """Whether the law's own stiffness would hold the rig up, with nothing fed forward."""
    body = model.dynamics.body
    if not _falls(model, recipe):
        return ""
    moment_kg_m = scale(body.mass_kg or 0.0, vec3(body.com_offset_m))
    slope_n_m = abs(gravity_slope_n_m(moment_kg_m, model.pose)[0, 0])
    problem = (
        f"its gains are too low to hold the rig up against gravity, which tips it by "
        f"{slope_n_m:.3g} N·m for each radian"
    )
    stiffer = (each for each in _retuned(model, recipe) if not _falls(model, each))
    fix = next((_set_bandwidth(each, recipe) for each in stiffer), "")
    if model.vehicle.feels_gravity:
        fix = fix or "Bring the centre of mass nearer to the pivot, or cut the loop's delay"
        return f"{problem}. It stands only while body.com_offset_m is near right. {fix}"
    told = f"gravity fed forward with body.com_offset_m = {list(body.com_offset_m)}"
    return f"{problem}. {fix}, or have {told}" if fix else f"{problem}. Have {told}"


def _falls(model: RigModel, recipe: Recipe) -> bool:
    """A fall is no quicker than it would be with no law. A swing from too high a gain is."""
    if model.dynamics.body.com_offset_m[2] >= 0.0 or recipe.holds == NOTHING or recipe.balances:
        return False
    loop = model.loops(recipe, feeds_forward=False).loop
    if is_stable(loop):
        return False
    poles, open_poles = poles_rad_s(loop), poles_rad_s(loop, 0.0)
    return bool(abs(poles[poles.real.argmax()]) <= 1.05 * open_poles.real.max())


def _sag_warning(model: RigModel, recipe: Recipe) -> str:
    """A law with no integrator, or a slow one, gives way to a steady load."""
    if (sag_deg := _sag_deg(model, recipe)) < _MOST_SAG_DEG:
        return ""
    stiffer = (each for each in _retuned(model, recipe) if _sag_deg(model, each) < _MOST_SAG_DEG)
    fix = next((f". {_set_bandwidth(each, recipe)}" for each in stiffer), "")
    load = f"the rig's steady load and gusts, of {np.linalg.norm(model.dynamics.load_n_m):.2g} N·m"
    way = f"about {sag_deg:.2g}°" if sag_deg < 45 else "far"
    return f"{load}, will push it {way} off{fix or _other_law(model, recipe)}"


def _sag_deg(model: RigModel, recipe: Recipe) -> float:
    load_n_m = np.array(model.dynamics.load_n_m)[np.flatnonzero(model.vehicle.mount.mask)]
    if recipe.holds == NOTHING or recipe.balances or not load_n_m.any():
        return 0.0
    loops, count, slow = model.loops(recipe), len(load_n_m), np.array([_STEADY_RAD_S])
    felt = np.linalg.inv(np.eye(count) + loops.loop.response(slow)[0])
    held = [i for i, axis in enumerate(model.vehicle.free_axes) if axis in recipe.needs]
    angles_rad = (loops.driven.response(slow)[0][held] @ felt)[:, held] * load_n_m[held]
    return math.degrees(np.linalg.norm(angles_rad))


def _balance_warning(model: RigModel, recipe: Recipe) -> str:
    if recipe.balances or not (recipe.is_ours and must_balance(model.vehicle)):
        return ""  # a user's law may well balance
    return (
        "the rig is top-heavy, so any error in its upright keeps speeding the wheels up, and "
        'it falls when they are full. The law "lqr" finds the upright, in its mode "balance"'
    )


def _aim_warning(model: RigModel, recipe: Recipe) -> str:
    if recipe.holds == NOTHING and model.config.safety.max_tilt_deg < 180:
        return "it holds no attitude, so the rig will not go to its target, and may drift or tilt"
    if recipe.holds == Z_AXIS_ONLY and "z" not in model.vehicle.undriven_axes([]):
        return "it points only the z axis, and slowly. The rig keeps any spin, and drifts in yaw"
    return ""


def _fix(model: RigModel, recipe: Recipe) -> str:
    """The first change that leaves the model with margin enough."""
    if better := next((e for e in _retuned(model, recipe) if not _falls(model, e)), None):
        return _set_bandwidth(better, recipe)
    loop = model.loops(recipe).loop
    for factor in _FACTORS if not model.vehicle.feels_gravity else ():
        scaled = System(loop.A, loop.B * factor, loop.C, loop.D, loop.dt_s)
        if not _judge(model, recipe, scaled).problem:
            return (
                f"{'Lower' if factor < 1 else 'Raise'} the gains to {factor:g} times what they are"
            )
    for factor in (2, 5, 10):
        with suppress(ConfigError, NoLinearModelError):
            key, faster_model, faster = _faster(model, recipe, factor)
            if not verdict_on(faster_model, faster).problem:
                return f"Raise {key} to {1 / faster.period_s:g}"
    if not verdict_on(_without_delay(model), recipe).problem:
        return "No other gain suits this much lag. Cut the delay of the sensors and motors"
    return (
        f"Neither a common factor on the gains nor less delay mends that{_other_law(model, recipe)}"
    )


def _set_bandwidth(better: Recipe, recipe: Recipe) -> str:
    way = "Lower" if better.table[BANDWIDTH] < recipe.table[BANDWIDTH] else "Raise"
    return f"{way} the gains with {BANDWIDTH} = {better.table[BANDWIDTH]:g}"


def _retuned(model: RigModel, recipe: Recipe) -> Iterator[Recipe]:
    """With other bandwidths that have margin enough, the nearest first."""
    for other in _variants(recipe):
        with suppress(NoLinearModelError):
            if not verdict_on(model, other).problem:
                yield other


def _variants(recipe: Recipe) -> Iterator[Recipe]:
    for factor in _FACTORS if isinstance(recipe.table.get(BANDWIDTH), float) else ():
        with suppress(ConfigError):
            value = float(f"{factor * recipe.table[BANDWIDTH]:.2g}")
            yield recipe.with_table({**recipe.given, BANDWIDTH: value})


def _other_law(model: RigModel, recipe: Recipe) -> str:
    """A sentence to add, if one of the usual laws does better with its default gains."""
    for name in _OTHER_LAWS:
        with suppress(ConfigError, NoLinearModelError):
            other = with_default_gains(recipe.variant({"law": name}, []), model.config)
            is_sound = not (verdict_on(model, other).problem or _balance_warning(model, other))
            if is_sound and _sag_deg(model, other) < _MOST_SAG_DEG:
                return f'. The law "{name}" suits this rig'
    return ""


def _faster(model: RigModel, recipe: Recipe, factor: int) -> tuple[str, RigModel, Recipe]:
    config = model.config
    if recipe.ticks_per_step > 1:
        rate_hz = min(factor / recipe.period_s, config.loop.rate_hz)
        return "controller.rate_hz", model, recipe.with_table({**recipe.given, "rate_hz": rate_hz})
    config = replace(config, loop=replace(config.loop, rate_hz=factor * config.loop.rate_hz))
    return "loop.rate_hz", model.on(config), recipe.with_table(recipe.given, config)


def _without_delay(model: RigModel) -> RigModel:
    quick = changed(Dynamics(model.dynamics.body), drag_n_m_s=model.dynamics.drag_n_m_s)
    return RigModel(model.config, quick)


def _judge(model: RigModel, recipe: Recipe, loop: System, strictness: float = 1.0) -> Verdict:
    lag_s = model.dynamics.delay_s + 0.5 * recipe.period_s
    return judge(loop, lag_s, recipe.may_ring, strictness)

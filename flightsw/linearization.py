"""`flightsw.linearize`: the rig and its loop as matrices, in the form that python-control takes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from flightsw.config.loader import Source
from flightsw.errors import UsageError, optional_module
from flightsw.laws.linear_model import linear_model
from flightsw.laws.lqr_design import must_balance
from flightsw.laws.registry import Recipe
from flightsw.math.margins import poles_rad_s
from flightsw.math.riccati import Array
from flightsw.math.system import System
from flightsw.runtime.code import Code
from flightsw.runtime.plan import prepare
from flightsw.runtime.tuning.advice import warnings_of
from flightsw.runtime.tuning.loop_model import Loops, NoLinearModelError, RigModel
from flightsw.runtime.tuning.margins import Margins, margins_of
from flightsw.runtime.tuning.review import rig_model
from flightsw.state import State, Target, Tracking


@dataclass(frozen=True, eq=False)
class StateSpace(System):
    """With a name for each row."""

    states: list[str]
    inputs: list[str]
    outputs: list[str]

    def to_control(self) -> Any:
        names = {"states": self.states, "inputs": self.inputs, "outputs": self.outputs}
        control = optional_module("control", "to_control")
        return control.ss(self.A, self.B, self.C, self.D, self.dt_s, **names)


@dataclass(frozen=True, eq=False)
class Linearization(StateSpace):
    """Its own matrices are the rigid rig's, in continuous time, as the controller is told it is."""

    _model: RigModel = field(repr=False)
    _recipe: Recipe = field(repr=False)

    @property
    def delay_s(self) -> float:
        """From sensor to torque, with the motors' lag."""
        return self._model.dynamics.delay_s

    @cached_property
    def plant(self) -> StateSpace:
        """From a law's torque to the readings, sampled, with all its lag and delay."""
        whole, moving = self._model.plant(self._recipe.period_s), 2 * len(self.inputs)
        whole = whole.fed_back(self._model.made_up())
        outputs = [*self.outputs[:moving], *self._about_axes("momentum")]
        return _named(whole, self.inputs, outputs)

    @cached_property
    def loop(self) -> StateSpace:
        """The open loop: the plant, the estimator and the law. It closes by negative feedback."""
        return _named(self._loops.loop, self.inputs, self._about_axes("minus_torque"))

    @cached_property
    def margins(self) -> Margins:
        return margins_of(self.loop, self._loops.wire_loop, self._model.vehicle.free_axes)

    @property
    def poles_rad_s(self) -> Array:
        """Of the closed loop, the slowest first. A wheel's momentum gives one at 0."""
        poles = poles_rad_s(self.loop)
        return np.asarray(poles[np.argsort(abs(poles), kind="stable")])

    @cached_property
    def warnings(self) -> list[str]:
        return warnings_of(self._model, self._recipe)

    @property
    def summary(self) -> str:
        verdict = "is stable" if self.margins.stable else "is UNSTABLE"
        pace = f"at {1 / self._recipe.period_s:.4g} Hz, with {1e3 * self.delay_s:.3g} ms"
        return f"The loop of {self._recipe.label} {pace} from sensor to torque, {verdict}."

    def state_of(self, state: State, target: Target) -> Array:
        """The vector that `states` names, from what a law is given. It counts from the target."""
        vehicle = self._model.vehicle
        vectors = {
            "angle": state.error_rad(target),
            "rate": np.subtract(state.rate_rad_s, Tracking(state, target).rate_rad_s),
            "momentum": np.subtract(state.stored_momentum_n_m_s, vehicle.momentum_bias_n_m_s),
        }
        return np.array([vectors[name[:-2]]["xyz".index(name[-1])] for name in self.states])

    def torque_of(self, inputs: Any, state: State) -> Array:
        """What a law must return for the rig to get these inputs, once gravity is fed forward."""
        vehicle, torque = self._model.vehicle, np.zeros(3)
        torque[np.flatnonzero(vehicle.mount.mask)] = np.ravel(inputs)
        held = np.subtract(vehicle.gravity_n_m(state.q), vehicle.gravity_n_m(self._model.pose))
        return np.asarray(torque + held)

    @cached_property
    def _loops(self) -> Loops:
        try:
            return self._model.loops(self._recipe)
        except NoLinearModelError as error:
            raise UsageError(f"{self._recipe.name} has no linearisation: it {error}.") from None

    def _about_axes(self, what: str) -> list[str]:
        return [f"{what}_{axis}" for axis in self._model.vehicle.free_axes]


def linearize(
    config: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    law: Any = None,
    estimator: Any = None,
    fast: bool = False,
) -> Linearization:
    """For small motions about rest. With `fast`, the delay is that of a run with --fast."""
    code = Code(law=law, estimator=estimator)
    with code.at_hand():
        loaded, tick = prepare(config, {**(overrides or {}), **code.overrides})
    model = rig_model(loaded, tick, is_fast=fast)
    vehicle, rig = model.vehicle, linear_model(model.vehicle, model.pose)
    # The wheels' momentum can be steered only where gravity offers a torque to lean on.
    tips = [axis != "z" and must_balance(vehicle) for axis in vehicle.free_axes]
    count = len(tips)
    kept = rig.momentum_states(vehicle, np.eye(count)[:, tips])
    a, b = np.zeros((len(kept), len(kept))), kept @ rig.B
    a[:, : 2 * count] = kept @ rig.A[:, : 2 * count]
    states = rig.states[: 2 * count]
    states += [f"momentum_{axis}" for axis, x in zip(vehicle.free_axes, tips, strict=True) if x]
    matrices = a + 0.0, b + 0.0, np.eye(len(a)), np.zeros(b.shape)  # with no negative zeros
    return Linearization(*matrices, 0.0, states, rig.inputs, states.copy(), model, tick.laws.recipe)


def _named(system: System, inputs: list[str], outputs: list[str]) -> StateSpace:
    states = [f"x{i}" for i in range(len(system.A))]
    return StateSpace(system.A, system.B, system.C, system.D, system.dt_s, states, inputs, outputs)

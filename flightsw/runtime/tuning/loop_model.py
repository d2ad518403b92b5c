"""The loop for small motions: delay, motors, rig, sensors, estimator and law, all sampled."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from msgspec.structs import replace

from flightsw.config.settings import Config
from flightsw.errors import FlightswError
from flightsw.flight.safety.faults import describe_failure
from flightsw.laws.kit import Kit
from flightsw.laws.law import ATTITUDE, NOTHING
from flightsw.laws.linear_model import LinearModel, linear_model
from flightsw.laws.lqr_design import resting_pose
from flightsw.laws.registry import Recipe
from flightsw.math.riccati import Array
from flightsw.math.system import System, delay, gain, lag, side_by_side
from flightsw.math.vector import ZERO
from flightsw.parts.channel import VOLTAGE_WHEEL
from flightsw.runtime.simulator import Dynamics, sample_wait_s, simulator_of, told_delay_s
from flightsw.runtime.tuning.probes import Probe
from flightsw.vehicle import Vehicle


class NoLinearModelError(FlightswError):
    """The text follows the law's name."""


@dataclass(frozen=True)
class Loops:
    """It is cut where the torque goes to the actuators, with an input for each free axis."""

    plant: System  # from there to the readings: the angles, the rates and the wheels' momentum
    controller: System  # from those to the torque
    made_up: Array  # from those to the torque that is added for back-EMF
    notes: list[str]

    @cached_property
    def driven(self) -> System:
        """The plant, as the law feels it."""
        return self.plant.fed_back(self.made_up)

    @cached_property
    def loop(self) -> System:
        return _negated(self.driven.then(self.controller))

    @cached_property
    def wire_loop(self) -> System:
        """Cut where a delay would be, which also holds up what is added for back-EMF."""
        k = self.controller
        return _negated(self.plant.then(System(k.A, k.B, k.C, k.D + self.made_up, k.dt_s)))


def _negated(system: System) -> System:
    return System(system.A, system.B, -system.C, -system.D, system.dt_s)


class RigModel:
    """All of the loop but its law."""

    def __init__(self, config: Config, dynamics: Dynamics, estimator: Kit | None = None) -> None:
        self.config, self.dynamics, self.estimator = config, dynamics, estimator
        self.vehicle = Vehicle(config)
        self.pose = resting_pose(self.vehicle)
        self._estimators: dict[float, tuple[System, list[str]]] = {}
        # Back-EMF acts at once, and the voltage that makes up for it comes as late as the rest.
        wheels = [w for w in self.vehicle.reaction_wheels if w.kind == VOLTAGE_WHEEL]
        self._back_emf_per_s = sum(w.back_emf_n_m_s / w.inertia_kg_m2 / len(wheels) for w in wheels)
        self._laws: dict[Recipe, System] = {}
        self._plants: dict[tuple[float, bool], System] = {}

    @staticmethod
    def simulated(config: Config, estimator: Kit | None, is_true: bool = True) -> "RigModel":
        """With the simulator's lags, and as slow as loop.delay_s. A real body is as told."""
        dynamics = simulator_of(config).dynamics(config)
        least_s = dynamics.delay_s + sample_wait_s(config)
        dynamics = dynamics.as_slow_as(max(told_delay_s(config), least_s))
        if not is_true:
            dynamics = dataclasses.replace(dynamics, body=config.body, load_n_m=ZERO)
        return RigModel(config, dynamics, estimator)

    def on(self, config: Config) -> "RigModel":
        return RigModel.simulated(
            config, self.estimator, self.dynamics.body is not self.config.body
        )

    def as_slow_as(self, delay_s: float) -> "RigModel":
        slower = RigModel(self.config, self.dynamics.as_slow_as(delay_s), self.estimator)
        slower._laws, slower._estimators = self._laws, self._estimators
        return slower

    def observing(self, observer_only: bool) -> "RigModel":
        settings = self.config.estimator
        if observer_only == settings.observer_only:
            return self
        return self.on(
            replace(self.config, estimator=replace(settings, observer_only=observer_only))
        )

    def rig(self, with_gravity: bool = True) -> LinearModel:
        body = self.dynamics.body
        if self.vehicle.flies or not with_gravity:
            body = replace(body, com_offset_m=ZERO)
        return linear_model(Vehicle(replace(self.config, body=body)), self.pose)

    def loops(self, recipe: Recipe, feeds_forward: bool = True) -> Loops:
        dt_s, count = recipe.period_s, len(self.vehicle.free_axes)
        if recipe not in self._laws:
            self._laws[recipe] = self._law(recipe)
        law, holds = self._laws[recipe], recipe.holds != NOTHING
        if holds and feeds_forward:
            slope = np.zeros_like(law.D)
            slope[:, :count] = linear_model(self.vehicle, self.pose).gravity_n_m
            law = System(law.A, law.B, law.C, law.D - slope, dt_s)
        if dt_s not in self._estimators:
            self._estimators[dt_s] = self._estimator(dt_s)
        estimator, notes = self._estimators[dt_s]
        if (dt_s, holds) not in self._plants:
            self._plants[dt_s, holds] = self.plant(dt_s, with_gravity=holds)
        plant = self._plants[dt_s, holds]
        return Loops(plant, estimator.then(law).remembering(), self.made_up(), notes)

    def made_up(self) -> Array:
        count = len(self.vehicle.free_axes)
        return np.hstack([np.zeros((count, 2 * count)), -self._back_emf_per_s * np.eye(count)])

    def plant(self, dt_s: float, with_gravity: bool = True) -> System:
        dynamics, mask = self.dynamics, np.array(self.vehicle.mount.mask, bool)
        count, lags_s = int(mask.sum()), np.array(dynamics.lag_s)[mask]
        angle_s, rate_s = dynamics.attitude_delay_s, dynamics.rate_delay_s
        if self.config.estimator.observer_only:
            rate_s = angle_s
        else:  # an observer bridges the gaps between readings, and otherwise each is held
            angle_s += 0.5 * max(dynamics.attitude_gap_s - self.vehicle.period_s, 0.0)
        shared_s = min(angle_s, rate_s)
        moving = side_by_side([lag(each) for each in lags_s]).then(self._body(with_gravity))
        before = side_by_side([delay(dynamics.command_delay_s + shared_s, dt_s)] * count)
        ages_s = np.repeat([angle_s - shared_s, rate_s - shared_s, 0.0], count)
        after = side_by_side([delay(age_s, dt_s) for age_s in ages_s])
        return before.then(moving.sampled(dt_s)).then(after)

    def _body(self, with_gravity: bool) -> System:
        rig, count = self.rig(with_gravity), len(self.vehicle.free_axes)
        kept = rig.momentum_states(self.vehicle, np.eye(count))
        a, b = np.zeros((3 * count, 3 * count)), kept @ rig.B
        a[:, : 2 * count] = kept @ rig.A[:, : 2 * count]
        rates, free = slice(count, 2 * count), rig.directions
        a[rates, rates] -= b[rates] @ free.T @ np.diag(self.dynamics.drag_n_m_s) @ free
        a[:, 2 * count :] = self._back_emf_per_s * b
        return System(a, b, np.eye(3 * count), np.zeros((3 * count, count)), 0.0)

    def _law(self, recipe: Recipe) -> System:
        if "free-body" in recipe.needs and recipe.holds == NOTHING:
            raise NoLinearModelError("keeps the rig tumbling, and the model is of one at rest")
        if "field" in recipe.needs:
            raise NoLinearModelError("steers by the magnetic field, which the model leaves out")
        try:
            law = Probe(self.vehicle, self.pose, recipe.period_s).law(recipe.build_core)
        except (Exception, SystemExit) as error:
            raise NoLinearModelError(f"failed when it was nudged ({error})") from None
        count = len(self.vehicle.free_axes)
        if law is None:
            raise NoLinearModelError("does not answer small errors in proportion, or at all")
        if recipe.holds == ATTITUDE and not _reacts(law, slice(count)):
            raise NoLinearModelError("ignores small errors of attitude")
        return law

    def _estimator(self, dt_s: float) -> tuple[System, list[str]]:
        """It passes on the momentum and the last torque as they are."""
        count, probe = len(self.vehicle.free_axes), Probe(self.vehicle, self.pose, dt_s)
        found, notes = None, []
        if self.estimator is not None:
            problem = f"{self.estimator.name} does not answer small errors in proportion"
            try:
                found = probe.estimator(self.estimator, self.dynamics)
            except (Exception, SystemExit) as error:
                problem = describe_failure(self.estimator.name, error)
            if found is None:
                notes = [f"the margins leave out the estimator, and take it to be exact: {problem}"]
            else:
                found = _settled(found)
        elif self.config.estimator.observer_only:
            found = probe.observer(self.config, self.dynamics)
        through = np.eye(4 * count)
        if found is None:
            return gain(through, dt_s), notes
        c = np.vstack([found.C, np.zeros((2 * count, len(found.A)))])
        return System(found.A, found.B, c, np.vstack([found.D, through[2 * count :]]), dt_s), notes


def _settled(system: System) -> System:
    """A filter whose gains are still changing can seem to have a faint pole that grows."""
    poles, shapes = np.linalg.eig(system.A)
    if abs(poles).max(initial=0.0) <= 1.0:
        return system
    poles = poles / np.maximum(abs(poles), 1.0) ** 2
    return dataclasses.replace(system, A=(shapes * poles @ np.linalg.pinv(shapes)).real)


def _reacts(system: System, inputs: slice) -> bool:
    answers: Array = np.vstack([system.D, system.C @ system.B])
    return bool(abs(answers[:, inputs]).max() > 1e-7 * abs(answers).max())

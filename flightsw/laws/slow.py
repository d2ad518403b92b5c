"""A law that steps less often than the loop. Its last torque is held in between."""

from typing import Final, Protocol

from flightsw.errors import BadAnswerError
from flightsw.laws.law import Law
from flightsw.laws.settings import LawSettings
from flightsw.math.vector import ZERO, Vec3
from flightsw.state import State, Target

_MOST_PERIODS: Final = 3.0  # for one step, on top of the loop's time-out
_FIRST_STEP_S: Final = 2.0  # more, for a solver to warm up while the torque is still zero


class Solver(Protocol):
    """Steps a copy of a law somewhere else."""

    def ask(self, law: "SlowLaw", state: State, target: Target, dt_s: float) -> None: ...

    def take(self) -> tuple[Vec3, list[float], str]:
        """The torque, the signals and the warning, once an order has said that they are in."""


class SlowLaw(Law):
    """In real time a step's answer comes some ticks later. The log says when, for replay's sake."""

    def __init__(
        self, law: Law, settings: LawSettings, loop_period_s: float, timeout_s: float
    ) -> None:
        super().__init__(settings, law.vehicle)
        self.law, self.table = law, settings.used
        self.holds, self.needs, self.balances = law.holds, law.needs, law.balances
        self.signal_names, self.warning = law.signal_names, law.warning
        self.waits = False  # for an order that says the answer is in
        self.answer_is_in = False
        self.solver: Solver | None = None
        self.state, self.target = State(law.vehicle), Target()  # of the last question
        self._early_s = 0.5 * loop_period_s
        self._patience_s = _MOST_PERIODS * law.vehicle.period_s + timeout_s
        self._torque_n_m: Vec3 = ZERO
        self._dt_s = 0.0
        self._due_s = 0.0
        self._questions = 0
        self._is_asking = False

    def step(self, state: State, target: Target, dt_s: float) -> Vec3:
        if self._is_asking:
            self._collect(state.time_s - self.state.time_s)
        if not self._is_asking and state.time_s >= self._due_s - self._early_s:
            self._ask(state, target)
            if not self.waits:
                self._take()
        return self._torque_n_m

    def _ask(self, state: State, target: Target) -> None:
        period_s = self.vehicle.period_s
        self._dt_s = state.time_s - self.state.time_s if self._questions else period_s
        self.state.copy_from(state)
        self.target.copy_from(target)
        self._due_s, self._questions = state.time_s + period_s, self._questions + 1
        self._is_asking, self.answer_is_in = True, False
        if self.solver is not None:
            self.solver.ask(self, self.state, self.target, self._dt_s)

    def _collect(self, waited_s: float) -> None:
        is_first = self._questions == 1
        if self.answer_is_in:
            self._take()
            if waited_s > self.vehicle.period_s + self._early_s and not (is_first or self.warning):
                self.warning = "a step outlasted its period. Lower controller.rate_hz"
        elif waited_s > (most_s := self._patience_s + _FIRST_STEP_S * is_first):
            raise BadAnswerError(f"did not return within {most_s:.3g} s")

    def _take(self) -> None:
        self._is_asking, law = False, self.law
        if self.solver is None:
            self._torque_n_m = law.step(self.state, self.target, self._dt_s)
            self.signals, self.warning = law.signals, law.warning
        else:
            self._torque_n_m, self.signals, self.warning = self.solver.take()

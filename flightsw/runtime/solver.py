"""Steps a user's slow law in a process of its own, so that the loop never waits for it."""

from typing import Any

from flightsw.errors import BadAnswerError, users_traceback, what_was_raised
from flightsw.flight.orders import Answer
from flightsw.guard.aside import Aside
from flightsw.guard.calls import SET_UP_LIMIT_S, call
from flightsw.laws.law import Law
from flightsw.laws.schedule import LawSchedule
from flightsw.laws.slow import SlowLaw
from flightsw.math.vector import Vec3
from flightsw.runtime.law_guard import Sweeper
from flightsw.runtime.loop.loop import Loop
from flightsw.state import State, Target

_STATE = "time_s q rate_rad_s velocity_m_s field_t field_time_s wheel_speed_rad_s"
_STATE += " stored_momentum_n_m_s torque_n_m shortfall_n_m"
_TARGET = "q rate_rad_s accel_rad_s2"


class ProcessSolver:
    """It is also an operator, which tells the tick when an answer is in."""

    def __init__(self, laws: LawSchedule) -> None:
        self._laws = laws
        self._copies: dict[int, Law] = {}  # in the other process, which has those built ahead too
        self._known = [law for law in laws.built if isinstance(law, SlowLaw)]
        self._sweeper = Sweeper()
        self._unanswered = 0
        self._answer: Any = None
        self._aside = Aside(self._step)
        self._aside.ask(None)
        self._aside.answer()

    def ask(self, law: SlowLaw, state: State, target: Target, dt_s: float) -> None:
        if law not in self._known:
            self._known.append(law)
        given = [
            {key: getattr(thing, key) for key in keys.split()}
            for thing, keys in ((state, _STATE), (target, _TARGET))
        ]
        self._aside.ask((self._known.index(law), law.table, given, dt_s))
        self._unanswered += 1

    def __call__(self, loop: Loop) -> None:
        if self._unanswered and self._aside.has_answer():
            self._answer, self._unanswered = self._aside.answer(), self._unanswered - 1
            if not self._unanswered:  # or else it is for a law that has since lost control
                loop.orders.append(Answer())

    def take(self) -> tuple[Vec3, list[float], str]:
        if isinstance(self._answer, BadAnswerError):
            raise self._answer
        if not isinstance(self._answer, tuple):
            raise BadAnswerError("ended the process in which it ran")
        return self._answer

    def close(self) -> None:
        self._aside.close()

    def _step(self, question: Any) -> object:
        if question is None:  # starts the guard ahead of the flight
            return call("flightsw", SET_UP_LIMIT_S, bool)
        number, table, given, dt_s = question
        try:
            law = self._copy(number, table)
            state, target = State(law.vehicle), Target()
            for thing, values in zip((state, target), given, strict=True):
                for key, value in values.items():
                    setattr(thing, key, value)
            torque_n_m = law.step(state, target, dt_s)
        except BadAnswerError as error:
            return error
        except (Exception, SystemExit) as error:
            failure = BadAnswerError(f"raised {what_was_raised(error)}")
            failure.calls = users_traceback(error)
            return failure
        if complaint := self._sweeper.complaint():
            return BadAnswerError(complaint)
        return torque_n_m, law.signals, law.warning

    def _copy(self, number: int, table: dict[str, Any]) -> Law:
        if number < len(self._known):
            return self._known[number].law
        if number not in self._copies:
            recipe = next(each for each in self._laws.recipes if each.name == table["law"])
            self._copies = {number: recipe.with_table(table).build_core()}
        return self._copies[number]

"""Has an operator's gains judged in another process, since that takes longer than a period."""

from functools import partial
from typing import Any

from flightsw.guard.aside import Aside, apart
from flightsw.runtime.loop.loop import Loop
from flightsw.runtime.plan import Plan
from flightsw.runtime.tuning.review import Ruling, rig_model, rule_on

_TRIAL_S = 3.0
_UNJUDGED = "the margins of these gains could not be worked out in time"


class Referee:
    def __init__(self, plan: Plan) -> None:
        model = rig_model(plan.config, plan.tick, plan.request.is_simulated)
        rule = partial(rule_on, model, plan.tick.laws.recipes)
        self._table: dict[str, Any] = {}
        # Each question gets a copy of its own, which a user's law may hang or spoil.
        self._aside = Aside(lambda question: apart(partial(rule, question), _TRIAL_S))

    def ask(self, table: dict[str, Any], loop: Loop) -> None:
        flying, self._table = loop.tick.laws.recipe, table
        before = {**flying.given, "law": flying.label}
        self._aside.ask((before, table, loop.tick.senses.observer_only))

    def ruling(self) -> Ruling | None:
        if not self._aside.has_answer():
            return None
        answer = self._aside.answer()
        return answer if isinstance(answer, Ruling) else Ruling(self._table, _UNJUDGED)

    def close(self) -> None:
        self._aside.close()

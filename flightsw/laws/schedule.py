"""Which law is in control: [controller] at first, then each of [[switches]] at its time."""

import math
from typing import Any

from flightsw.config.schema import convert
from flightsw.config.settings import Config
from flightsw.errors import ConfigError
from flightsw.hal import field_size
from flightsw.laws.law import Law
from flightsw.laws.registry import Recipe
from flightsw.laws.slow import SlowLaw, Solver
from flightsw.laws.user import UserLaw


class LawSchedule:
    def __init__(self, config: Config) -> None:
        self.recipes = [Recipe(config.controller, config, "controller")]
        self.times_s = [0.0]
        for i, switch in enumerate(config.switches):
            path = f"switches[{i}]"
            for key in ("time_s", "law"):
                if key not in switch:
                    raise ConfigError(f"{path}.{key}", "is missing. Add it.")
            time_s: float = convert(switch["time_s"], float, f"{path}.time_s")
            if time_s <= self.times_s[-1]:
                raise ConfigError(f"{path}.time_s", f"must be later than {self.times_s[-1]:g}.")
            self.times_s.append(time_s)
            table = {key: value for key, value in switch.items() if key != "time_s"}
            self.recipes.append(Recipe(table, config, path))
        # Built ahead, since a constructor may be slow. None has stepped before its turn.
        self.built = [recipe.build() for recipe in self.recipes]
        self._index = 0
        self._waits = False
        self._solver: Solver | None = None
        self.recipe = self.recipes[0]
        self.law = self.built[0]
        self.signal_names = self._all_signal_names()
        self._columns = self._find_columns()

    def has_users_code(self) -> bool:
        return not all(recipe.is_ours for recipe in self.recipes)

    def has_slow_users_law(self) -> bool:
        return any(not r.is_ours and r.ticks_per_step > 1 for r in self.recipes)

    def retune(self, index: int, recipe: Recipe) -> None:
        """Before the flight."""
        self.recipes[index], self.built[index] = recipe, recipe.build()
        self.recipe, self.law = self.recipes[0], self.built[0]

    def await_answers(self, solver: Solver | None) -> None:
        """From now on a user's slow law answers when an order says so. Replay has no solver."""
        self._waits, self._solver = True, solver
        for law in self.built:
            self._connect(law)

    def note_answer(self) -> None:
        if isinstance(self.law, SlowLaw):
            self.law.answer_is_in = True

    def _connect(self, law: Law) -> Law:
        if isinstance(law, SlowLaw) and isinstance(law.law, UserLaw):
            law.waits, law.solver = self._waits, self._solver
        return law

    def name(self) -> str:
        return self.recipe.name

    def switch_if_due(self, time_s: float) -> bool:
        before = self._index
        while self._index + 1 < len(self.times_s) and self.times_s[self._index + 1] <= time_s:
            self._index += 1
        if self._index == before:
            return False
        self.recipe, self.law = self.recipes[self._index], self.built[self._index]
        self._columns = self._find_columns()
        return True

    def forget_state(self) -> None:
        self.law = self._connect(self.recipe.build())

    def change(self, table: dict[str, Any]) -> None:
        """The operator's choice replaces the schedule for good."""
        self.recipe = self.recipe.variant(table, self.recipes)
        self.law, self._index = self._connect(self.recipe.build()), len(self.times_s)
        self._columns = self._find_columns()

    def signals(self) -> list[float]:
        """A value for every signal of every law in the run. Those of the others are NaN."""
        values = self.law.signals
        if self._index == 0 and len(self.built) == 1 and values:
            return values
        return [values[i] if 0 <= i < len(values) else math.nan for i in self._columns]

    def _all_signal_names(self) -> list[str]:
        names = list(dict.fromkeys([name for law in self.built for name in law.signal_names]))
        bare = [name.partition("[")[0] for name in names] + ["timestamp", "time_s"]
        for name in bare:
            if bare.count(name) > 1:
                raise ConfigError(
                    "controller.law", f"the signal name '{name}' is taken. Rename it."
                )
        return names

    def _find_columns(self) -> list[int]:
        mine = _spread(self.law.signal_names)
        return [mine.index(cell) if cell in mine else -1 for cell in _spread(self.signal_names)]


def _spread(names: list[str]) -> list[str]:
    return [f"{name} {i}" for name in names for i in range(field_size(name))]

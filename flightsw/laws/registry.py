"""Finds the law that a [controller] table names: an entry point, or FILE.py:CLASS."""
# Set-up only: this is not compiled.

import copy
from contextlib import AbstractContextManager
from typing import Any

from flightsw.config.schema import can_be_given, convert
from flightsw.config.settings import Config
from flightsw.errors import ConfigError, UsageError, suggest
from flightsw.guard.calls import SET_UP_LIMIT_S, call, naming_failures
from flightsw.laws.fitness import unmet_need
from flightsw.laws.law import Law
from flightsw.laws.settings import LawSettings
from flightsw.laws.slow import SlowLaw
from flightsw.laws.user import UserLaw
from flightsw.plugins import find_code, installed
from flightsw.vehicle import Vehicle


def is_built_in(name: str) -> bool:
    entry = installed("laws").get(name.lower())
    return entry is not None and entry.module.startswith("flightsw.laws.")


class Recipe:
    """A law's class and its validated settings, from which fresh laws are built."""

    def __init__(self, table: dict[str, Any], config: Config, path: str) -> None:
        self.name: str = convert(table["law"], str, f"{path}.law")
        self._path, self._config = path, config
        with self._naming_failures():
            if is_built_in(self.name):
                self._kind = _find(self.name)
            else:
                self._kind = call(f"the law {self.name}", SET_UP_LIMIT_S, _find, self.name)
        self._validate(table)

    @property
    def label(self) -> str:
        """Without a file's path, which differs from one machine to the next."""
        return self.name.rpartition(":")[2]

    @property
    def is_ours(self) -> bool:
        return is_built_in(self.name)

    def variant(self, table: dict[str, Any], others: "list[Recipe]") -> "Recipe":
        """With other settings, or another law: a built-in one, or one that is loaded already."""
        label, recipe = str(table.get("law")), copy.copy(self)
        known = {other.label: other for other in [*others, self]}
        with self._naming_failures():
            if label != self.label and len({o.name for o in others if o.label == label}) > 1:
                raise UsageError(f"two files have a class {label}. Rename one.")
            if label in known:
                recipe.name, recipe._kind = known[label].name, known[label]._kind
            elif is_built_in(label):
                recipe.name, recipe._kind = label.lower(), _find(label)
            else:
                choices = {*known, *filter(is_built_in, installed("laws"))}
                raise UsageError(f"there is no law '{label}' here. {suggest(label, choices)}")
        recipe._path = "controller"
        recipe._validate({**table, "law": recipe.name})
        return recipe

    def with_table(self, table: dict[str, Any], config: Config | None = None) -> "Recipe":
        """The same law with other settings, or on another rig."""
        recipe = copy.copy(self)
        recipe._config = config or self._config
        recipe._validate(table)
        return recipe

    def _validate(self, table: dict[str, Any]) -> None:
        settings, loop_hz = LawSettings(table, self._path), self._config.loop.rate_hz
        self.ticks_per_step = 1
        if settings.has("rate_hz"):
            rate_hz = settings.number("rate_hz", at_least=0.1, at_most=loop_hz)
            self.ticks_per_step = round(loop_hz / rate_hz)
        self.vehicle = Vehicle(self._config)  # its own, so a law cannot alter the gate's limits
        self.period_s = self.vehicle.period_s = self.ticks_per_step * self.vehicle.period_s
        law = self._construct(settings)
        settings.refuse_unknown_keys()
        if unmet := unmet_need(law, self.vehicle):
            raise ConfigError(f"{self._path}.law", f"{self.name} {unmet}")
        self.given = table
        # A default such as infinity stays in the code, since no log or file could give it back.
        self.table = {k: v for k, v in settings.used.items() if k in table or can_be_given(v)}
        self.needs, self.holds, self.balances = law.needs, law.holds, law.balances
        self.warning, self.may_ring = law.warning, law.may_ring

    def build(self) -> Law:
        law = self.build_core()
        if self.ticks_per_step == 1:
            return law
        settings, config = LawSettings(self.table, self._path), self._config
        settings.used = self.table
        return SlowLaw(law, settings, 1e-9 * config.period_ns, 1e-9 * config.timeout_ns)

    def build_core(self) -> Law:
        """The law itself, which steps whenever it is asked to."""
        return self._construct(LawSettings(self.table, self._path))

    def _construct(self, settings: LawSettings) -> Law:
        with self._naming_failures():
            if isinstance(self._kind, type) and issubclass(self._kind, Law):
                return self._kind(settings, self.vehicle)
            name = f"the law {self.name}"
            return call(name, SET_UP_LIMIT_S, UserLaw, name, self._kind, settings, self.vehicle)

    def _naming_failures(self) -> AbstractContextManager[None]:
        return naming_failures(f"{self._path}.law", self.name)


def _find(name: str) -> Any:
    return find_code("laws", name, "law", "step")

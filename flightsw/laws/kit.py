"""A user's estimator or allocator, before it is built: its class and its settings."""
# Set-up only: this is not compiled.

from typing import Any

from flightsw.config.settings import Config
from flightsw.guard.calls import SET_UP_LIMIT_S, call, naming_failures
from flightsw.laws.answers import check_methods
from flightsw.laws.settings import LawSettings
from flightsw.plugins import find_code
from flightsw.vehicle import Vehicle

_STEP_ARGUMENTS = {"estimator": "sample, torque_n_m, dt_s", "allocator": "torque_n_m, state, dt_s"}


def load_users(table: str, name: str, noun: str, method: str = "") -> Any:
    with naming_failures(f"{table}.code", name):
        arguments = f"{noun}s", name, noun, method
        return call(f"the {noun} {name}", SET_UP_LIMIT_S, find_code, *arguments)


class Kit:
    def __init__(
        self, table: str, noun: str, name: str, settings: dict[str, Any], config: Config
    ) -> None:
        self.name, self.title = name, f"the {noun} {name}"
        self._table, self._settings, self._config = table, settings, config
        self._kind = load_users(table, name, noun, "step")
        with self.naming_failures():
            check_methods(self._kind, _STEP_ARGUMENTS[noun])

    def build(self) -> Any:
        """It gets a vehicle of its own, so that it cannot alter the gate's limits."""
        settings = LawSettings({**self._settings, "law": self.name}, f"{self._table}.settings")
        with self.naming_failures():
            built = call(self.title, SET_UP_LIMIT_S, self._kind, settings, Vehicle(self._config))
        settings.refuse_unknown_keys()
        return built

    def naming_failures(self) -> Any:
        return naming_failures(f"{self._table}.code", self.name)

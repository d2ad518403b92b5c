"""Lets ordinary Python, NumPy and all, run as a law inside the compiled core."""

from typing import Any

from flightsw.errors import UsageError
from flightsw.guard.calls import STEP_LIMIT_S, call
from flightsw.hal import field_size
from flightsw.laws.law import ATTITUDE, NOTHING, Z_AXIS_ONLY, Law
from flightsw.laws.settings import LawSettings
from flightsw.math.vector import Vec3, vec3
from flightsw.state import State, Target
from flightsw.vehicle import Vehicle


class UserLaw(Law):
    """The user's code gets copies, so nothing that it does can mislead the limits or monitors."""

    def __init__(self, name: str, kind: Any, settings: LawSettings, vehicle: Vehicle) -> None:
        super().__init__(settings, vehicle)
        self._name = name
        self._law = kind(settings, vehicle)
        self.holds = str(getattr(self._law, "holds", ATTITUDE))
        if self.holds not in (ATTITUDE, Z_AXIS_ONLY, NOTHING):
            raise UsageError(f"holds must be '{ATTITUDE}', '{Z_AXIS_ONLY}' or '{NOTHING}'.")
        self.needs = self._names("needs", self.needs)
        self.signal_names = self._names("signal_names", [])
        self._signal_count = sum([field_size(name) for name in self.signal_names])
        self._state = State(vehicle)
        self._target = Target()

    def _names(self, attribute: str, default: list[str]) -> list[str]:
        given: Any = getattr(self._law, attribute, default)
        names = [str(name) for name in given]
        if isinstance(given, str) or len(set(names)) < len(names):
            raise UsageError(f"{attribute} must be a list of different names, not {given!r}.")
        return names

    def step(self, state: State, target: Target, dt_s: float) -> Vec3:
        self._state.copy_from(state)
        self._target.copy_from(target)
        return call(self._name, STEP_LIMIT_S, UserLaw._step, self, dt_s)

    def _step(self, dt_s: float) -> Vec3:
        """Reading the law's attributes, or what it returns, may run its code too."""
        torque = self._law.step(self._state, self._target, dt_s)
        self.warning = str(getattr(self._law, "warning", ""))
        if self._signal_count:
            signals = [float(value) for value in self._law.signals]
            if len(signals) != self._signal_count:
                raise ValueError(f"signals has {len(signals)} numbers, not {self._signal_count}")
            self.signals = signals
        try:
            return vec3(torque)
        except (TypeError, ValueError):
            raise ValueError(f"step must return three numbers, not {torque!r}") from None

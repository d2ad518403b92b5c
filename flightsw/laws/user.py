"""Lets ordinary Python, NumPy and all, run as a law inside the compiled core."""

from operator import length_hint
from typing import Any

from flightsw.errors import UsageError
from flightsw.guard.calls import STEP_LIMIT_S, call
from flightsw.laws.answers import Signals, check_methods, names, numbers
from flightsw.laws.law import ATTITUDE, NOTHING, Z_AXIS_ONLY, Law
from flightsw.laws.settings import LawSettings
from flightsw.math.vector import Vec3
from flightsw.state import State, Target
from flightsw.vehicle import Vehicle


class UserLaw(Law):
    """The user's code gets copies, so nothing that it does can mislead the limits or monitors."""

    def __init__(self, name: str, kind: Any, settings: LawSettings, vehicle: Vehicle) -> None:
        super().__init__(settings, vehicle)
        self._name = name
        check_methods(kind, "state, target, dt_s")
        self.code = kind(settings, vehicle)
        self.holds = str(getattr(self.code, "holds", ATTITUDE))
        if self.holds not in (ATTITUDE, Z_AXIS_ONLY, NOTHING):
            raise UsageError(f"holds must be '{ATTITUDE}', '{Z_AXIS_ONLY}' or '{NOTHING}'.")
        self.needs = names(self.code, "needs", self.needs)
        self._signals = Signals(self.code)
        self.signal_names = self._signals.names
        self._state = State(vehicle)
        self._target = Target()
        self._unlogged = ""
        self._has_stepped = False

    def step(self, state: State, target: Target, dt_s: float) -> Vec3:
        self._state.copy_from(state)
        self._target.copy_from(target)
        return call(self._name, STEP_LIMIT_S, UserLaw._step, self, dt_s)

    def _step(self, dt_s: float) -> Vec3:
        """Reading the law's attributes, or what it returns, may run its code too."""
        torque = self.code.step(self._state, self._target, dt_s)
        if self._signals.count:
            self.signals = self._signals.read()
        elif not self._has_stepped and length_hint(getattr(self.code, "signals", ()), 1):
            self._unlogged = "its signals are not logged. Set self.signal_names in __init__"
        self._has_stepped = True
        self.warning = str(getattr(self.code, "warning", "")) or self._unlogged
        values = numbers(torque, 3, "three numbers from step")
        return (values[0], values[1], values[2])

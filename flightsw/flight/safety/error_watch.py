"""Finds a rig that has got away from its target, though it is within its other limits."""

import math
from typing import Final

from flightsw.flight.safety.faults import LOST_CONTROL, Fault

_ASTRAY_S: Final = 0.7
_FORGIVEN: Final = 0.25  # of the time spent near, so that a wide swing counts too
_PATIENCE_S: Final = 5.0  # for each degree by which the body closes on a step


class ErrorWatch:
    """A large step in the target excuses the error that it causes, while the body closes in."""

    def __init__(self, most_deg: float) -> None:
        self.is_astray = False
        self._most_deg = most_deg
        self._error_deg = 0.0
        self._excused_deg = 0.0
        self._milestone_deg = 0.0
        self._waited_s = 0.0
        self._astray_s = 0.0

    def restart(self) -> None:
        self._error_deg = self._excused_deg = self._astray_s = 0.0
        self.is_astray = False

    def check(self, error_rad: float, has_stepped: bool, dt_s: float) -> Fault | None:
        error_deg = error_rad * 180.0 / math.pi
        jump_deg, self._error_deg = error_deg - self._error_deg, error_deg
        if has_stepped and jump_deg > 0.25 * self._most_deg:
            self._excused_deg = self._milestone_deg = self._excused_deg + jump_deg
            self._waited_s = 0.0
        self._excused_deg = min(self._excused_deg, error_deg)
        self._waited_s += dt_s
        if self._excused_deg < self._milestone_deg - 1.0:
            self._milestone_deg, self._waited_s = self._excused_deg, 0.0
        elif self._waited_s > _PATIENCE_S:
            self._excused_deg = 0.0
        is_astray = self.is_astray = error_deg > max(
            self._most_deg, self._excused_deg + 0.5 * self._most_deg
        )
        self._astray_s = max(self._astray_s + (dt_s if is_astray else -_FORGIVEN * dt_s), 0.0)
        if self._astray_s < _ASTRAY_S:
            return None
        return Fault(
            LOST_CONTROL, f"the error stays over safety.max_error_deg = {self._most_deg:g}"
        )

"""How much of their thrust the fans give, as the rig's motion shows it. No voltage is measured."""

import math
from typing import Final

from flightsw.math.quaternion import rotate
from flightsw.math.vector import GRAVITY_M_S2, Vec3, add, apply, clamp
from flightsw.state import State
from flightsw.vehicle import Vehicle

_SAGGING_UNDER: Final = 0.85  # wind and an error in the mass stay within this
_STRONG_OVER: Final = 1.4
_LEAST: Final = 0.5
_MEMORY_S: Final = 2.0
_WINDOW_S: Final = 0.5
_KEPT: Final = 0.85  # of the past, at each window that tells anything
_MODEL_ERROR: Final = 0.08
_LEAST_ACCEL_RAD_S2: Final = 0.08


class Strength:
    def __init__(self, other_cause: str, events: list[str]) -> None:
        self.share = 1.0
        self.allowed_for = 1.0  # the share that the commands make up for
        self.concern = ""
        self._other_cause = other_cause
        self._events = events
        self._said = 1.0

    def forget(self) -> None:
        """Called on the first tick after a pause."""

    def add(self, state: State, force_n: Vec3, torque_n_m: Vec3, dt_s: float) -> None:
        """Takes what full-strength fans would have given since the last tick."""

    def _found(self, share: float, doubt: float = 0.0) -> None:
        """The doubt is a share of the share."""
        self.share = share
        may_be_sound = share * (1.0 + doubt) > _SAGGING_UNDER and share * (1 - doubt) < _STRONG_OVER
        if may_be_sound or abs(share - self._said) < 0.1:
            return
        self._said = share
        fix = "Charge the battery" if share < 1.0 else "See that none is stuck on"
        self.concern = (
            f"the fans give {share:.0%} of what they are told. "
            f"{fix}, or else check {self._other_cause}"
        )
        self._events.append(f"warning: {self.concern}")


class LiftStrength(Strength):
    """In flight: the upward push that the velocity shows, over that which was told."""

    def __init__(self, mass_kg: float, events: list[str]) -> None:
        super().__init__("body.mass_kg", events)
        self._mass_kg = mass_kg
        self._felt_m_s2 = GRAVITY_M_S2  # these two are means of late
        self._told_m_s2 = GRAVITY_M_S2
        self._sinking_m_s = 0.0
        self._has_begun = False

    def forget(self) -> None:
        self._has_begun = False

    def add(self, state: State, force_n: Vec3, torque_n_m: Vec3, dt_s: float) -> None:
        gain_m_s, self._sinking_m_s = (
            state.velocity_m_s[2] - self._sinking_m_s,
            state.velocity_m_s[2],
        )
        if not (self._has_begun and dt_s > 0.0):
            self._has_begun = True
            return
        fresh = dt_s / (_MEMORY_S + dt_s)
        self._felt_m_s2 += fresh * (GRAVITY_M_S2 - gain_m_s / dt_s - self._felt_m_s2)
        self._told_m_s2 += fresh * (-rotate(state.q, force_n)[2] / self._mass_kg - self._told_m_s2)
        self._found(clamp(self._felt_m_s2 / max(self._told_m_s2, 1.0), 0.0, 2.0))
        if self.concern:  # until then the velocity loop's own trim is enough
            self.allowed_for += fresh * (clamp(self.share, _LEAST, 1.0) - self.allowed_for)


class YawStrength(Strength):
    """On a stand: from changes of torque about the vertical, where gravity gives none.

    It regresses the command on the response, so that a gust can only make the fans seem stronger.
    """

    def __init__(self, vehicle: Vehicle, events: list[str]) -> None:
        super().__init__("fans.max_thrust_n and body.inertia_kg_m2", events)
        self._vehicle = vehicle
        self._least_n_m = _LEAST_ACCEL_RAD_S2 * vehicle.inertia_kg_m2[2][2]
        self._windows = 0
        self._window_s = 0.0
        self._lagging_n_m = 0.0
        self._told_n_m_s = 0.0
        self._began_n_m_s = 0.0
        self._told_n_m = 0.0  # these two are means over the last window
        self._felt_n_m = 0.0
        self._count = 0.0  # this and the sums fade
        self._told_squared = 0.0
        self._felt_squared = 0.0
        self._product = 0.0

    def forget(self) -> None:
        self._windows = 0

    def add(self, state: State, force_n: Vec3, torque_n_m: Vec3, dt_s: float) -> None:
        vehicle = self._vehicle
        fresh = dt_s / (vehicle.delay_s + dt_s + 1e-12)
        self._lagging_n_m += fresh * (rotate(state.q, torque_n_m)[2] - self._lagging_n_m)
        self._told_n_m_s += self._lagging_n_m * dt_s
        self._window_s += dt_s
        if self._window_s < _WINDOW_S or vehicle.mount.mask[2] == 0.0:
            return
        momentum = add(apply(vehicle.inertia_kg_m2, state.rate_rad_s), state.stored_momentum_n_m_s)
        ended_n_m_s = rotate(state.q, momentum)[2]
        told_n_m = self._told_n_m_s / self._window_s
        felt_n_m = (ended_n_m_s - self._began_n_m_s) / self._window_s
        self._windows += 1
        if self._windows > 2 and abs(felt_n_m - self._felt_n_m) > self._least_n_m:
            self._learn(told_n_m - self._told_n_m, felt_n_m - self._felt_n_m)
        self._told_n_m, self._felt_n_m, self._began_n_m_s = told_n_m, felt_n_m, ended_n_m_s
        self._window_s = self._told_n_m_s = 0.0

    def _learn(self, told_n_m: float, felt_n_m: float) -> None:
        self._count = _KEPT * self._count + 1.0
        self._told_squared = _KEPT * self._told_squared + told_n_m * told_n_m
        self._felt_squared = _KEPT * self._felt_squared + felt_n_m * felt_n_m
        self._product = _KEPT * self._product + told_n_m * felt_n_m
        if self._count < 3.0 or self._product <= 0.0:
            return
        fit = self._product * self._product / (self._told_squared * self._felt_squared)
        error = math.sqrt(max(1.0 / fit - 1.0, 0.0) / (self._count - 1.0))
        if fit > 0.9:
            self._found(self._felt_squared / self._product, _MODEL_ERROR + 3.0 * error)

"""From the state to a demanded torque: the target, then the law."""

from typing import Any

from flightsw.config.settings import Config
from flightsw.errors import place_of
from flightsw.flight.guidance.guidance import Guidance
from flightsw.flight.safety.error_watch import ErrorWatch
from flightsw.flight.safety.faults import LAW_FAILED, Fault
from flightsw.flight.safety.supervisor import Supervisor
from flightsw.laws.law import ATTITUDE, NOTHING, Z_AXIS_ONLY
from flightsw.laws.schedule import LawSchedule
from flightsw.math.quaternion import Quat, angle_rad, relative, tilt_rad
from flightsw.math.vector import ZERO, Vec3, add, is_finite, norm, sub
from flightsw.state import State
from flightsw.vehicle import Vehicle


class Controller:
    def __init__(
        self, config: Config, vehicle: Vehicle, supervisor: Supervisor, shadow: bool
    ) -> None:
        self._vehicle = vehicle
        self.guidance = Guidance(config)
        self.laws = LawSchedule(config)
        self.demand_n_m: Vec3 = ZERO
        self.push_n_m: Vec3 | None = None  # by which identification shakes a rig that balances
        self.is_active = False
        self.first_target: list[float] | None = None  # the operator's, given ahead of the law
        self._supervisor = supervisor
        most_deg = config.safety.max_error_deg
        self._error_watch = None if shadow or most_deg is None else ErrorWatch(most_deg)
        self._moves = 0
        self._has_controlled = False
        self._law_is_stale = False

    def aim(self, state: State, time_ns: int, dt_s: float) -> None:
        self.guidance.watch(state.q)
        if not self.is_active:
            self._law_is_stale = self._has_controlled
            if self._has_controlled:  # armed again, it holds still until it is given a target
                self.guidance.drop_schedule()
            self.is_active = self._has_controlled = True
            self.guidance.hold(state.q)
            if self.first_target is not None:
                self.take_target(self.first_target, time_ns)
        self.guidance.update(time_ns, dt_s)
        held = self.laws.law.holds
        if self.laws.switch_if_due(state.time_s):
            self._hand_over(held, state)
            self._supervisor.events.append(f"switched to {self.laws.name()}")

    def apply_law(self, state: State, dt_s: float) -> Fault | None:
        guidance = self.guidance
        try:
            if (
                self._law_is_stale
            ):  # not on disarming, where a slow constructor would delay the stop
                self._law_is_stale = False
                self.laws.forget_state()
            law = self.laws.law
            self.demand_n_m = law.step(state, guidance.turns.lead(guidance.target), dt_s)
        except (Exception, SystemExit) as error:
            self.demand_n_m = ZERO
            return Fault(LAW_FAILED, f"{type(error).__name__}{place_of(error)}: {error}")
        if not is_finite(self.demand_n_m):
            return Fault(LAW_FAILED, f"it returned {self.demand_n_m}")
        if self._vehicle.feels_gravity and law.holds != NOTHING:
            self.demand_n_m = sub(self.demand_n_m, self._vehicle.gravity_n_m(state.q))
        if self.push_n_m is not None:
            self.demand_n_m = add(self.demand_n_m, self.push_n_m)
        if law.warning:
            self._supervisor.warn(law.warning, f"{self.laws.name()}: {law.warning}")
        if self._error_watch is None:
            return None
        has_stepped, self._moves = self.guidance.moves != self._moves, self.guidance.moves
        error_rad = self._error_rad(guidance.target.q, guidance.turns.target_rad, state.q) or 0.0
        return self._error_watch.check(error_rad, has_stepped, dt_s)

    def rest(self, state: State) -> None:
        self.push_n_m = None
        self.is_active = False
        self.guidance.watch(state.q)
        if not self._has_controlled:
            self.guidance.hold(state.q)
        if self._error_watch is not None:
            self._error_watch.restart()

    def take_target(self, angles_deg: list[float], time_ns: int) -> None:
        was_streaming = self.guidance.is_streaming()
        self.guidance.aim(angles_deg, time_ns)
        if self.guidance.is_streaming() and not was_streaming:
            self._supervisor.events.append("following the operator's targets as a trajectory")

    def change_law(self, table: dict[str, Any], state: State) -> None:
        held = self.laws.law.holds
        self.laws.change(table)
        self._hand_over(held, state)

    def _hand_over(self, held: str, state: State) -> None:
        """What the last law did not hold has drifted, so the new one starts from where it is."""
        state.shortfall_n_m = ZERO
        if held not in (ATTITUDE, self.laws.law.holds):
            self.guidance.hold(state.q)
            if self._error_watch is not None:
                self._error_watch.restart()

    def is_astray(self) -> bool:
        return self._error_watch is not None and self._error_watch.is_astray

    def is_slewing(self) -> bool:
        guidance = self.guidance
        return self.is_active and not guidance.is_following and guidance.target.q != guidance.goal.q

    def error_rad(self, q: Quat) -> float | None:
        """How far q is from what the user asks for, in what the law holds."""
        return self._error_rad(self.guidance.goal.q, self.guidance.turns.goal_rad, q)

    def _error_rad(self, wanted: Quat, wanted_rad: float, q: Quat) -> float | None:
        error, holds = relative(wanted, q), self.laws.law.holds
        if holds == NOTHING or not self._has_controlled:
            return None
        if self.guidance.turns.are_counted:
            return norm(self.guidance.turns.error_rad(q, wanted_rad))
        return tilt_rad(error) if holds == Z_AXIS_ONLY else angle_rad(error)

"""From the state to a demanded torque: the target, then the law."""

from typing import Any, Final

from flightsw.config.settings import Config
from flightsw.flight.guidance.guidance import Guidance
from flightsw.flight.safety.error_watch import ErrorWatch
from flightsw.flight.safety.faults import LAW_FAILED, TARGET_FAILED, Fault, users_fault
from flightsw.flight.safety.supervisor import Supervisor
from flightsw.laws.law import ATTITUDE, NOTHING, Z_AXIS_ONLY
from flightsw.laws.schedule import LawSchedule
from flightsw.laws.slow import SlowLaw
from flightsw.math.quaternion import Quat, angle_rad, relative, tilt_rad
from flightsw.math.vector import ZERO, Vec3, add, is_finite, norm, sub
from flightsw.state import State
from flightsw.vehicle import Vehicle

_MOST_OUTRUN_S: Final = 0.1
_NEARLY_HALF_TURN_RAD: Final = 2.7


class Controller:
    def __init__(
        self, config: Config, vehicle: Vehicle, supervisor: Supervisor, shadow: bool
    ) -> None:
        self._vehicle = vehicle
        self.guidance = Guidance(config)
        self.laws = LawSchedule(config)
        self.demand_n_m: Vec3 = ZERO
        self.push_n_m: Vec3 | None = None  # by which identification shakes a rig that balances
        self.given_n_m: Vec3 | None = None  # in place of the law's next torque
        self._target_name: str = config.target.code or ""
        self._outrun_s = 0.0
        self.concern = ""  # for the run's summary
        self.is_active = False
        self.first_target: list[float] | None = None  # the operator's, given ahead of the law
        self._supervisor = supervisor
        most_deg = config.safety.max_error_deg
        self._error_watch = None if shadow or most_deg is None else ErrorWatch(most_deg)
        self._moves = 0
        self._has_controlled = False
        self._law_is_stale = False

    def aim(self, state: State, time_ns: int, dt_s: float) -> Fault | None:
        self.guidance.watch(state.q)
        if not self.is_active:
            self._law_is_stale = self._has_controlled
            if self._has_controlled:  # armed again, it holds still until it is given a target
                self.guidance.drop_schedule()
            self.is_active = self._has_controlled = True
            self.guidance.hold(state.q)
            if self.first_target is not None:
                self.take_target(self.first_target, time_ns)
        if fault := self._guide(state.q, time_ns, dt_s):
            return fault
        held = self.laws.law.holds
        if self.laws.switch_if_due(state.time_s):
            self._hand_over(held, state)
            self._supervisor.events.append(f"switched to {self.laws.name()}")
        return None

    def _guide(self, q: Quat, time_ns: int, dt_s: float) -> Fault | None:
        guidance, name = self.guidance, self._target_name
        if not name:
            guidance.update(time_ns, dt_s)
            return None
        was_following = guidance.is_following
        try:
            guidance.update(time_ns, dt_s)
        except (Exception, SystemExit) as error:
            return users_fault(TARGET_FAILED, name, error, [f"time_s = {1e-9 * time_ns:.6f}"])
        if not was_following and angle_rad(relative(guidance.goal.q, q)) > _NEARLY_HALF_TURN_RAD:
            hint = "If that is not meant, put its quaternion's scalar first"
            self._supervisor.warn(f"{name} starts", f"{name} starts a half turn away. {hint}")
        self._outrun_s = self._outrun_s + dt_s if guidance.is_outrun() else 0.0
        if self._outrun_s > _MOST_OUTRUN_S:
            fix = "Slow it down, or raise target.max_rate_deg_s and max_accel_deg_s2"
            self.concern = f"the target falls behind {name}, which is too quick. {fix}"
            self._supervisor.warn(name, self.concern)
        return None

    def _ask_law(self, state: State, dt_s: float) -> Fault | None:
        if self.given_n_m is not None:
            self.demand_n_m, self.given_n_m = self.given_n_m, None
            return None
        target = self.guidance.turns.lead(self.guidance.target)
        try:
            # This is not done on disarming, where a slow constructor would delay the stop.
            if self._law_is_stale:
                self._law_is_stale = False
                self.laws.forget_state()
            self.demand_n_m = self.laws.law.step(state, target, dt_s)
        except (Exception, SystemExit) as error:
            self.demand_n_m = ZERO
            if isinstance(law := self.laws.law, SlowLaw):
                state, target = law.state, law.target
            had = state.describe() + target.describe()
            return users_fault(LAW_FAILED, self.laws.name(), error, had)
        return None

    def apply_law(self, state: State, trusted_q: Quat, dt_s: float) -> Fault | None:
        if fault := self._ask_law(state, dt_s):
            return fault
        if not is_finite(self.demand_n_m):
            return Fault(LAW_FAILED, f"it returned {self.demand_n_m}")
        guidance, law = self.guidance, self.laws.law
        if self._vehicle.feels_gravity and law.holds != NOTHING:
            self.demand_n_m = sub(self.demand_n_m, self._vehicle.gravity_n_m(state.q))
        if self.push_n_m is not None:
            self.demand_n_m = add(self.demand_n_m, self.push_n_m)
        if law.warning:
            self._supervisor.warn(law.warning, f"{self.laws.name()}: {law.warning}")
        if self._error_watch is None:
            return None
        has_stepped, self._moves = self.guidance.moves != self._moves, self.guidance.moves
        error_rad = self._error_rad(guidance.target.q, guidance.turns.target_rad, trusted_q) or 0.0
        return self._error_watch.check(error_rad, has_stepped, dt_s)

    def rest(self, state: State) -> None:
        self.push_n_m = self.given_n_m = None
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

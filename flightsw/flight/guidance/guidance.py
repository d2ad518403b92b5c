"""Gives the law a target for each tick: a step or a slew to an attitude, or a trajectory."""

import math

from flightsw.config.settings import Config
from flightsw.flight.guidance.leg import Leg
from flightsw.flight.guidance.pursuit import pursue
from flightsw.flight.guidance.schedule import read_legs
from flightsw.flight.guidance.slew import Ramp, plan_slew
from flightsw.flight.guidance.stream import Stream
from flightsw.flight.guidance.turns import Spin, Turns
from flightsw.math.mount import Mount
from flightsw.math.quaternion import Quat, from_euler_deg
from flightsw.math.vector import Vec3, dot, norm, scale, vec3
from flightsw.state import Target


class Guidance:
    def __init__(self, config: Config) -> None:
        self.goal = Target()  # what the user asks for now
        self.target = Target()  # on its way there, within the limits
        self.is_following = False  # whether the goal moves
        self.moves = 0  # counts each new attitude or trajectory
        self.legs = read_legs(config)
        self.max_rate_rad_s: float = config.target.max_rate_rad_s or math.inf
        self.max_accel_rad_s2: float = config.target.max_accel_rad_s2 or math.inf
        self._mount: Mount = config.body.mount()
        self.turns = Turns(self._mount)
        rate = config.target.rate_rad_s
        self._spin = None if rate is None else Spin(vec3(rate), self.max_accel_rad_s2)
        self._next = 0
        self._trajectory: Leg | None = None
        self._stream = Stream()
        self._ramps: list[Ramp] = []
        self._ramp_time_s = 0.0

    def asked_q(self) -> Quat:
        """Where the body should be now: along a slew, or on the trajectory itself."""
        return self.goal.q if self.is_following else self.target.q

    def asked_rad(self) -> float:
        """The same on one axle, with its whole turns."""
        return self.turns.goal_rad if self.is_following else self.turns.target_rad

    def watch(self, q: Quat) -> None:
        """Is shown the body's attitude on every tick."""
        if self.turns.are_counted:
            self.turns.body_rad = self.turns.angle_rad(q, self.turns.body_rad)

    def is_outrun(self) -> bool:
        """Whether the goal moves in a way that the limits forbid."""
        goal = self.goal
        return (
            norm(goal.rate_rad_s) > 1.05 * self.max_rate_rad_s
            or norm(goal.accel_rad_s2) > 1.05 * self.max_accel_rad_s2
        )

    def is_streaming(self) -> bool:
        return self.is_following and self._trajectory is None

    def hold(self, q: Quat) -> None:
        """Rests the target on the body, so that control always starts from where the rig is."""
        self.goal.rest_at(q)
        self.target.rest_at(q)
        self.turns.goal_rad = self.turns.target_rad = self.turns.body_rad
        self.is_following, self._trajectory, self._next = self._spin is not None, self._spin, 0
        self._stream.forget()
        self._ramps.clear()

    def drop_schedule(self) -> None:
        self.legs, self._trajectory, self._next = [], None, 0
        self._spin = None

    def aim(self, angles_deg: list[float], time_ns: int) -> None:
        """The operator's target replaces the schedule for good. Repeating it changes nothing."""
        q = from_euler_deg(vec3(angles_deg))
        angle_rad = self._axle_rad(vec3(angles_deg))
        is_repeat = q == self._stream.last_q if self.is_streaming() else self._is_goal(q, angle_rad)
        if self.legs or self._spin is not None or not is_repeat:
            self.drop_schedule()
            self._stream.add(q, time_ns)
            if not self._stream.is_flowing(time_ns):
                self.moves += 1
                self._head_for(q, angle_rad)
            self.is_following = self._stream.is_flowing(time_ns)

    def update(self, time_ns: int, dt_s: float) -> None:
        if self.is_following:
            self._follow(time_ns, dt_s)
        else:
            self._slew(dt_s)
        due = self._next
        while due < len(self.legs) and self.legs[due].start_ns <= time_ns:
            due += 1
        if due > self._next:
            self._next = due
            self._begin(self.legs[due - 1], time_ns)
        if self._mount.count < 3:
            self._keep_to_mount()

    def _keep_to_mount(self) -> None:
        mount, turns, target = self._mount, self.turns, self.target
        if mount.count == 2:  # the shortest way between two of a gimbal's poses is not its own
            target.q = mount.pose(target.q)
            target.rate_rad_s = mount.allowed(target.q, target.rate_rad_s)
        elif self.is_following or self._ramps:
            turns.goal_rad = turns.angle_rad(self.goal.q, turns.goal_rad)
            turns.target_rad = turns.angle_rad(target.q, turns.target_rad)
        else:
            turns.target_rad = turns.goal_rad

    def _axle_rad(self, angles_deg: Vec3) -> float:
        return math.radians(dot(angles_deg, self.turns.axis))

    def _is_goal(self, q: Quat, angle_rad: float) -> bool:
        turns = self.turns
        return q == self.goal.q and not (turns.are_counted and abs(angle_rad - turns.goal_rad) > 1)

    def _begin(self, leg: Leg, time_ns: int) -> None:
        angle_rad = self._axle_rad(leg.angles_deg)
        self.moves += int(leg.is_trajectory or not self._is_goal(leg.last_q, angle_rad))
        if leg.is_trajectory:
            self.is_following, self._trajectory = True, leg
            self._follow(time_ns, 0.0)
        else:
            self._head_for(leg.last_q, angle_rad)
            self._slew(0.0)

    def _follow(self, time_ns: int, dt_s: float) -> None:
        leg = self._trajectory
        if leg is not None and time_ns <= leg.end_ns:
            leg.follow(time_ns, self.goal)
        elif leg is None and self._stream.is_flowing(time_ns):
            self._stream.follow(time_ns, self.goal)
        else:
            q = self._stream.last_q if leg is None else leg.last_q
            self._head_for(q, self.turns.angle_rad(q, self.turns.goal_rad))
            self._slew(dt_s)
            return
        pursue(self.target, self.goal, self.max_rate_rad_s, self.max_accel_rad_s2, dt_s)

    def _head_for(self, q: Quat, angle_rad: float) -> None:
        self.goal.rest_at(q)
        self.is_following, self._trajectory = False, None
        turns, way_rad = self.turns, None
        if turns.are_counted:
            turns.goal_rad, way_rad = angle_rad, scale(angle_rad - turns.target_rad, turns.axis)
        self._ramps = plan_slew(self.target, q, self.max_rate_rad_s, self.max_accel_rad_s2, way_rad)
        self._ramp_time_s = 0.0

    def _slew(self, dt_s: float) -> None:
        self._ramp_time_s += dt_s
        while self._ramps and self._ramp_time_s >= self._ramps[0].duration_s:
            self._ramp_time_s -= self._ramps.pop(0).duration_s
        if self._ramps:
            self._ramps[0].follow(self._ramp_time_s, self.target)
        else:
            self.target.rest_at(self.goal.q)

"""A trajectory that is a function of time. Its rate and acceleration come from differences."""

import math
from collections.abc import Callable
from typing import Any, Final

from flightsw.errors import BadAnswerError
from flightsw.flight.guidance.leg import FOR_EVER_S, Leg
from flightsw.guard.calls import STEP_LIMIT_S, call
from flightsw.laws.answers import quaternion
from flightsw.math.mount import Mount
from flightsw.math.quaternion import Quat, angle_rad, relative, to_rotation_vector
from flightsw.math.vector import ZERO, add, add_scaled, norm, scale, sub
from flightsw.state import Target

_MOST_OFF_MOUNT_RAD: Final = 0.01


class Formula(Leg):
    """A change that is faster than the rig may ever turn is a jump, and is not fed forward."""

    def __init__(
        self,
        function: Callable[[float], Quat],
        start_s: float,
        end_s: float,
        step_s: float,
        fastest_rad_s: float,
    ) -> None:
        super().__init__(start_s, min(end_s, FOR_EVER_S), [Target()], 0)
        self.is_trajectory, self.surveyed_ns = True, self.start_ns
        self._function = function
        self._start_s = start_s
        self._step_s = step_s
        self._fastest_rad_s = fastest_rad_s

    def follow(self, time_ns: int, goal: Target) -> None:
        time_s, step_s = 1e-9 * time_ns, self._step_s
        middle_s = max(time_s, self._start_s + step_s)  # nothing is asked of it before its start
        q = self._function(middle_s)
        before = to_rotation_vector(relative(q, self._function(middle_s - step_s)))
        after = to_rotation_vector(relative(q, self._function(middle_s + step_s)))
        early, late = scale(-1.0 / step_s, before), scale(1.0 / step_s, after)
        goal.q = q if middle_s == time_s else self._function(time_s)
        change = sub(late, early)
        if norm(change) > self._fastest_rad_s:
            goal.rate_rad_s, goal.accel_rad_s2 = early if norm(early) < norm(late) else late, ZERO
        else:
            goal.accel_rad_s2 = scale(1.0 / step_s, change)
            mean = scale(0.5, add(early, late))
            goal.rate_rad_s = add_scaled(mean, time_s - middle_s, goal.accel_rad_s2)

    def survey(self, length_s: float, count: int) -> None:
        """Fills in its knots, so that it can be judged before it is flown."""
        self.surveyed_ns = min(self.end_ns, self.start_ns + round(1e9 * length_s))
        self.knots = [Target() for _ in range(count + 1)]
        for i, knot in enumerate(self.knots):
            self.follow(self.start_ns + (self.surveyed_ns - self.start_ns) * i // count, knot)
        self.last_q = self._function(1e-9 * self.end_ns)


class UsersFunction:
    def __init__(self, name: str, function: Any, mount: Mount) -> None:
        self._title = f"the target {name}"
        self._function = function
        self._mount = mount

    def attitude(self, time_s: float) -> Quat:
        q = call(self._title, STEP_LIMIT_S, UsersFunction._call, self, time_s)
        if self._mount.count == 3:
            return q
        pose = self._mount.pose(q)
        if (off_rad := angle_rad(relative(pose, q))) > _MOST_OFF_MOUNT_RAD:
            raise BadAnswerError(
                f"asks for a turn of {math.degrees(off_rad):.1f}° about a locked axis. Keep to "
                "body.free_axes, and put the quaternion's scalar first"
            )
        return pose

    def _call(self, time_s: float) -> Quat:
        return quaternion(self._function(time_s))

"""`flightsw.LawTester`: a law on its own, with a ready state, target and vehicle."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from flightsw.errors import BadAnswerError, UsageError
from flightsw.laws.answers import numbers
from flightsw.laws.user import UserLaw
from flightsw.log.reader import Array
from flightsw.math.quaternion import Quat, from_euler_deg
from flightsw.math.vector import Vec3, vec3
from flightsw.runtime.code import Code
from flightsw.runtime.plan import prepare
from flightsw.state import Target, resting_state


def quaternion(roll_deg: float = 0.0, pitch_deg: float = 0.0, yaw_deg: float = 0.0) -> Quat:
    """Scalar first, for a turn by the yaw, then the pitch, then the roll."""
    angles_deg = roll_deg, pitch_deg, yaw_deg
    return from_euler_deg(_three(angles_deg, "quaternion takes roll, pitch and yaw as"))


def _three(given: Any, what: str) -> Vec3:
    try:
        return vec3(given)
    except (TypeError, ValueError):
        raise UsageError(f"{what} three numbers, not {given!r:.80}.") from None


class LawTester:
    """Nothing is guarded or limited, so an error in the law reaches the test as it is."""

    def __init__(
        self, config: str | Path, overrides: Mapping[str, Any] | None = None, *, law: Any = None
    ) -> None:
        code = Code(law=law)
        with code.at_hand():
            recipe = prepare(config, {**(overrides or {}), **code.overrides})[1].laws.recipe
        built = recipe.build_core()
        self.law: Any = built.code if isinstance(built, UserLaw) else built
        self.vehicle = built.vehicle
        self.state, self.target = resting_state(self.vehicle), Target()

    def step(
        self,
        euler_deg: Sequence[float] | None = None,
        rate_rad_s: Sequence[float] | None = None,
        target_deg: Sequence[float] | None = None,
    ) -> Array:
        """The law's torque. What is not given stays as it was, and the time moves on a period."""
        state = self.state
        if euler_deg is not None:
            state.q = from_euler_deg(_three(euler_deg, "euler_deg is"))
        if rate_rad_s is not None:
            state.rate_rad_s = _three(rate_rad_s, "rate_rad_s is")
        if target_deg is not None:
            self.target.q = from_euler_deg(_three(target_deg, "target_deg is"))
        torque = self.law.step(state, self.target, self.vehicle.period_s)
        state.time_s += self.vehicle.period_s
        try:
            return np.array(numbers(torque, 3, "three numbers from step"))
        except BadAnswerError as error:
            raise UsageError(f"the law {error}.") from None

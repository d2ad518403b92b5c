"""Whether a law's gains suit the rig: low enough for its lag, and high enough for gravity."""
# Set-up only: this is not compiled.

import math

import numpy as np

from flightsw.config.settings import Body
from flightsw.laws.law import NOTHING, Law
from flightsw.laws.linear_model import free_directions, gravity_slope_n_m
from flightsw.laws.lqr_design import must_balance
from flightsw.math.quaternion import IDENTITY, from_rotation_vector
from flightsw.math.riccati import Array
from flightsw.math.vector import ZERO, Vec3, scale, vec3
from flightsw.state import State, Target
from flightsw.vehicle import Vehicle

_MOST_PHASE_LAG_RAD = 0.5
_NUDGE = 0.05  # in rad and rad/s: small, yet outside any thin boundary layer
_SETTLING_STEPS = 30


class Response:
    """Nudges six fresh copies of a law, to find how it reacts. Any law can be measured so."""

    def __init__(self, fresh_laws: list[Law], vehicle: Vehicle) -> None:
        self._vehicle, self._law = vehicle, fresh_laws[0]
        self._free = free_directions(vehicle, IDENTITY)
        nudges = [vec3(row) for row in _NUDGE * np.eye(3)]
        pushes = [_push(fresh_laws[i], vehicle, nudges[i], ZERO) for i in range(3)]
        pushes += [_push(fresh_laws[i + 3], vehicle, ZERO, nudges[i]) for i in range(3)]
        self.reaction_rad_s, self._spring_n_m = math.inf, np.zeros((3, 3))
        if np.isfinite(pushes).all():
            at_once, settled = np.transpose(pushes, (1, 2, 0)) / _NUDGE
            self._spring_n_m = settled[:, :3]
            stiffness, damping = (abs(self._modes(at_once[:, i : i + 3])).max() for i in (0, 3))
            self.reaction_rad_s = float(max(np.sqrt(stiffness), damping))

    def lag_warning(self, body: Body) -> str:
        if self.reaction_rad_s == math.inf:
            return "its torque is not finite near the target"
        vehicle, reaction_rad_s = self._vehicle, self.reaction_rad_s
        lag_s = vehicle.delay_s + 0.5 * vehicle.period_s
        if reaction_rad_s * lag_s <= _MOST_PHASE_LAG_RAD:
            return ""
        # Only the part of the lag that is the loop's own shrinks with its period.
        faster_helps = reaction_rad_s * (lag_s - 1.5 * vehicle.period_s) < 0.5 * _MOST_PHASE_LAG_RAD
        other = "raise loop.rate_hz" if faster_helps else "cut the delay of the sensors and motors"
        fix = f"Lower the gains, or {other}"
        if self._falls(body, (_MOST_PHASE_LAG_RAD / lag_s / reaction_rad_s) ** 2):
            fix = f"Gains that low could not hold it up against gravity, so {other}, or bring "
            fix += "the centre of mass nearer to the pivot"
        elif not (any(body.com_offset_m) or vehicle.flies or vehicle.free_axes == ["z"]):
            fix += ". If the rig is top-heavy, set body.com_offset_m first, or it may fall over"
        return (
            f"its gains are too high for this loop. It reacts at {reaction_rad_s:.0f} rad/s, and "
            f"{1e3 * lag_s:.3g} ms of lag suits {_MOST_PHASE_LAG_RAD / lag_s:.0f} at most. {fix}"
        )

    def gravity_warning(self, body: Body) -> str:
        if not self._falls(body, 1.0):
            return ""
        slope_n_m = -gravity_slope_n_m(_mass_moment_kg_m(body), IDENTITY)[0, 0]
        problem = (
            f"its gains are too low to hold the rig up against gravity, which tips it by "
            f"{abs(slope_n_m):.3g} N·m for each radian"
        )
        if self._vehicle.feels_gravity:
            return (
                f"{problem}. It stands only while body.com_offset_m is near right. Raise the gains"
            )
        told = f"body.com_offset_m = {list(body.com_offset_m)}"
        return f"{problem}. Raise the gains, or have gravity fed forward with {told}"

    def balance_warning(self) -> str:
        if self._law.balances or not must_balance(self._vehicle):
            return ""
        return (
            "the rig is top-heavy, so any error in its upright keeps speeding the wheels up, and "
            'it falls when they are full. The law "lqr" finds the upright, in its mode "balance"'
        )

    def _falls(self, body: Body, share: float) -> bool:
        """With this share of the law's stiffness, and nothing fed forward."""
        moment_kg_m = _mass_moment_kg_m(body)
        if moment_kg_m[2] >= 0.0 or self._vehicle.flies or self._law.holds == NOTHING:
            return False
        modes = self._modes(share * self._spring_n_m + gravity_slope_n_m(moment_kg_m, IDENTITY))
        return bool(modes.real.max() > 1e-6) and self._vehicle.free_axes != ["z"]

    def _modes(self, slope_n_m: Array) -> Array:
        inertia = self._free.T @ np.array(self._vehicle.free_inertia_kg_m2) @ self._free
        return np.linalg.eigvals(np.linalg.solve(inertia, self._free.T @ slope_n_m @ self._free))


def _mass_moment_kg_m(body: Body) -> Vec3:
    return scale(body.mass_kg or 0.0, vec3(body.com_offset_m))


def _push(law: Law, vehicle: Vehicle, angle_rad: Vec3, rate_rad_s: Vec3) -> Array:
    """The change in torque at once, and after a filter that stands in for the rate has settled."""
    state, target = State(vehicle), Target()
    before = law.step(state, target, vehicle.period_s)
    state.q, state.rate_rad_s = from_rotation_vector(angle_rad), rate_rad_s
    at_once = settled = law.step(state, target, vehicle.period_s)
    for _ in range(0 if "rate" in law.needs else _SETTLING_STEPS):
        settled = law.step(state, target, 0.2)
    return np.array([[a - b for a, b in zip(x, before, strict=True)] for x in (at_once, settled)])

"""Whether a rig can fly a law: what the law needs, and how its gains suit the loop."""
# Set-up only: this is not compiled.

import math
from itertools import combinations
from json import dumps

import numpy as np

from flightsw.errors import suggest
from flightsw.laws.law import Law
from flightsw.math.mount import Mount
from flightsw.math.quaternion import IDENTITY, from_rotation_vector
from flightsw.math.vector import ZERO, Vec3, norm, times, vec3
from flightsw.state import State, Target
from flightsw.vehicle import Vehicle

# A rate is always to be had, from the gyro or the observer.
NEEDS = ["x", "y", "z", "rate", "wheels", "bias", "free-body", "field"]
_MOST_PHASE_LAG_RAD = 0.5
_NUDGE = 0.05  # in rad and rad/s: small, yet outside any thin boundary layer


def unmet_need(law: Law, vehicle: Vehicle) -> str:
    for need in law.needs:
        if need not in NEEDS:
            return f"has an unknown need, '{need}'. {suggest(need, NEEDS)}"
    if lacking := [axis for axis in vehicle.undriven_axes([]) if axis in law.needs]:
        axes = " and ".join(lacking)
        problem = f"needs torque about {axes}, which these actuators cannot give both ways."
        return problem + _fewer_axes(vehicle)
    if locked := _locked_need(law, vehicle):
        return f"needs a rig that is free about {locked}. Change body.free_axes, or the law."
    if "wheels" in law.needs and not vehicle.reaction_wheels:
        return "needs reaction wheels, and this rig has none."
    if "field" in law.needs and not any(channel.spoils_field_s for channel in vehicle.channels):
        return "needs coils to push against the field. Add [magnetorquers]."
    if "bias" in law.needs and vehicle.momentum_bias_n_m_s[2] == 0.0:
        return "needs a momentum bias about z. Add a [flywheel], or set body.momentum_bias_n_m_s."
    if "free-body" in law.needs:
        inertia = np.array(vehicle.inertia_kg_m2)
        if vehicle.wheels or any(vehicle.momentum_bias_n_m_s):
            return "needs outside torques on a body with no wheels and no bias."
        if abs(inertia - np.diag(np.diag(inertia))).max() > 0.01 * inertia.max():
            return "needs the body axes to be the principal axes."
    return ""


def _fewer_axes(vehicle: Vehicle) -> str:
    """Names the most axes that the actuators could fly, if the others were locked."""
    choices = [list(c) for n in (2, 1) for c in combinations(vehicle.free_axes, n)]
    fits = [axes for axes in choices if not vehicle.undriven_axes([], Mount(axes))]
    if not fits:
        return " Check their directions against body.free_axes."

    def hold(axes: list[str]) -> tuple[int, float]:
        pushes = [times(Mount(axes).mask, c.torque_n_m) for c in vehicle.channels if c.steers]
        return len(axes), sum(map(norm, pushes))

    best = max(fits, key=hold)
    return f" If the rig turns only about {' and '.join(best)}, set body.free_axes = {dumps(best)}."


def _locked_need(law: Law, vehicle: Vehicle) -> str:
    """Most laws fly whatever axes are free. Some work by the coupling between axes."""
    free, driven = set(vehicle.free_axes), [axis for axis in "xyz" if axis in law.needs]
    if "free-body" in law.needs and len(free) < 3:
        return "all three axes"
    if "bias" in law.needs and not free >= {"x", "y"}:
        return "x and y"
    return " or ".join(driven) if free.isdisjoint(driven) else ""


def reaction_rad_s(fresh_laws: list[Law], vehicle: Vehicle) -> float:
    """Nudges six fresh copies of a law, to find how fast it reacts. Any law can be measured so."""
    nudges = [vec3(row) for row in _NUDGE * np.eye(3)]
    inverse = np.array([vehicle.mobility.accel_rad_s2(IDENTITY, ZERO, vec3(r)) for r in np.eye(3)])
    inverse /= _NUDGE
    springs = [_reaction(fresh_laws[i], vehicle, nudges[i], ZERO) for i in range(3)]
    dampers = [_reaction(fresh_laws[i + 3], vehicle, ZERO, nudges[i]) for i in range(3)]
    if not np.isfinite(springs + dampers).all():
        return math.inf
    stiffness = abs(np.linalg.eigvals(inverse @ np.transpose(springs))).max()
    damping = abs(np.linalg.eigvals(inverse @ np.transpose(dampers))).max()
    return float(max(np.sqrt(stiffness), damping))


def gain_warning(crossover_rad_s: float, vehicle: Vehicle) -> str:
    if crossover_rad_s == math.inf:
        return "its torque is not finite near the target"
    lag_s = vehicle.delay_s + 0.5 * vehicle.period_s
    if crossover_rad_s * lag_s <= _MOST_PHASE_LAG_RAD:
        return ""
    # Only the part of the lag that is the loop's own shrinks with its period.
    faster_helps = crossover_rad_s * (lag_s - 1.5 * vehicle.period_s) < 0.5 * _MOST_PHASE_LAG_RAD
    other_fix = "raise loop.rate_hz" if faster_helps else "cut the delay of the sensors and motors"
    return (
        f"its gains are too high for this loop. It reacts at {crossover_rad_s:.0f} rad/s, and "
        f"{1e3 * lag_s:.3g} ms of lag suits {_MOST_PHASE_LAG_RAD / lag_s:.0f} at most. "
        f"Lower the gains, or {other_fix}"
    )


def _reaction(law: Law, vehicle: Vehicle, angle_rad: Vec3, rate_rad_s: Vec3) -> list[float]:
    state, target = State(vehicle), Target()
    before = law.step(state, target, vehicle.period_s)
    state.q, state.rate_rad_s = from_rotation_vector(angle_rad), rate_rad_s
    after = law.step(state, target, vehicle.period_s)
    return [after[0] - before[0], after[1] - before[1], after[2] - before[2]]

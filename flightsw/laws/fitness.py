"""Whether a rig has what a law needs."""
# Set-up only: this is not compiled.

from itertools import combinations
from json import dumps

import numpy as np

from flightsw.errors import suggest
from flightsw.laws.law import Law
from flightsw.math.mount import Mount
from flightsw.math.vector import norm, times
from flightsw.vehicle import Vehicle

# A rate is always to be had, from the gyro or the observer.
NEEDS = {
    **{axis: f"torque about {axis}" for axis in "xyz"},
    "rate": "the body's rate",
    "wheels": "reaction wheels",
    "bias": "a momentum bias",
    "free-body": "a free body with no wheels",
    "field": "coils",
}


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
    return _lacking_part(law, vehicle)


def _lacking_part(law: Law, vehicle: Vehicle) -> str:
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

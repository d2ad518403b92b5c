"""No law holds the rig while it is nudged, so it has to stay up by itself."""

import math

import numpy as np

from flightsw.config.settings import Safety
from flightsw.math.quaternion import tilt_rad, turn
from flightsw.math.vector import GRAVITY_M_S2, norm, scale
from flightsw.state import State
from flightsw.vehicle import Vehicle

STEADY_IT = "steady it with soft springs or a counterweight, until it stays level by itself"
_MOST_GROWTH = 3.0  # of a tilt, in powers of e
_AHEAD_S = 0.2


def foreseen_fall(vehicle: Vehicle, duration_s: float) -> str:
    """Why the rig as it is described cannot be left alone for so long, or nothing."""
    moments = np.diag(vehicle.free_inertia_kg_m2)[:2]
    toppling = (
        -GRAVITY_M_S2 * vehicle.mass_moment_kg_m[2] * (vehicle.mount.mask[:2] / moments).max()
    )
    if toppling * duration_s**2 < _MOST_GROWTH**2:
        return ""
    return (
        f"By body.com_offset_m it is top-heavy, and doubles its tilt every "
        f"{math.log(2) / math.sqrt(toppling):.2g} s with no law to hold it. To have it nudged, "
        f"{STEADY_IT}, and add --set 'body.com_offset_m=[0,0,0]'"
    )


def seen_fall(state: State, safety: Safety) -> str:
    """Why a rig that has just been let go cannot be nudged, or nothing."""
    if not is_upset(state, safety, 0.4):
        return ""
    tilt_deg, rate_deg_s = math.degrees(tilt_rad(state.q)), math.degrees(norm(state.rate_rad_s))
    return (
        f"Let go, it tilts by {tilt_deg:.0f}° and turns at {rate_deg_s:.0f}°/s. First {STEADY_IT}"
    )


def is_upset(state: State, safety: Safety, share: float = 0.8) -> bool:
    """Whether it is about to pass this share of a limit."""
    tilt_deg = math.degrees(tilt_rad(turn(state.q, scale(_AHEAD_S, state.rate_rad_s))))
    is_fast = norm(state.rate_rad_s) > share * safety.max_rate_rad_s
    return is_fast or tilt_deg > share * min(safety.max_tilt_deg, 60.0)

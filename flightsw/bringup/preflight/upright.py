"""No law holds the rig while it is nudged, so it has to stay up by itself."""

import math

import numpy as np

from flightsw.config.settings import Safety
from flightsw.log.reader import Array
from flightsw.math.quaternion import tilt_rad, turn, unrotate
from flightsw.math.vector import GRAVITY_M_S2, Z_AXIS, norm, scale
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


class Steadier:
    """Keeps the rig near level, by actuators that have passed their check."""

    def __init__(self, vehicle: Vehicle, checked: list[int]) -> None:
        channels, mask = vehicle.channels, np.multiply(vehicle.mount.mask, [1, 1, 0])
        used = [i in checked and channel.steers for i, channel in enumerate(channels)]
        torques = np.array([channel.torque_n_m for channel in channels]) * np.outer(used, mask)
        self._per_rad_s2 = np.linalg.pinv(torques.T, 1e-3) @ vehicle.free_inertia_kg_m2
        self._limits = np.transpose([(channel.least, channel.high) for channel in channels])
        self._bandwidth_rad_s = min(2.0, 0.3 / max(vehicle.delay_s, vehicle.period_s))

    def corrected(self, outputs: Array, state: State) -> Array:
        w, lean = self._bandwidth_rad_s, np.cross(unrotate(state.q, Z_AXIS), Z_AXIS)
        accel_rad_s2 = -w * w * lean - 1.8 * w * np.array(state.rate_rad_s)
        return np.asarray(np.clip(outputs + self._per_rad_s2 @ accel_rad_s2, *self._limits))

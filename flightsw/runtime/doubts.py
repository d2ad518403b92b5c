"""Figures that no bench rig has, and which most likely came in another unit."""

import math

from flightsw.vehicle import Vehicle

_QUICKEST_SPIN_UP_S = 0.02  # the shipped wheels take from 0.66 s to 22 s
_SLOWEST_TURN_DEG_S = 0.3  # and kg·cm² for kg·m² is a factor of 10,000


def doubtful_units(vehicle: Vehicle) -> str:
    if not (wheels := vehicle.reaction_wheels):
        return ""
    momenta_n_m_s = [wheel.inertia_kg_m2 * wheel.max_speed_rad_s for wheel in wheels]
    spin_up_s = min(h / w.max_torque_n_m for h, w in zip(momenta_n_m_s, wheels, strict=True))
    if spin_up_s < _QUICKEST_SPIN_UP_S:
        return (
            f"by these figures a wheel reaches full speed in {1e3 * spin_up_s:.2g} ms, and real "
            "ones take about a second. Check that the torque in [wheels] is in N·m (1 mN·m is "
            "0.001), and check wheels.inertia_kg_m2"
        )
    moments = [vehicle.inertia_kg_m2[i][i] for i in map("xyz".index, vehicle.free_axes)]
    turn_deg_s = math.degrees(sum(momenta_n_m_s) / min(moments))
    if turn_deg_s < _SLOWEST_TURN_DEG_S:
        return (
            f"by these figures the wheels at full speed turn the rig at only {turn_deg_s:.2g}°/s. "
            "Check that body.inertia_kg_m2 is in kg·m² (1 kg·cm² is 0.0001), and check "
            "wheels.inertia_kg_m2"
        )
    return ""

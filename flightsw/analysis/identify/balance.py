"""How to move the trim masses, and what that gains."""

import math
from typing import Any

import numpy as np

from flightsw.analysis.identify.estimates import Estimate
from flightsw.config.settings import Config
from flightsw.log.reader import Array
from flightsw.math.vector import GRAVITY_M_S2, vec3
from flightsw.parts.mixer import Effector, Mixer
from flightsw.vehicle import Vehicle


def advise(config: Config, offset: Estimate) -> dict[str, Any]:
    """It aims just below the pivot, so that the table is not left top-heavy."""
    mass_kg, trims = config.body.mass_kg or 0.0, config.trim_masses
    aim_m = (
        offset.values[2] if 0 <= offset.values[2] < offset.half_widths[2] else offset.half_widths[2]
    )
    error_m = np.where(offset.is_determined, offset.values - [0, 0, aim_m], 0.0)
    axes = np.array([trim.axis for trim in trims]).reshape(-1, 3)
    per_mm = 1e-3 / mass_kg * axes.T / np.linalg.norm(axes, axis=1) * [t.mass_kg for t in trims]
    wanted_mm = np.linalg.pinv(per_mm) @ -error_m
    travels_mm = np.array([trim.travel_mm or math.inf for trim in trims])
    moves_mm = np.clip(wanted_mm, -travels_mm, travels_mm).round(2)
    # What is left counts the estimate's own uncertainty against it.
    left_m = offset.values + per_mm @ moves_mm
    left_m += np.copysign(offset.half_widths, left_m)
    advice: dict[str, Any] = {
        "moves": [
            {
                "name": trim.name or f"mass {i + 1}",
                "move_mm": float(moves_mm[i]) + 0.0,
                "at_its_end": bool(abs(wanted_mm[i]) > travels_mm[i]),
            }
            for i, trim in enumerate(trims)
        ]
    }
    for when, offset_m in [("before", offset.values), ("after", left_m)][: 1 + bool(trims)]:
        torque_n_m = mass_kg * np.cross(offset_m, [0, 0, GRAVITY_M_S2])
        advice[f"torque_{when}_n_m"] = float(np.linalg.norm(torque_n_m))
        if (vehicle := Vehicle(config)).reaction_wheels:
            advice[f"wheels_last_{when}_s"] = _endurance_s(vehicle, torque_n_m)
    return advice


def _endurance_s(vehicle: Vehicle, torque_n_m: Array) -> float:
    """How long the wheels can hold the table level, from rest."""
    capacities = [(w.axis, w.inertia_kg_m2 * w.max_speed_rad_s) for w in vehicle.reaction_wheels]
    mixer = Mixer([Effector(axis, -most, most) for axis, most in capacities], True)
    size_n_m = max(float(np.linalg.norm(torque_n_m)), 1e-12)
    mixer.mix(vec3(torque_n_m / size_n_m * 2 * sum(most for _, most in capacities)))
    return math.hypot(*mixer.torque()) / size_n_m

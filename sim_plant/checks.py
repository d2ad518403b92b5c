"""Checks that what [sim] says fits the rig."""

import math
from operator import attrgetter

from flightsw.config.checks import check_inertia
from flightsw.config.settings import Config
from flightsw.config.types import each
from flightsw.errors import ConfigError
from flightsw.math.quaternion import from_euler_deg, tilt_rad
from flightsw.parts.part import check_lengths, parts_of
from flightsw.parts.rotor import Wheel
from sim_plant.faults import faults_of
from sim_plant.physics.actuators import Motor
from sim_plant.physics.build import make_parts
from sim_plant.settings import ONLY_WITH_PART, Sim, truly


def check_sim(sim: Sim, config: Config) -> None:
    _check_stop(sim, config)
    parts = make_parts(config)
    _check_body(sim, config, [rotor.wheel for part in parts for rotor in part.rotors])
    faults_of(config)
    motors = sum(isinstance(actuator, Motor) for part in parts for actuator in part.actuators)
    if sim.mag and len(sim.mag.motor_fields_t) not in (0, motors):
        problem = f"needs one field for each wheel, flywheel and fan: {motors} in all."
        raise ConfigError("sim.mag.motor_fields_t", problem)
    for key in ONLY_WITH_PART:
        name = key.partition(".")[0]
        if attrgetter(key)(sim) and name not in [part.NAME for part in parts_of(config)]:
            raise ConfigError(f"sim.{key}", f"has no effect on a rig with no [{name}]. Remove it.")


def _check_body(sim: Sim, config: Config, wheels: list[Wheel]) -> None:
    check_lengths("sim.initial", sim.initial, len(wheels))
    inertia = sim.body.inertia_kg_m2 or config.body.inertia_kg_m2
    least_kg_m2 = check_inertia("sim.body.inertia_kg_m2", inertia, wheels)
    mass_kg = sim.body.mass_kg or config.body.mass_kg or 0.0
    offset_m, drag_n_m_s = (
        truly(config.body, sim.body).com_offset_m,
        max(each(sim.body.drag_n_m_s, 3)),
    )
    if config.flight and drag_n_m_s:
        raise ConfigError("sim.body.drag_n_m_s", "is for a rig on a bearing, and this one flies.")
    if drag_n_m_s * sim.step_s > least_kg_m2:
        raise ConfigError("sim.body.drag_n_m_s", "stops the rig within sim.step_s. Lower either.")
    if any(offset_m) and not mass_kg:
        raise ConfigError("sim.body.com_offset_m", "needs a mass to act on. Add body.mass_kg.")
    if config.flight and least_kg_m2 <= mass_kg * math.hypot(*offset_m) ** 2:
        raise ConfigError("sim.body.com_offset_m", "is too far out for this inertia.")
    if len(sim.body.trim_mm) not in (0, len(config.trim_masses)):
        raise ConfigError("sim.body.trim_mm", "needs one distance for each of trim_masses.")
    for i, disturbance in enumerate(sim.disturbances):
        if disturbance.end_s is not None and disturbance.end_s <= disturbance.start_s:
            raise ConfigError(f"sim.disturbances[{i}].end_s", "must come after start_s.")


def _check_stop(sim: Sim, config: Config) -> None:
    key = "sim.body.stop_tilt_deg"
    if sim.body.stop_tilt_deg is None:
        return
    if config.flight:
        raise ConfigError(key, "is for a rig on a pivot, and this one flies. Remove it.")
    poses = [("initial.euler_deg", sim.initial.euler_deg), *(("hand_deg", p) for p in sim.hand_deg)]
    for name, pose in poses:
        tilt_deg = math.degrees(tilt_rad(from_euler_deg(pose)))
        if tilt_deg > sim.body.stop_tilt_deg + 1e-9:
            problem = f"tilts the rig by {tilt_deg:.4g}°, through {key}. Choose a smaller tilt."
            raise ConfigError(f"sim.{name}", problem)

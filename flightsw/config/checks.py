"""Checks that span several keys, or need some physics."""

import math
from itertools import pairwise

import numpy as np

from flightsw.config.actuator_checks import check_actuators
from flightsw.config.settings import Config
from flightsw.config.sim_checks import check_sim
from flightsw.config.types import Inertia, Table, each
from flightsw.config.wiring import check_wiring
from flightsw.errors import ConfigError
from flightsw.math.quaternion import from_euler_deg, greatest_tilt_rad
from flightsw.math.vector import Mat3, diagonal, mat3, vec3


def inertia_matrix(inertia: Inertia) -> Mat3:
    return mat3(inertia) if isinstance(inertia[0], list) else diagonal(vec3(inertia))


def check_config(config: Config) -> None:
    check_actuators(config)
    check_sim(config)
    check_wiring(config)
    _check_inertia("body", config.body.inertia_kg_m2, config)
    _check_inertia("sim.body", config.sim.body.inertia_kg_m2 or config.body.inertia_kg_m2, config)
    _check_target(config)
    _check_estimator(config)
    _check_trim(config)
    for table in config.tables(Table):
        table.check(config)
    if config.timeout_ns < 2 * config.period_ns:
        least_s = 2e-9 * config.period_ns
        raise ConfigError("safety.timeout_s", f"must be at least two periods, {least_s:g} s.")
    if any(config.sim.body.com_offset_m) and not (config.sim.body.mass_kg or config.body.mass_kg):
        raise ConfigError("sim.body.com_offset_m", "needs a mass to act on. Add body.mass_kg.")
    for i, disturbance in enumerate(config.sim.disturbances):
        if disturbance.end_s is not None and disturbance.end_s <= disturbance.start_s:
            raise ConfigError(f"sim.disturbances[{i}].end_s", "must come after start_s.")


def _check_inertia(section: str, inertia: Inertia, config: Config) -> None:
    key = f"{section}.inertia_kg_m2"
    shape = [len(row) if isinstance(row, list) else None for row in inertia]
    if shape not in ([None] * 3, [3] * 3):
        raise ConfigError(key, "must be three principal moments, or three rows of three.")
    matrix = np.array(inertia_matrix(inertia))
    if abs(matrix - matrix.T).max() > 1e-9 * abs(matrix).max():
        raise ConfigError(key, "must be symmetric. Check the products of inertia.")
    least, middle, most = np.linalg.eigvalsh(matrix)
    if least <= 0 or least + middle < most * (1 - 1e-9):
        raise ConfigError(
            key,
            f"no body has the principal moments {least:g}, {middle:g}, {most:g}. "
            "Each must be positive and at most the sum of the other two.",
        )
    for wheels in config.rotors:
        is_true = section == "sim.body" and wheels is config.wheels
        own = (config.sim.wheels.inertia_kg_m2 if is_true else None) or wheels.inertia_kg_m2
        axes = np.array(wheels.axes) / np.linalg.norm(wheels.axes, axis=1, keepdims=True)
        matrix = matrix - axes.T * each(own, len(axes)) @ axes
    if np.linalg.eigvalsh(matrix)[0] <= 0:
        raise ConfigError(key, "is less than its wheels' own. Give it with the wheels included.")
    if config.flight and section == "sim.body":
        mass_kg = config.sim.body.mass_kg or config.body.mass_kg or 0.0
        if (
            np.linalg.eigvalsh(matrix)[0]
            <= mass_kg * math.hypot(*config.sim.body.com_offset_m) ** 2
        ):
            raise ConfigError("sim.body.com_offset_m", "is too far out for this inertia.")


def _check_trim(config: Config) -> None:
    for i, trim in enumerate(config.trim_masses):
        if math.hypot(*trim.axis) < 1e-9:
            raise ConfigError(f"trim_masses[{i}].axis", "has no length. Give a direction.")
    if config.trim_masses and not config.body.mass_kg:
        raise ConfigError("trim_masses", "needs body.mass_kg. Add it.")
    if len(config.sim.body.trim_mm) not in (0, len(config.trim_masses)):
        raise ConfigError("sim.body.trim_mm", "needs one distance for each of trim_masses.")


def _check_estimator(config: Config) -> None:
    if config.estimator.observer_only and config.estimator.attitude.startswith("filter"):
        problem = "a filter needs the gyro, which is withheld. Choose sensor or accel-mag."
        raise ConfigError("estimator.attitude", problem)
    for key in ("accel_matrix", "mag_matrix"):
        if np.linalg.cond(getattr(config.calibration, key)) > 10:
            raise ConfigError(f"calibration.{key}", "all but drops an axis. Calibrate again.")


def _check_target(config: Config) -> None:
    target, safety = config.target, config.safety
    if target.euler_deg is not None and target.schedule:
        raise ConfigError("target", "has both euler_deg and a schedule. Keep one.")
    if (target.max_rate_rad_s is None) != (target.max_accel_rad_s2 is None):
        raise ConfigError("target", "a slew needs both max_rate_rad_s and max_accel_rad_s2.")
    if (target.max_rate_rad_s or 0.0) >= safety.max_rate_rad_s:
        problem = "would trip the rate monitor. Keep it under safety.max_rate_rad_s."
        raise ConfigError("target.max_rate_rad_s", problem)
    for i, (earlier, later) in enumerate(pairwise(target.schedule), start=1):
        if later.time_s <= earlier.time_s:
            raise ConfigError(f"target.schedule[{i}].time_s", "must be later than the one before.")
    goals = [from_euler_deg(waypoint.euler_deg) for waypoint in config.waypoints]
    for i, goal in enumerate(goals):
        tilt_deg = math.degrees(greatest_tilt_rad(goals[max(i - 1, 0)], goal))
        if tilt_deg > safety.max_tilt_deg + 1e-9:
            raise ConfigError(
                f"target.schedule[{i}].euler_deg" if target.schedule else "target.euler_deg",
                f"the way there tilts the rig by {tilt_deg:.0f}°, past safety.max_tilt_deg = "
                f"{safety.max_tilt_deg:g}. Choose a smaller tilt.",
            )

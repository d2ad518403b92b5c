"""Checks that span several keys, or need some physics."""

import math
from itertools import pairwise

import numpy as np

from flightsw.config.settings import Config
from flightsw.config.types import Inertia, Table, inertia_matrix
from flightsw.errors import ConfigError
from flightsw.math.quaternion import from_euler_deg, greatest_tilt_rad
from flightsw.parts.part import Part, parts_of, rotors_of
from flightsw.parts.rotor import Wheel
from flightsw.plugins import installed

MAX_CHANNELS = 32


def check_config(config: Config) -> None:
    """The parts go first, since the other tables count on them."""
    _check_parts(config)
    check_inertia("body.inertia_kg_m2", config.body.inertia_kg_m2, rotors_of(config))
    _check_target(config)
    _check_estimator(config)
    _check_trim(config)
    if config.timeout_ns < 2 * config.period_ns:
        least_s = 2e-9 * config.period_ns
        raise ConfigError("safety.timeout_s", f"must be at least two periods, {least_s:g} s.")
    for table in config.tables(Table):
        if not isinstance(table, Part):
            table.check(config)


def _check_parts(config: Config) -> None:
    parts = parts_of(config)
    for part in parts:
        part.check(config)
    steering = [part for part in parts if part.STEERS]
    is_pair = len(steering) == 2 and steering[0].rotors() and steering[1].EMPTIES_ROTORS
    if len(steering) != 1 and not is_pair:
        kinds = [e.load() for e in installed("tables").values() if issubclass(e.load(), Part)]
        alone = ", ".join(f"[{kind.NAME}]" for kind in kinds if kind.STEERS)
        helpers = " or ".join(f"[{kind.NAME}]" for kind in kinds if kind.EMPTIES_ROTORS)
        raise ConfigError("", f"give the rig one of {alone}. Wheels may also have {helpers}.")
    if (count := sum(len(part.channels()) for part in parts)) > MAX_CHANNELS:
        raise ConfigError("", f"the rig has {count} actuators, and the most is {MAX_CHANNELS}.")
    if flight := config.flight:
        if not (steering[0].FLIES and config.body.mass_kg):
            raise ConfigError("flight", "needs [fans] and body.mass_kg.")
        if any(later.time_s <= earlier.time_s for earlier, later in pairwise(flight.path)):
            raise ConfigError("flight.path", "each time_s must be later than the one before.")


def check_inertia(key: str, inertia: Inertia, rotors: list[Wheel]) -> float:
    """Returns its least principal moment, without the rotors' spin."""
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
    for wheel in rotors:
        matrix = matrix - wheel.inertia_kg_m2 * np.outer(wheel.axis, wheel.axis)
    if (least := np.linalg.eigvalsh(matrix)[0]) <= 0:
        raise ConfigError(key, "is less than its wheels' own. Give it with the wheels included.")
    return float(least)


def _check_trim(config: Config) -> None:
    for i, trim in enumerate(config.trim_masses):
        if math.hypot(*trim.axis) < 1e-9:
            raise ConfigError(f"trim_masses[{i}].axis", "has no length. Give a direction.")
    if config.trim_masses and not config.body.mass_kg:
        raise ConfigError("trim_masses", "needs body.mass_kg. Add it.")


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

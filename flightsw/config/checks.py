"""Checks that span several keys, or need some physics."""

import math
from itertools import pairwise

import numpy as np

from flightsw.config.settings import Config
from flightsw.config.types import Inertia, Table, Triple, inertia_matrix
from flightsw.errors import ConfigError
from flightsw.math.mount import Mount
from flightsw.math.quaternion import IDENTITY, Quat, from_euler_deg, greatest_tilt_rad
from flightsw.math.vector import vec3
from flightsw.parts.part import Part, parts_of, rotors_of
from flightsw.parts.rotor import Wheel
from flightsw.plugins import installed

MAX_CHANNELS = 32


def check_config(config: Config) -> None:
    """The parts go first, since the other tables count on them."""
    _check_parts(config)
    check_inertia("body.inertia_kg_m2", config.body.inertia_kg_m2, rotors_of(config))
    _check_body(config)
    _check_target(config)
    _check_steady_rate(config)
    _check_shape(config)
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
        if config.allocation.code:
            problem = "sets only a torque, and [flight] needs a force too. Leave one out."
            raise ConfigError("allocation.code", problem)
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
        most = max(wheel.inertia_kg_m2 for wheel in rotors)
        raise ConfigError(
            key,
            f"is less than its wheels' own, of which the largest is {most:g} kg·m². "
            "Give it with the wheels included, and check that both are in kg·m².",
        )
    return float(least)


def _check_body(config: Config) -> None:
    body = config.body
    if len(set(body.free_axes)) < len(body.free_axes):
        raise ConfigError("body.free_axes", "has the same axis twice. Give each once.")
    if config.flight and len(body.free_axes) < 3:
        raise ConfigError("body.free_axes", "is for a rig on a bearing, and this one flies.")
    if any(body.com_offset_m) and not body.mass_kg:
        raise ConfigError("body.com_offset_m", "needs a mass to act on. Add body.mass_kg.")
    offset, inertia = np.array(body.com_offset_m), np.diag(inertia_matrix(body.inertia_kg_m2))
    for axis, own, arm2 in zip("xyz", inertia, offset @ offset - offset**2, strict=True):
        if axis in body.free_axes and own < (least := (body.mass_kg or 0.0) * arm2):
            raise ConfigError(
                "body.inertia_kg_m2",
                f"is {own:g} about {axis}, and the mass at body.com_offset_m alone gives "
                f"{least:.3g}. Give the inertia about the pivot, and the offset in metres.",
            )


def _check_trim(config: Config) -> None:
    for i, trim in enumerate(config.trim_masses):
        if math.hypot(*trim.axis) < 1e-9:
            raise ConfigError(f"trim_masses[{i}].axis", "has no length. Give a direction.")
    if config.trim_masses and not config.body.mass_kg:
        raise ConfigError("trim_masses", "needs body.mass_kg. Add it.")


def _check_estimator(config: Config) -> None:
    for name, table in ("estimator", config.estimator), ("allocation", config.allocation):
        if table.settings and not table.code:
            raise ConfigError(f"{name}.settings", f"is for your own code. Name it in {name}.code.")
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
    mount, before = config.body.mount(), None
    for i, waypoint in enumerate(config.waypoints):
        if problem := way_objection(mount, before, waypoint.euler_deg, safety.max_tilt_deg):
            key = f"target.schedule[{i}].euler_deg" if target.schedule else "target.euler_deg"
            raise ConfigError(key, problem)
        before = from_euler_deg(waypoint.euler_deg)


def way_objection(mount: Mount, start: Quat | None, angles_deg: Triple, most_deg: float) -> str:
    """Why the rig may not go from the start to these angles, or nothing."""
    if problem := mount.objection(vec3(angles_deg)):
        return problem
    goal = from_euler_deg(angles_deg)
    tilt_deg = math.degrees(greatest_tilt_rad(start or goal, goal))
    if mount.count == 1:  # which goes all the way round if it is told to
        tilt_deg = min(abs(angles_deg[0]) + abs(angles_deg[1]), 180.0)
    if tilt_deg <= most_deg + 1e-9:
        return ""
    return (
        f"the way there tilts the rig by {tilt_deg:.0f}°, past safety.max_tilt_deg = "
        f"{most_deg:g}. Choose a smaller tilt."
    )


def _check_shape(config: Config) -> None:
    target, mount = config.target, config.body.mount()
    keys = ["euler_deg", "schedule", "rate_rad_s", "code"]
    kinds = [*(key for key in keys if getattr(target, key)), *target.shapes()]
    if len(kinds) > 1:
        raise ConfigError("target", f"has both {kinds[0]} and {kinds[1]}. Keep one.")
    for name, shape in target.shapes().items():
        for elapsed_s in np.linspace(0, min(shape.cycle_s(), shape.duration_s or math.inf), 241):
            angles_deg = shape.euler_deg(shape.start_s + float(elapsed_s))
            if problem := way_objection(mount, None, angles_deg, config.safety.max_tilt_deg):
                raise ConfigError(f"target.{name}", problem)


def _check_steady_rate(config: Config) -> None:
    key, target, mount = "target.rate_rad_s", config.target, config.body.mount()
    if target.rate_rad_s is None:
        return
    if config.waypoints:
        raise ConfigError("target", "has both a steady rate and attitudes. Keep one.")
    if mount.count != 1:
        raise ConfigError(
            key, "is for a rig on one axle. Use [target.spin], or free just one axis."
        )
    if mount.allowed(IDENTITY, vec3(target.rate_rad_s)) != target.rate_rad_s:
        raise ConfigError(key, f"must be about {mount.axes[0]} alone, as body.free_axes says.")
    if any(target.rate_rad_s[:2]) and config.safety.max_tilt_deg < 180:
        raise ConfigError(key, "turns the rig upside down. Set safety.max_tilt_deg = 180.")
    if math.hypot(*target.rate_rad_s) >= config.safety.max_rate_rad_s:
        raise ConfigError(key, "would trip the rate monitor. Raise safety.max_rate_rad_s.")
    if math.hypot(*target.rate_rad_s) > (target.max_rate_rad_s or math.inf):
        raise ConfigError(key, "is over target.max_rate_rad_s. Raise that.")

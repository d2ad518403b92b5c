"""Checks on the rig's actuators."""

import math
from itertools import pairwise

from msgspec.structs import asdict

from flightsw.config.settings import Config, Fans, Flight, Thrusters
from flightsw.config.types import Section, Triple
from flightsw.errors import ConfigError
from flightsw.math.vector import GRAVITY_M_S2, cross, norm, unit

MAX_CHANNELS = 32


def check_actuators(config: Config) -> None:
    groups = [config.wheels or config.thrusters, config.torquers, config.fans]
    if sum(group is not None for group in groups) != 1:
        raise ConfigError("", "give the rig [wheels], [thrusters], both, [fans] or [torquers].")
    count = rotors = sum(len(wheels.axes) for wheels in config.rotors)
    _check_lengths("sim.initial", config.sim.initial, rotors)
    if wheels := config.wheels:
        _check_axes("wheels.axes", wheels.axes)
        _check_lengths("wheels", wheels, len(wheels.axes))
        _check_axes("sim.wheels.axes", config.sim.wheels.axes or [])
        _check_lengths("sim.wheels", config.sim.wheels, len(wheels.axes))
    if torquers := config.torquers:
        count += len(torquers.axes)
        _check_axes("torquers.axes", torquers.axes)
        _check_lengths("torquers", torquers, len(torquers.axes))
    if config.thrusters:
        count += len(config.thrusters.positions_m)
        _check_thrusters(config.thrusters, config)
    if config.fans:
        count += 2 * len(config.fans.positions_m)
        _check_fans(config.fans, config)
    if count > MAX_CHANNELS:
        raise ConfigError("", f"the rig has {count} actuators, and the most is {MAX_CHANNELS}.")
    if (
        config.flywheel
        and abs(config.flywheel.speed_rad_s) > 0.98 * config.flywheel.max_speed_rad_s
    ):
        raise ConfigError("flywheel.speed_rad_s", "must stay 2% under flywheel.max_speed_rad_s.")
    if config.flight:
        _check_flight(config.flight, config)


def _check_flight(flight: Flight, config: Config) -> None:
    if not (config.fans and config.body.mass_kg):
        raise ConfigError("flight", "needs [fans] and body.mass_kg.")
    if any(later.time_s <= earlier.time_s for earlier, later in pairwise(flight.path)):
        raise ConfigError("flight.path", "each time_s must be later than the one before.")


def _check_thrusters(thrusters: Thrusters, config: Config) -> None:
    _check_lengths("thrusters", thrusters, len(thrusters.positions_m))
    _check_lengths("sim.thrusters", config.sim.thrusters, len(thrusters.positions_m))
    _check_axes("thrusters.directions", thrusters.directions)
    _check_axes("sim.thrusters.directions", config.sim.thrusters.directions or [])
    for i, position in enumerate(thrusters.positions_m):
        if norm(cross(position, unit(thrusters.directions[i]))) < 1e-6:
            raise ConfigError(
                f"thrusters.directions[{i}]", "passes through the pivot, so it gives no torque."
            )
    least_s = max(thrusters.min_on_s + thrusters.min_off_s, 1e-9 * config.period_ns)
    if thrusters.frame_s < least_s:
        problem = f"must hold a loop period, and min_on_s with min_off_s: at least {least_s:g}."
        raise ConfigError("thrusters.frame_s", problem)


def _check_fans(fans: Fans, config: Config) -> None:
    _check_lengths("fans", fans, len(fans.positions_m))
    for i, (x, y, _) in enumerate(fans.positions_m):
        if math.hypot(x, y) < 1e-6:
            raise ConfigError(f"fans.positions_m[{i}]", "is on the z axis. A fan needs an arm.")
    most_n = 0.9 * len(fans.positions_m) * fans.max_thrust_n
    if config.flight and (weight_n := (config.body.mass_kg or 0) * GRAVITY_M_S2) > most_n:
        problem = f"cannot lift {weight_n:.0f} N along z with 10% to spare."
        raise ConfigError("fans.max_thrust_n", problem)
    if (fans.collective_n or 0) > most_n:
        raise ConfigError(
            "fans.collective_n", f"leaves no room to steer. Keep it under {most_n:g}."
        )


def _check_axes(key: str, axes: list[Triple]) -> None:
    for i, axis in enumerate(axes):
        if math.hypot(*axis) < 1e-9:
            raise ConfigError(f"{key}[{i}]", "has no length. Give a direction, such as [0, 0, 1].")


def _check_lengths(path: str, section: Section, count: int) -> None:
    for key, value in asdict(section).items():
        if isinstance(value, list) and len(value) != count:
            raise ConfigError(f"{path}.{key}", f"has {len(value)} entries for {count} actuators.")

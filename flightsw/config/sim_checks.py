"""Checks that what [sim] says fits the rig."""

import math

from flightsw.config.settings import Config
from flightsw.errors import ConfigError
from flightsw.math.quaternion import from_euler_deg, tilt_rad


def check_sim(config: Config) -> None:
    _check_stop(config)
    sim = config.sim
    motors = sum(len(wheels.axes) for wheels in config.rotors)
    motors += len(config.fans.positions_m) if config.fans else 0
    if sim.mag and len(sim.mag.motor_fields_t) not in (0, motors):
        problem = f"needs one field for each wheel, flywheel and fan: {motors} in all."
        raise ConfigError("sim.mag.motor_fields_t", problem)
    for key, value, part in [
        ("wheels.cutoff_speed_rad_s", sim.wheels.cutoff_speed_rad_s, "wheels"),
        ("flywheel.cutoff_speed_rad_s", sim.flywheel.cutoff_speed_rad_s, "flywheel"),
        ("fans.battery_j", sim.fans.battery_j, "fans"),
        ("thrusters.tank_kg", sim.thrusters.tank_kg, "thrusters"),
    ]:
        if value is not None and getattr(config, part) is None:
            raise ConfigError(f"sim.{key}", f"has no effect on a rig with no [{part}]. Remove it.")


def _check_stop(config: Config) -> None:
    sim, key = config.sim, "sim.body.stop_tilt_deg"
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

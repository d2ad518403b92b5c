"""Builds the true rig. [sim] says what is true, and falls back on what the controller believes."""

# Set-up only
import math

from flightsw.config.settings import Config
from flightsw.config.types import each, inertia_matrix
from flightsw.math.quaternion import from_euler_deg
from flightsw.math.vector import add_scaled, scale, times, unit, vec3
from flightsw.parts.part import parts_of
from flightsw.plugins import load_plugin
from sim_plant.physics.actuators import TruePart
from sim_plant.physics.free_flight import FlyingGyrostat
from sim_plant.physics.gyrostat import Gyrostat, Rotor
from sim_plant.physics.stop import TiltStop
from sim_plant.settings import Sim, sim_of, truly


def make_parts(config: Config) -> list[TruePart]:
    return [load_plugin("simulated", p.NAME, "simulated part")(p, config) for p in parts_of(config)]


def make_body(config: Config, rotors: list[Rotor]) -> Gyrostat:
    sim = sim_of(config)
    true, initial = truly(config.body, sim.body), sim.initial
    mass_kg = true.mass_kg or 0.0
    for rotor, speed in zip(rotors, each(initial.wheel_speed_rad_s, len(rotors)), strict=True):
        rotor.speed_rad_s = speed
    inertia, offset = inertia_matrix(true.inertia_kg_m2), vec3(true.com_offset_m)
    for trim, moved_mm in zip(config.trim_masses, sim.body.trim_mm, strict=False):
        offset = add_scaled(offset, 1e-3 * moved_mm * trim.mass_kg / mass_kg, unit(trim.axis))
    body: Gyrostat
    if config.flight:
        body = FlyingGyrostat(inertia, rotors, mass_kg, offset)
    else:
        body = Gyrostat(inertia, rotors, config.body.mount())
        body.drag_n_m_s = vec3(each(sim.body.drag_n_m_s, 3))
        body.mass_moment_kg_m = scale(mass_kg, offset)
    body.momentum_bias_n_m_s = vec3(true.momentum_bias_n_m_s)
    body.q = from_euler_deg(times(body.mount.mask, vec3(initial.euler_deg)))
    body.rate_rad_s = body.mount.allowed(body.q, vec3(initial.rate_rad_s))
    body.position_m = (0.0, 0.0, -initial.height_m)
    return body


def make_stop(sim: Sim) -> TiltStop | None:
    body = sim.body
    if body.stop_tilt_deg is None:
        return None
    return TiltStop(math.radians(body.stop_tilt_deg), body.stop_bounce)

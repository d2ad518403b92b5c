"""Builds the true rig. [sim] says what is true, and falls back on what the controller believes."""

import math
from typing import Any

from msgspec.structs import asdict, replace

from flightsw.config.settings import Config
from flightsw.config.types import each, inertia_matrix
from flightsw.math.quaternion import from_euler_deg
from flightsw.math.vector import GRAVITY_M_S2, add_scaled, scale, unit, vec3
from flightsw.parts.rotor import Wheel
from flightsw.vehicle import Vehicle
from sim_plant.physics.actuators import DuctedFan, Jet, Vane, WheelMotor
from sim_plant.physics.free_flight import FlyingGyrostat
from sim_plant.physics.gyrostat import Gyrostat, Rotor
from sim_plant.physics.stop import TiltStop
from sim_plant.physics.supplies import Battery, Tank


def make_body(config: Config) -> Gyrostat:
    true, initial = _truly(config.body, config.sim.body), config.sim.initial
    inertia, offset = inertia_matrix(true.inertia_kg_m2), vec3(config.sim.body.com_offset_m)
    for trim, moved_mm in zip(config.trim_masses, config.sim.body.trim_mm, strict=False):
        offset = add_scaled(offset, 1e-3 * moved_mm * trim.mass_kg / true.mass_kg, unit(trim.axis))
    body: Gyrostat
    if config.flight:
        body = FlyingGyrostat(inertia, _make_rotors(config), true.mass_kg, offset)
    else:
        body = Gyrostat(inertia, _make_rotors(config))
        body.mass_moment_kg_m = scale(true.mass_kg or 0.0, offset)
    body.momentum_bias_n_m_s = vec3(true.momentum_bias_n_m_s)
    body.q = from_euler_deg(initial.euler_deg)
    body.rate_rad_s = vec3(initial.rate_rad_s)
    body.position_m = (0.0, 0.0, -initial.height_m)
    return body


def make_stop(config: Config) -> TiltStop | None:
    body = config.sim.body
    if body.stop_tilt_deg is None:
        return None
    return TiltStop(math.radians(body.stop_tilt_deg), body.stop_bounce)


def make_wheel_motors(config: Config, rotors: list[Rotor]) -> list[WheelMotor]:
    sim = config.sim
    count = len(config.wheels.axes) if config.wheels else 0
    cutoffs = each(sim.wheels.cutoff_speed_rad_s or math.inf, count)
    cutoffs.append(sim.flywheel.cutoff_speed_rad_s or math.inf)
    return [WheelMotor(rotor, sim.wheels.lag_s, cutoffs[i]) for i, rotor in enumerate(rotors)]


def make_jets(config: Config) -> list[Jet]:
    thrusters = (
        _truly(config.thrusters, config.sim.thrusters).actuators() if config.thrusters else []
    )
    tank = Tank(config.sim.thrusters.tank_kg or math.inf)
    return [Jet(thruster, config.sim.thrusters.valve_delay_s, tank) for thruster in thrusters]


def make_ducted_fans(config: Config, vehicle: Vehicle, vanes: list[Vane]) -> list[DuctedFan]:
    """A vehicle in flight starts in hover."""
    weight_n = (config.body.mass_kg or 0.0) * GRAVITY_M_S2 if config.flight else 0.0
    battery = Battery(config.sim.fans.battery_j or math.inf, config.sim.fans.empty_voltage_ratio)
    return [
        DuctedFan(fan, vanes[i], config.sim.fans, weight_n / len(vanes), battery)
        for i, fan in enumerate(vehicle.fans)
    ]


def true_wheels(config: Config) -> list[Wheel]:
    parts = _truly(config.wheels, config.sim.wheels), config.flywheel
    return [wheel for part in parts if part for wheel in part.rotors()]


def _make_rotors(config: Config) -> list[Rotor]:
    wheels = true_wheels(config)
    speeds = each(config.sim.initial.wheel_speed_rad_s, len(wheels))
    return [Rotor(w, config.sim.wheels.breakaway_ratio, speeds[i]) for i, w in enumerate(wheels)]


def _truly(believed: Any, true: Any) -> Any:
    if believed is None:
        return None
    given = {key: value for key, value in asdict(true).items() if value is not None}
    return replace(believed, **{key: given[key] for key in asdict(believed) if key in given})

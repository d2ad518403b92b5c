"""Wheels and the flywheel."""

import math
from typing import Final

from flightsw.config.settings import Config
from flightsw.config.types import each
from flightsw.errors import ConfigError
from flightsw.math.quaternion import unrotate
from flightsw.math.vector import GRAVITY_M_S2, Vec3, add, add_scaled, cross, dot, scale, vec3
from flightsw.parts.flywheel.settings import Flywheel
from flightsw.parts.part import check_axes, check_lengths
from flightsw.parts.rotor import Wheel
from flightsw.parts.wheels.settings import Wheels
from sim_plant.parts.motors import WheelMotor
from sim_plant.physics.actuators import Load, TruePart, spoke
from sim_plant.physics.gyrostat import Rotor
from sim_plant.settings import SimWheels, sim_of, truly

_HUB_M: Final = 0.05  # from the pivot along its own axis, unless a wheel's place is given


class HeavySpot:
    """A wheel's static imbalance: it is flung outwards as it turns, and gravity pulls on it."""

    def __init__(self, rotor: Rotor, kg_m: float, position_m: Vec3, phase_rad: float) -> None:
        self._rotor = rotor
        self._position_m = position_m
        self._phase_rad = phase_rad
        axis = rotor.wheel.axis
        self._first = scale(kg_m, spoke(axis))
        self._second = cross(axis, self._first)

    def step(self, dt_s: float, load: Load) -> None:
        speed = self._rotor.speed_rad_s
        half_rad = 0.5 * speed * dt_s
        phase, self._phase_rad = self._phase_rad + half_rad, self._phase_rad + 2.0 * half_rad
        mean = math.sin(half_rad) / half_rad if half_rad != 0.0 else 1.0  # over the step's arc
        spot_kg_m = add_scaled(
            scale(mean * math.cos(phase), self._first), mean * math.sin(phase), self._second
        )
        flung_n = scale(speed * speed, spot_kg_m)
        pull_n_m = cross(spot_kg_m, unrotate(load.q, (0.0, 0.0, GRAVITY_M_S2)))
        self._rotor.pull_n_m = dot(self._rotor.wheel.axis, pull_n_m)
        load.force_n = add(load.force_n, flung_n)
        load.torque_n_m = add(load.torque_n_m, add(cross(self._position_m, flung_n), pull_n_m))


class TrueRotors(TruePart):
    def __init__(self, wheels: list[Wheel], sim: SimWheels, cutoffs_rad_s: list[float]) -> None:
        super().__init__()
        self.rotors = [Rotor(wheel, sim.breakaway_ratio) for wheel in wheels]
        self.spots: list[HeavySpot] = []
        for i, rotor in enumerate(self.rotors):
            motor = WheelMotor(rotor, sim.lag_s, cutoffs_rad_s[i], sim.brakes_when_stopped)
            self.actuators.append(motor)

    def step(self, dt_s: float, load: Load) -> None:
        for actuator in self.actuators:
            actuator.step(dt_s, load)
        for spot in self.spots:
            spot.step(dt_s, load)


def wheels(table: Wheels, config: Config) -> TruePart:
    sim, count = sim_of(config).wheels, len(table.axes)
    check_axes("sim.wheels.axes", sim.axes or [])
    check_lengths("sim.wheels", sim, count)
    true = truly(table, sim)
    true.check_motor("sim.wheels")
    part = TrueRotors(true.rotors(), sim, each(sim.cutoff_speed_rad_s or math.inf, count))
    for i, kg_m in enumerate(each(sim.imbalance_kg_m, count)):
        wheel, believed = part.rotors[i].wheel, table.rotors()[i]
        # A driver's range is as it was set up, whatever motor it is given.
        wheel.max_torque_n_m, wheel.max_speed_rad_s = (
            believed.max_torque_n_m,
            believed.max_speed_rad_s,
        )
        if wheel.back_emf_n_m_s * sim_of(config).step_s > wheel.inertia_kg_m2:
            problem = (
                "is longer than the motor takes to spin up. Check that the torque in [wheels] is "
                "in N·m (1 mN·m is 0.001) and the inertia in kg·m². If they are, lower it."
            )
            raise ConfigError("sim.step_s", problem)
        if kg_m:
            place_m = vec3(sim.positions_m[i]) if sim.positions_m else scale(_HUB_M, wheel.axis)
            part.spots.append(HeavySpot(part.rotors[i], float(kg_m), place_m, 2.4 * i))
    return part


def flywheel(table: Flywheel, config: Config) -> TruePart:
    sim = sim_of(config)
    return TrueRotors(table.rotors(), sim.wheels, [sim.flywheel.cutoff_speed_rad_s or math.inf])

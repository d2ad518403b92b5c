"""Wheels and the flywheel."""

import math

from flightsw.config.settings import Config
from flightsw.config.types import each
from flightsw.parts.flywheel.settings import Flywheel
from flightsw.parts.part import check_axes, check_lengths
from flightsw.parts.rotor import Wheel
from flightsw.parts.wheels.settings import Wheels
from sim_plant.physics.actuators import Lag, Load, Motor, TruePart
from sim_plant.physics.gyrostat import Rotor
from sim_plant.settings import SimWheels, sim_of, truly


class WheelMotor(Motor):
    """Nothing but its driver's own cut-off keeps it from overspeeding."""

    def __init__(self, rotor: Rotor, lag_s: float, cutoff_rad_s: float) -> None:
        super().__init__(rotor.wheel.axis, rotor.wheel.max_speed_rad_s)
        self._rotor = rotor
        self._lag = Lag(lag_s)
        self._cutoff_rad_s = cutoff_rad_s

    def speed_rad_s(self) -> float:
        return self._rotor.speed_rad_s

    def effort(self) -> float:
        return self._rotor.motor_n_m / self._rotor.wheel.max_torque_n_m

    def step(self, dt_s: float, load: Load) -> None:
        torque, speed = self.delivered(self.command), self._rotor.speed_rad_s
        is_cut = abs(speed) >= self._cutoff_rad_s and torque * speed > 0.0
        self._rotor.motor_n_m = self._lag.step(0.0 if is_cut else torque, dt_s)


class TrueRotors(TruePart):
    def __init__(self, wheels: list[Wheel], sim: SimWheels, cutoffs_rad_s: list[float]) -> None:
        super().__init__()
        self.rotors = [Rotor(wheel, sim.breakaway_ratio) for wheel in wheels]
        for i, rotor in enumerate(self.rotors):
            self.actuators.append(WheelMotor(rotor, sim.lag_s, cutoffs_rad_s[i]))


def wheels(table: Wheels, config: Config) -> TruePart:
    sim, count = sim_of(config).wheels, len(table.axes)
    check_axes("sim.wheels.axes", sim.axes or [])
    check_lengths("sim.wheels", sim, count)
    cutoffs_rad_s = each(sim.cutoff_speed_rad_s or math.inf, count)
    return TrueRotors(truly(table, sim).rotors(), sim, cutoffs_rad_s)


def flywheel(table: Flywheel, config: Config) -> TruePart:
    sim = sim_of(config)
    return TrueRotors(table.rotors(), sim.wheels, [sim.flywheel.cutoff_speed_rad_s or math.inf])

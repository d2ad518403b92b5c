"""Spins the bias flywheel up, holds it, and spins it down."""

from typing import Final

from flightsw.math.vector import Vec3, scale
from flightsw.parts.drive import Drive
from flightsw.parts.rotor_motor import RotorMotor
from flightsw.parts.rotor_watch import RotorWatch
from flightsw.state import State
from flightsw.vehicle import Vehicle

_SETTLING_S: Final = 0.5


class FlywheelDrive(Drive):
    def __init__(self, vehicle: Vehicle, spin_down_s: float) -> None:
        super().__init__()
        self._index = len(vehicle.wheels) - 1
        self._motor = RotorMotor(vehicle.wheels[self._index], vehicle, True)
        self.watches.append(RotorWatch(self._motor, self._index, vehicle.names[self._index]))
        self._spin_down_s = spin_down_s

    def allocate(self, wanted: Vec3, state: State, dt_s: float, outputs: list[float]) -> Vec3:
        motor, speed = self._motor, state.wheel_speed_rad_s[self._index]
        set_speed = motor.wheel.set_speed_rad_s if state.time_s < self._spin_down_s else 0.0
        motor.find_room(speed, state.wheel_doubt_rad_s[self._index])
        motor.effort = motor.wheel.inertia_kg_m2 * (set_speed - speed) / _SETTLING_S
        outputs[self._index] = motor.command(outputs[self._index], dt_s)
        return scale(motor.effort, motor.torque)

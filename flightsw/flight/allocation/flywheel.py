"""Spins the bias flywheel up, holds it, and spins it down."""

import math
from typing import Final

from flightsw.config.settings import Flywheel
from flightsw.flight.allocation.wheels import WheelDrive
from flightsw.math.vector import Vec3, scale
from flightsw.state import State
from flightsw.vehicle import Vehicle

_SETTLING_S: Final = 0.5


class FlywheelDrive:
    def __init__(self, settings: Flywheel, vehicle: Vehicle) -> None:
        self._index = len(vehicle.wheels) - 1
        self.motor = WheelDrive(vehicle.wheels[self._index], vehicle, True)
        self._speed_rad_s: float = settings.speed_rad_s
        self._spin_down_s: float = settings.spin_down_s or math.inf

    def drop(self) -> None:
        """It coasts from now on: with a dead tachometer, nothing would limit its speed."""
        self.motor.in_use = False

    def drive(self, state: State, outputs: list[float]) -> Vec3:
        """Returns the torque that this puts on the body, for the other actuators to cancel."""
        drive, speed = self.motor, state.wheel_speed_rad_s[self._index]
        wanted = self._speed_rad_s if state.time_s < self._spin_down_s else 0.0
        drive.find_room(speed, state.wheel_doubt_rad_s[self._index])
        drive.effort = drive.wheel.inertia_kg_m2 * (wanted - speed) / _SETTLING_S
        outputs[self._index] = drive.motor_torque_n_m()
        return scale(drive.effort, drive.torque)

"""Ideal torquers."""

from flightsw.config.settings import Config
from flightsw.math.vector import Vec3, add_scaled
from flightsw.parts.torquers.settings import Torquers
from sim_plant.physics.actuators import Actuator, Load, TruePart


class IdealTorquer(Actuator):
    def __init__(self, axis: Vec3) -> None:
        super().__init__()
        self._axis = axis

    def step(self, dt_s: float, load: Load) -> None:
        load.torque_n_m = add_scaled(load.torque_n_m, self.delivered(self.command), self._axis)


class TrueTorquers(TruePart):
    def __init__(self, table: Torquers, config: Config) -> None:
        super().__init__()
        self.actuators = [IdealTorquer(torquer.axis) for torquer in table.actuators()]

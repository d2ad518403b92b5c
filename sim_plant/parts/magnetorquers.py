"""Coils, whose current lags, and whose own field reaches the magnetometer."""

from typing import Final

from flightsw.config.settings import Config
from flightsw.math.vector import X_AXIS, Vec3, add_scaled, cross, scale, unit
from flightsw.parts.magnetorquers.settings import Magnetorquers
from flightsw.parts.part import check_axes, check_lengths
from sim_plant.physics.actuators import Actuator, Lag, Load, TruePart
from sim_plant.settings import SimMagnetorquers, sim_of, truly

_MU_0_OVER_4_PI: Final = 1e-7


class TrueCoil(Actuator):
    """It is a point dipole, with the magnetometer some way along x from it."""

    def __init__(self, axis: Vec3, sim: SimMagnetorquers) -> None:
        super().__init__()
        self.dipole_a_m2 = Lag(sim.lag_s)
        self._axis = axis
        shape = add_scaled(scale(-1.0, axis), 3.0 * axis[0], X_AXIS)
        self._stray_t = scale(_MU_0_OVER_4_PI / sim.sensor_distance_m**3, shape)

    def step(self, dt_s: float, load: Load) -> None:
        mean_a_m2 = self.dipole_a_m2.step(self.delivered(self.command), dt_s)
        load.torque_n_m = add_scaled(load.torque_n_m, mean_a_m2, cross(self._axis, load.field_t))
        load.stray_field_t = add_scaled(load.stray_field_t, self.dipole_a_m2.value, self._stray_t)


class TrueMagnetorquers(TruePart):
    def __init__(self, table: Magnetorquers, config: Config) -> None:
        super().__init__()
        sim = sim_of(config).magnetorquers
        check_axes("sim.magnetorquers.axes", sim.axes or [])
        check_lengths("sim.magnetorquers", sim, len(table.axes))
        self._coils = [TrueCoil(unit(axis), sim) for axis in truly(table, sim).axes]
        self.actuators = [*self._coils]
        self.truth_fields = [f"dipole[{len(self._coils)}]"]

    def add_truth(self, row: list[float]) -> None:
        row += [coil.dipole_a_m2.value for coil in self._coils]

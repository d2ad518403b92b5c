"""Cold-gas thrusters, and their tank."""

import math

from flightsw.config.settings import Config
from flightsw.math.vector import add_scaled
from flightsw.parts.part import check_axes, check_lengths
from flightsw.parts.thrusters.drive import Thruster
from flightsw.parts.thrusters.settings import Thrusters
from sim_plant.physics.actuators import Actuator, Load, TruePart
from sim_plant.settings import sim_of, truly


class Tank:
    """Gas at a constant temperature, with no regulator: pressure goes as the mass that is left."""

    def __init__(self, capacity_kg: float) -> None:
        self.pressure_ratio = 1.0  # of the pressure when full
        self._capacity_kg = capacity_kg

    def draw(self, full_pressure_kg: float) -> float:
        """Returns the share that it gives of what would flow at full pressure."""
        wanted = full_pressure_kg / self._capacity_kg
        given = self.pressure_ratio / max(wanted, 1.0)
        self.pressure_ratio *= max(1.0 - wanted, 0.0)
        return given


class Jet(Actuator):
    """A command above zero starts a pulse of that length, which the far end times."""

    def __init__(self, thruster: Thruster, delay_s: float, tank: Tank) -> None:
        super().__init__()
        self.flow = 0.0  # the share of the last step for which gas flowed
        self.propellant_kg = 0.0
        self._thruster = thruster
        self._delay_s = delay_s
        self._tank = tank
        self._time_s = 0.0
        self._pulses: list[tuple[float, float]] = []  # when gas starts and stops

    def order(self, value: float) -> None:
        if value > 0.0:
            self.make_safe()
            start_s = self._time_s + self._delay_s
            self._pulses.append((start_s, start_s + value))

    def make_safe(self) -> None:
        if self._pulses:
            start_s, end_s = self._pulses[-1]
            self._pulses[-1] = (start_s, min(end_s, self._time_s + self._delay_s))

    def step(self, dt_s: float, load: Load) -> None:
        open_s, until_s = 0.0, self._time_s + dt_s
        for start_s, end_s in self._pulses:
            open_s += max(min(end_s, until_s) - max(start_s, self._time_s), 0.0)
        while self._pulses and self._pulses[0][1] <= until_s:
            self._pulses.pop(0)
        self._time_s = until_s
        self.flow = 1.0 if self.stuck_at != 0.0 else self.strength * open_s / dt_s
        if self.flow != 0.0:
            full_pressure_kg = abs(self.flow) * dt_s * self._thruster.flow_kg_s
            share = self._tank.draw(full_pressure_kg)
            self.propellant_kg += share * full_pressure_kg
            load.torque_n_m = add_scaled(
                load.torque_n_m, share * self.flow, self._thruster.torque_n_m
            )


class TrueThrusters(TruePart):
    def __init__(self, table: Thrusters, config: Config) -> None:
        super().__init__()
        sim = sim_of(config).thrusters
        check_lengths("sim.thrusters", sim, len(table.positions_m))
        check_axes("sim.thrusters.directions", sim.directions or [])
        tank = Tank(sim.tank_kg or math.inf)
        self._jets = [Jet(each, sim.valve_delay_s, tank) for each in truly(table, sim).actuators()]
        self.actuators = [*self._jets]
        self.delay_s = sim.valve_delay_s + max(0.5 * table.frame_s - 1e-9 * config.period_ns, 0.0)
        self.truth_fields = [f"valve[{len(self._jets)}]", "propellant"]

    def add_truth(self, row: list[float]) -> None:
        row += [jet.flow for jet in self._jets]
        row.append(sum([jet.propellant_kg for jet in self._jets]))

"""Ducted fans, their vanes and their battery."""

import math

from flightsw.config.settings import Config
from flightsw.math.vector import GRAVITY_M_S2, Z_AXIS, add, clamp
from flightsw.parts.fans.fan import Fan
from flightsw.parts.fans.settings import Fans
from sim_plant.physics.actuators import Actuator, Lag, Load, Motor, TruePart
from sim_plant.settings import SimFans, sim_of


class Battery:
    """Its voltage falls in a straight line with the energy drawn, and collapses when it is flat."""

    def __init__(self, capacity_j: float, empty_voltage_ratio: float) -> None:
        self.voltage_ratio = 1.0  # of the voltage when full
        self._capacity_j = capacity_j
        self._fall = 1.0 - empty_voltage_ratio
        self._drawn_j = 0.0

    def draw(self, energy_j: float) -> None:
        self._drawn_j += energy_j
        used = self._drawn_j / self._capacity_j
        self.voltage_ratio = 1.0 - self._fall * used if used < 1.0 else 0.0


class Vane(Actuator):
    def __init__(self, settings: SimFans) -> None:
        super().__init__()
        self.angle_rad = 0.0
        self._lag = Lag(settings.vane_lag_s)
        self._rate_rad_s: float = settings.vane_rate_rad_s or math.inf

    def step(self, dt_s: float, load: Load) -> None:
        self._lag.step(self.delivered(self.command), dt_s)
        most = self._rate_rad_s * dt_s
        self.angle_rad += clamp(self._lag.value - self.angle_rad, -most, most)
        self._lag.value = self.angle_rad


class DuctedFan(Motor):
    """The rotor's speed lags, and sags with the battery's voltage.

    Momentum goes as the speed, thrust and current as its square, and power as its cube.
    """

    def __init__(
        self, fan: Fan, vane: Vane, settings: SimFans, thrust_n: float, battery: Battery
    ) -> None:
        super().__init__(Z_AXIS, settings.full_speed_rad_s)
        self._battery = battery
        self._full_power_w: float = settings.full_power_w
        self.thrust_n = thrust_n
        self._fan = fan
        self._vane = vane
        self._full_momentum_n_m_s: float = fan.spin * settings.rotor_momentum_n_m_s
        self._speed = Lag(settings.lag_s)  # as a fraction of full speed
        self._speed.value = math.sqrt(thrust_n / fan.max_thrust_n)

    def speed_rad_s(self) -> float:
        return self._fan.spin * self._speed.value * self.full_speed_rad_s

    def effort(self) -> float:
        return self.thrust_n / self._fan.max_thrust_n

    def step(self, dt_s: float, load: Load) -> None:
        fan, before, angle = self._fan, self._speed.value, self._vane.angle_rad
        throttle = math.sqrt(self.delivered(self.command) / fan.max_thrust_n)
        speed = self._speed.step(throttle * self._battery.voltage_ratio, dt_s)
        self._battery.draw(self._full_power_w * speed * speed * speed * dt_s)
        self.thrust_n = fan.max_thrust_n * speed * speed
        force = fan.force_n(self.thrust_n * math.cos(angle), self.thrust_n * math.sin(angle))
        x, y, z = fan.torque_n_m(force, self.thrust_n)
        spin_up_n_m = self._full_momentum_n_m_s * (self._speed.value - before) / dt_s
        load.force_n = add(load.force_n, force)
        load.torque_n_m = add(load.torque_n_m, (x, y, z - spin_up_n_m))
        load.fan_momentum_n_m_s += self._full_momentum_n_m_s * speed


class TrueFans(TruePart):
    """A vehicle in flight starts in hover."""

    def __init__(self, table: Fans, config: Config) -> None:
        super().__init__()
        sim, fans = sim_of(config).fans, table.actuators()
        weight_n = (config.body.mass_kg or 0.0) * GRAVITY_M_S2 if config.flight else 0.0
        battery = Battery(sim.battery_j or math.inf, sim.empty_voltage_ratio)
        self._vanes = [Vane(sim) for _ in fans]
        self._fans = [
            DuctedFan(fan, self._vanes[i], sim, weight_n / len(fans), battery)
            for i, fan in enumerate(fans)
        ]
        self.actuators = [*self._fans, *self._vanes]
        self.truth_fields = [f"fan_thrust[{len(fans)}]", f"vane_angle[{len(fans)}]"]

    def step(self, dt_s: float, load: Load) -> None:
        for i, fan in enumerate(self._fans):
            self._vanes[i].step(dt_s, load)  # first, since the fan needs its new angle
            fan.step(dt_s, load)

    def add_truth(self, row: list[float]) -> None:
        row += [fan.thrust_n for fan in self._fans] + [vane.angle_rad for vane in self._vanes]

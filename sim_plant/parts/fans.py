"""Fans, their ESCs, their vanes and their battery."""

import math

from flightsw.config.settings import Config
from flightsw.config.types import each
from flightsw.math.vector import GRAVITY_M_S2, ZERO, Vec3, add, add_scaled, clamp, cross, sub
from flightsw.parts.fans.fan import Fan
from flightsw.parts.fans.settings import Fans
from flightsw.parts.part import check_lengths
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
        self.lag_s = settings.vane_lag_s
        self._lag = Lag(settings.vane_lag_s)
        self._rate_rad_s: float = settings.vane_rate_rad_s or math.inf

    def step(self, dt_s: float, load: Load) -> None:
        self._lag.step(self.delivered(self.command), dt_s)
        most = self._rate_rad_s * dt_s
        self.angle_rad += clamp(self._lag.value - self.angle_rad, -most, most)
        self._lag.value = self.angle_rad


class Esc:
    """It takes a while to start the motor, and has to do so again after any command of zero."""

    def __init__(self, start_s: float, is_hovering: bool) -> None:
        self._start_s = start_s
        self._waiting_s = 0.0 if is_hovering else start_s
        self._has_been_told = False

    def passes(self, command: float, dt_s: float) -> bool:
        if command > 0.0:
            self._has_been_told = True
            self._waiting_s -= dt_s
        elif self._has_been_told:
            self._waiting_s = self._start_s
        return self._waiting_s < 0.5 * dt_s


class DuctedFan(Motor):
    """The rotor's speed lags, and sags with the battery's voltage.

    Momentum goes as the speed, thrust and current as its square, and power as its cube.
    """

    def __init__(
        self, fan: Fan, esc: Esc, settings: SimFans, thrust_n: float, battery: Battery
    ) -> None:
        super().__init__(fan.axis, settings.full_speed_rad_s)
        self._battery = battery
        self._full_power_w: float = settings.full_power_w
        self.thrust_n = thrust_n
        self.vanes = [Vane(settings) for _ in fan.vanes]
        self._fan = fan
        self._esc = esc
        self._full_momentum_n_m_s: float = fan.spin * settings.rotor_momentum_n_m_s
        self.lag_s = settings.lag_s
        self._speed = Lag(settings.lag_s)  # as a fraction of full speed
        self._speed.value = math.sqrt(thrust_n / fan.max_thrust_n)

    def speed_rad_s(self) -> float:
        return self._fan.spin * self._speed.value * self.full_speed_rad_s

    def effort(self) -> float:
        return self.thrust_n / self._fan.max_thrust_n

    def step(self, dt_s: float, load: Load) -> None:
        fan, before = self._fan, self._speed.value
        command = self.command if self._esc.passes(self.command, dt_s) else 0.0
        throttle = math.sqrt(self.delivered(command) / fan.max_thrust_n)
        speed = self._speed.step(throttle * self._battery.voltage_ratio, dt_s)
        self._battery.draw(self._full_power_w * speed * speed * speed * dt_s)
        self.thrust_n = fan.max_thrust_n * speed * speed
        spin_up_n_m = self._full_momentum_n_m_s * (self._speed.value - before) / dt_s
        torque = add_scaled(self._blow(dt_s, load), self.thrust_n, fan.reaction_m)
        load.torque_n_m = add(load.torque_n_m, add_scaled(torque, -spin_up_n_m, fan.axis))
        momentum_n_m_s = self._full_momentum_n_m_s * speed
        load.fan_momentum_n_m_s = add_scaled(load.fan_momentum_n_m_s, momentum_n_m_s, fan.axis)

    def _blow(self, dt_s: float, load: Load) -> Vec3:
        """Adds the force, and returns its moment. Each vane turns its share of the flow."""
        fan, straight_n = self._fan, self.thrust_n
        force, moment = ZERO, ZERO
        for i, place in enumerate(fan.vanes):
            vane, flow_n = self.vanes[i], place.share * self.thrust_n
            vane.step(dt_s, load)
            turned = add_scaled(ZERO, flow_n * math.cos(vane.angle_rad), fan.direction)
            turned = add_scaled(turned, flow_n * math.sin(vane.angle_rad), place.across)
            force, straight_n = add(force, turned), straight_n - flow_n
            gain = add_scaled(turned, -flow_n, fan.direction)
            moment = add(moment, cross(sub(place.position_m, fan.position_m), gain))
        force = add_scaled(force, straight_n, fan.direction)
        load.force_n = add(load.force_n, force)
        return add(moment, cross(fan.position_m, force))


class TrueFans(TruePart):
    """A vehicle in flight starts in hover."""

    def __init__(self, table: Fans, config: Config) -> None:
        super().__init__()
        sim, fans = sim_of(config).fans, table.actuators()
        check_lengths("sim.fans", sim, len(fans))
        flies, starts_s = config.flight is not None, each(sim.start_s, len(fans))
        weight_n = (config.body.mass_kg or 0.0) * GRAVITY_M_S2 if flies else 0.0
        hover_n = weight_n / max(-sum([fan.direction[2] for fan in fans]), 1e-9)
        battery = Battery(sim.battery_j or math.inf, sim.empty_voltage_ratio)
        self._fans = [
            DuctedFan(fan, Esc(starts_s[i], flies), sim, min(hover_n, fan.max_thrust_n), battery)
            for i, fan in enumerate(fans)
        ]
        vanes = {
            place.index: self._fans[i].vanes[j]
            for i, fan in enumerate(fans)
            for j, place in enumerate(fan.vanes)
        }
        self._vanes = [vanes[index] for index in range(len(vanes))]
        self.actuators = [*self._fans, *self._vanes]
        self.truth_fields = [f"fan_thrust[{len(fans)}]"]
        if vanes:
            self.truth_fields.append(f"vane_angle[{len(vanes)}]")

    def step(self, dt_s: float, load: Load) -> None:
        for fan in self._fans:
            fan.step(dt_s, load)  # and its vanes

    def add_truth(self, row: list[float]) -> None:
        row += [fan.thrust_n for fan in self._fans] + [vane.angle_rad for vane in self._vanes]

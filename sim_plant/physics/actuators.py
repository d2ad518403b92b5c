"""How commands become forces and torques."""

import math

from flightsw.math.vector import Z_AXIS, ZERO, Vec3, add, add_scaled, clamp
from flightsw.parts.fans.fan import Fan
from flightsw.parts.thrusters.drive import Thruster
from flightsw.parts.torquers.drive import Torquer
from sim_plant.physics.gyrostat import Rotor
from sim_plant.physics.supplies import Battery, Tank
from sim_plant.settings import SimFans


class Load:
    """What acts on the body through one step, in body axes and about their origin."""

    def __init__(self) -> None:
        self.force_n: Vec3 = ZERO
        self.torque_n_m: Vec3 = ZERO
        self.fan_momentum_n_m_s = 0.0  # about z


class Lag:
    """A first-order lag, exact for an input that is held through the step."""

    def __init__(self, time_constant_s: float) -> None:
        self.value = 0.0
        self._time_constant_s = time_constant_s

    def step(self, wanted: float, dt_s: float) -> float:
        """Returns the mean over the step."""
        if self._time_constant_s == 0.0:
            self.value = wanted
            return wanted
        steps = dt_s / self._time_constant_s
        gap, kept = self.value - wanted, math.exp(-steps)
        self.value = wanted + gap * kept
        return wanted + gap * (1.0 - kept) / steps


class Actuator:
    """One channel. A fault can scale what it does, or stick it at one value."""

    def __init__(self) -> None:
        self.command = 0.0
        self.strength = 1.0
        self.stuck_at = 0.0

    def order(self, value: float) -> None:
        self.command = value

    def make_safe(self) -> None:
        self.command = 0.0

    def delivered(self, wanted: float) -> float:
        return self.stuck_at if self.stuck_at != 0.0 else self.strength * wanted

    def step(self, dt_s: float, load: Load) -> None:
        raise NotImplementedError


class Motor(Actuator):
    """An actuator that spins."""

    def __init__(self, axis: Vec3, full_speed_rad_s: float) -> None:
        super().__init__()
        self.axis = axis
        self.full_speed_rad_s = full_speed_rad_s

    def speed_rad_s(self) -> float:
        raise NotImplementedError

    def effort(self) -> float:
        """Its current, as a share of the most."""
        raise NotImplementedError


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


class IdealTorquer(Actuator):
    def __init__(self, torquer: Torquer) -> None:
        super().__init__()
        self._axis = torquer.axis

    def step(self, dt_s: float, load: Load) -> None:
        load.torque_n_m = add_scaled(load.torque_n_m, self.delivered(self.command), self._axis)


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

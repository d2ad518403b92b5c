"""A rotor's motor and its driver, which takes a current, a voltage or a speed."""

from typing import Final

from flightsw.math.vector import clamp
from flightsw.parts.channel import SPEED_WHEEL, VOLTAGE_WHEEL
from sim_plant.physics.actuators import Lag, Load, Motor
from sim_plant.physics.gyrostat import Rotor

_QUICKEST_SPEED_LOOP_S: Final = 0.005


class WheelMotor(Motor):
    """Nothing but back-EMF and its driver's own cut-off keeps it from overspeeding."""

    def __init__(self, rotor: Rotor, lag_s: float, cutoff_rad_s: float, brakes: bool) -> None:
        super().__init__(rotor.wheel.axis, rotor.wheel.max_speed_rad_s)
        self._rotor = rotor
        is_speed = rotor.wheel.kind == SPEED_WHEEL
        self.lag_s = max(lag_s, _QUICKEST_SPEED_LOOP_S) if is_speed else lag_s
        self._lag = Lag(lag_s)
        self._cutoff_rad_s = cutoff_rad_s
        self._brakes = brakes
        # A voltage or a speed of zero brakes, and a disabled driver coasts.
        self._is_enabled = brakes

    def order(self, value: float) -> None:
        self.command, self._is_enabled = value, True

    def make_safe(self) -> None:
        self.command, self._is_enabled = 0.0, self._brakes

    def speed_rad_s(self) -> float:
        return self._rotor.speed_rad_s

    def effort(self) -> float:
        return self._rotor.torque_n_m() / self._rotor.wheel.max_torque_n_m

    def step(self, dt_s: float, load: Load) -> None:
        rotor = self._rotor
        wheel, speed = rotor.wheel, rotor.speed_rad_s
        if wheel.kind == VOLTAGE_WHEEL:
            self._follow_voltage(dt_s)
        elif wheel.kind == SPEED_WHEEL:
            self._follow_speed(dt_s)
        else:
            torque = wheel.at_hand_n_m(self.delivered(wheel.past_dead_band(self.command)), speed)
            rotor.motor_n_m = self._lag.step(0.0 if self._is_cut(torque) else torque, dt_s)

    def _is_cut(self, torque_n_m: float) -> bool:
        speed = self._rotor.speed_rad_s
        return abs(speed) >= self._cutoff_rad_s and torque_n_m * speed > 0.0

    def _follow_voltage(self, dt_s: float) -> None:
        """An H-bridge limits no current, so a reversal gives up to twice the stall torque."""
        rotor, wheel = self._rotor, self._rotor.wheel
        duty = self._lag.step(self.delivered(wheel.past_dead_band(self.command)), dt_s)
        rotor.motor_n_m = wheel.stall_torque_n_m * duty
        rotor.back_emf_n_m_s = abs(self.strength) * wheel.back_emf_n_m_s
        if not (self._is_enabled or self.stuck_at) or self._is_cut(rotor.torque_n_m()):
            rotor.motor_n_m = rotor.back_emf_n_m_s = 0.0

    def _follow_speed(self, dt_s: float) -> None:
        """The driver closes its own loop, with the lag as its time constant."""
        rotor, wheel = self._rotor, self._rotor.wheel
        wanted = self.stuck_at or wheel.past_dead_band(self.command)
        gap_rad_s = (-wanted if self.strength < 0.0 else wanted) - rotor.speed_rad_s
        torque = wheel.inertia_kg_m2 * gap_rad_s / max(self.lag_s, 2 * dt_s)
        most_n_m = abs(self.strength) * wheel.max_torque_n_m
        torque = clamp(wheel.at_hand_n_m(torque, rotor.speed_rad_s), -most_n_m, most_n_m)
        is_live = (self._is_enabled or self.stuck_at != 0.0) and not self._is_cut(torque)
        rotor.motor_n_m = torque if is_live else 0.0

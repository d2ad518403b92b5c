"""Compares a wheel's gain in momentum with what its motor was told, window by window.

Friction, back-EMF and a failed motor all make it gain too little. So a suspect is rested, and
judged by what that changes.
"""

from typing import Final

from flightsw.math.vector import ZERO, Vec3, add_scaled, dot, norm, sub
from flightsw.parts.channel import VOLTAGE_WHEEL, WHEEL
from flightsw.parts.drive import Watch, Window
from flightsw.parts.finding import (
    BLIND,
    DEAD,
    DEAD_UNDER,
    REVERSED,
    STUCK_ON,
    WEAK,
    WEAK_UNDER,
    Finding,
)
from flightsw.parts.rotor_motor import RotorMotor
from flightsw.state import State

# As shares of the motor's full torque
_CLEAR: Final = 0.2
_RUNAWAY: Final = 0.3
_VOLTAGE_RUNAWAY: Final = 0.1
_BACK_EMF_DOUBT: Final = 0.3  # of what is believed
_DUTY_DOUBT: Final = 0.03
_VOTES: Final = 3
_RESTED_WINDOWS: Final = 2  # the first lets the motor and the tachometer catch up
_SLOWEST_MOTOR_S: Final = 0.15


class RotorWatch(Watch):
    def __init__(self, motor: RotorMotor, index: int, name: str) -> None:
        super().__init__()
        self._motor = motor
        self._index = index
        self._name = name
        self._told_n_m_s = 0.0
        self._lagging_n_m = 0.0  # the command as the slowest motor would follow it
        self._lagged_n_m_s = 0.0
        self._speed_rad_s = 0.0
        self._momentum_n_m_s = 0.0
        self._told = 0.0  # these two are means over the last window, as shares of full torque
        self._done = 0.0
        self._expected = 1.0
        self._votes = 0
        self._rests = 0
        self._is_pushed = False  # by more than it is told
        self._is_running_away = False
        self._is_stopped = False  # for safety, and so for good
        self._told_before = 0.0  # these are from the window before the rest
        self._done_before = 0.0
        self._missing_before: Vec3 = ZERO
        self._unexplained_before: Vec3 = ZERO

    def add(self, outputs: list[float], unexplained_n_m_s: Vec3, dt_s: float) -> None:
        motor_n_m = self._motor.told_n_m
        self._told_n_m_s += motor_n_m * dt_s
        self._lagging_n_m += (motor_n_m - self._lagging_n_m) * dt_s / (_SLOWEST_MOTOR_S + dt_s)
        self._lagged_n_m_s += self._lagging_n_m * dt_s

    def start_window(self, state: State) -> None:
        wheel, self._speed_rad_s = self._motor.wheel, state.wheel_speed_rad_s[self._index]
        self._momentum_n_m_s = wheel.inertia_kg_m2 * (
            self._speed_rad_s + dot(wheel.axis, state.rate_rad_s)
        )
        self._told_n_m_s = self._lagged_n_m_s = 0.0

    def forget(self) -> None:
        self._votes = self._rests = 0
        self._motor.told_n_m = 0.0
        self._motor.is_resting = self._is_pushed = self._is_running_away = False

    def end_window(self, state: State, window: Window) -> None:
        wheel, speed, momentum = self._motor.wheel, self._speed_rad_s, self._momentum_n_m_s
        full_n_m_s = wheel.max_torque_n_m * window.length_s
        told, lagged = self._told_n_m_s / full_n_m_s, self._lagged_n_m_s / full_n_m_s
        self.start_window(state)
        friction_n_m_s = wheel.friction_n_m(0.5 * (speed + self._speed_rad_s)) * window.length_s
        done = (self._momentum_n_m_s - momentum + friction_n_m_s) / full_n_m_s
        most = (
            max(1.3 * told, 1.3 * lagged, 0.0)
            if done > 0.0
            else max(-1.3 * told, -1.3 * lagged, 0.0)
        )
        blur = wheel.inertia_kg_m2 * state.wheel_error_rad_s[self._index] / full_n_m_s
        margin = _RUNAWAY
        if wheel.kind == VOLTAGE_WHEEL and self._is_stopped:  # stuck on, it pushes ever less
            margin = _VOLTAGE_RUNAWAY
        elif wheel.kind == VOLTAGE_WHEEL:
            back_emf_n_m = wheel.back_emf_n_m_s * abs(self._speed_rad_s)
            unknown_n_m = _BACK_EMF_DOUBT * back_emf_n_m + _DUTY_DOUBT * wheel.stall_torque_n_m
            blur += unknown_n_m / wheel.max_torque_n_m
        self._is_pushed = abs(done) > most + margin + blur
        self._is_running_away = self._is_pushed and done * self._speed_rad_s > 0.0
        pushes_steadily = abs(told) > max(_CLEAR, 3.0 * blur) and 0.5 < lagged / told < 1.5
        is_short = pushes_steadily and max(done / told, done / lagged) < self._suspicious_under()
        if self._is_running_away or is_short:
            self._votes += 1
        elif pushes_steadily or abs(told) <= _CLEAR:
            self._votes = 0
        self._told, self._done = told, done
        missing_n_m = (done - told) * wheel.max_torque_n_m
        window.missing_n_m = add_scaled(window.missing_n_m, -missing_n_m, self._motor.torque)
        window.has_trial = window.has_trial or self._motor.is_resting
        if not (self._is_running_away or is_short):
            self._votes = min(self._votes, _VOTES - 1)

    def judge(self, window: Window) -> Finding | None:
        missing_n_m, unexplained_n_m = window.missing_n_m, window.unexplained_n_m
        if not self._motor.in_use:
            return self._stuck_on() if self._votes >= 2 else None
        if self._rests == 0:
            if self._votes >= _VOTES and not window.has_trial:
                self._rests, self._motor.is_resting, window.has_trial = 1, True, True
                self._told_before, self._done_before = self._told, self._done
                self._missing_before, self._unexplained_before = missing_n_m, unexplained_n_m
            return None
        self._rests += 1
        if self._rests <= _RESTED_WINDOWS:
            return None
        self._votes, self._rests, self._motor.is_resting = 0, 0, False
        missing = sub(missing_n_m, self._missing_before)
        felt = sub(unexplained_n_m, self._unexplained_before)
        # A motor that fails takes no momentum from the rig. A tachometer that lies seems to.
        return self._verdict(norm(add_scaled(felt, -1.0, missing)) < 0.3 * norm(missing))

    def judge_stopped(self, dt_s: float, has_gyro: bool) -> Finding | None:
        """Back-EMF brakes a wheel too, but would have made it seem weak before."""
        self._is_stopped = True
        should_coast = self._expected == 1.0 and self._motor.wheel.kind == WHEEL
        is_stuck = self._is_running_away or (self._is_pushed and should_coast)
        return self._stuck_on() if is_stuck else None

    def _stuck_on(self) -> Finding:
        return Finding(self._name, STUCK_ON, 1.0, must_stop=True)

    def _suspicious_under(self) -> float:
        return WEAK_UNDER if self._expected == 1.0 else 0.5 * self._expected - 0.05

    def _verdict(self, body_disagrees: bool) -> Finding | None:
        if self._is_running_away:
            return self._stuck_on()
        if abs(self._told_before) <= _CLEAR:
            return None
        response = (self._done_before - self._done) / self._told_before
        if response < DEAD_UNDER and self._is_pushed:
            return self._stuck_on()
        if response < WEAK_UNDER and body_disagrees:
            return Finding(self._name, BLIND, max(response, 0.0), must_stop=True)
        if response < DEAD_UNDER:
            self._motor.in_use = False
            note = ", or its tachometer is dead" if self._speed_rad_s == 0.0 else ""
            return Finding(self._name, REVERSED if response < -0.3 else DEAD, 0.0, note)
        share, note = self._done_before / self._told_before, ""
        if share >= WEAK_UNDER:
            return None
        self._expected = share
        if response < WEAK_UNDER:
            self._motor.trusted_share = min(self._motor.trusted_share, 0.9 * response)
            note = ". In case its tachometer reads low, its speed limit is cut to match"
        else:
            note = f" at {abs(self._speed_rad_s):.0f} rad/s, as with friction or back-EMF"
        return Finding(self._name, WEAK, max(share, 0.0), note)

"""Compares a wheel's gain in momentum with what its motor was told, window by window.

Friction, back-EMF and a failed motor all make it gain too little. So a suspect is rested, and
judged by what that changes.
"""

from typing import Final

from flightsw.flight.allocation.finding import (
    BLIND,
    DEAD,
    DEAD_UNDER,
    REVERSED,
    STUCK_ON,
    WEAK,
    WEAK_UNDER,
    Finding,
)
from flightsw.flight.allocation.wheels import WheelDrive
from flightsw.math.vector import ZERO, Vec3, add_scaled, dot, norm, sub
from flightsw.state import State

# As shares of the motor's full torque
_CLEAR: Final = 0.2
_RUNAWAY: Final = 0.3
_VOTES: Final = 3
_RESTED_WINDOWS: Final = 2  # the first lets the motor and the tachometer catch up
_SLOWEST_MOTOR_S: Final = 0.15


class WheelWatch:
    def __init__(self, drive: WheelDrive, index: int, name: str) -> None:
        self.drive = drive
        self.missing_n_m = 0.0  # done less told, in the last window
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
        self._told_before = 0.0  # these are from the window before the rest
        self._done_before = 0.0
        self._missing_before: Vec3 = ZERO
        self._unexplained_before: Vec3 = ZERO

    def add(self, motor_n_m: float, dt_s: float) -> None:
        self._told_n_m_s += motor_n_m * dt_s
        self._lagging_n_m += (motor_n_m - self._lagging_n_m) * dt_s / (_SLOWEST_MOTOR_S + dt_s)
        self._lagged_n_m_s += self._lagging_n_m * dt_s

    def start_window(self, state: State) -> None:
        wheel, self._speed_rad_s = self.drive.wheel, state.wheel_speed_rad_s[self._index]
        self._momentum_n_m_s = wheel.inertia_kg_m2 * (
            self._speed_rad_s + dot(wheel.axis, state.rate_rad_s)
        )
        self._told_n_m_s = self._lagged_n_m_s = 0.0

    def forget(self) -> None:
        self._votes = self._rests = 0
        self.drive.is_resting = False

    def end_window(self, state: State, window_s: float) -> None:
        wheel, speed, momentum = self.drive.wheel, self._speed_rad_s, self._momentum_n_m_s
        full_n_m_s = wheel.max_torque_n_m * window_s
        told, lagged = self._told_n_m_s / full_n_m_s, self._lagged_n_m_s / full_n_m_s
        self.start_window(state)
        friction_n_m_s = wheel.friction_n_m(0.5 * (speed + self._speed_rad_s)) * window_s
        done = (self._momentum_n_m_s - momentum + friction_n_m_s) / full_n_m_s
        most = (
            max(1.3 * told, 1.3 * lagged, 0.0)
            if done > 0.0
            else max(-1.3 * told, -1.3 * lagged, 0.0)
        )
        blur = wheel.inertia_kg_m2 * state.wheel_error_rad_s[self._index] / full_n_m_s
        self._is_pushed = abs(done) > most + _RUNAWAY + blur
        self._is_running_away = self._is_pushed and done * self._speed_rad_s > 0.0
        pushes_steadily = abs(told) > max(_CLEAR, 3.0 * blur) and 0.5 < lagged / told < 1.5
        is_short = pushes_steadily and max(done / told, done / lagged) < self._suspicious_under()
        if self._is_running_away or is_short:
            self._votes += 1
        elif pushes_steadily or abs(told) <= _CLEAR:
            self._votes = 0
        self._told, self._done, self.missing_n_m = told, done, (done - told) * wheel.max_torque_n_m
        if not (self._is_running_away or is_short):
            self._votes = min(self._votes, _VOTES - 1)

    def judge(self, missing_n_m: Vec3, unexplained_n_m: Vec3, may_rest: bool) -> Finding | None:
        """`missing_n_m` is of all the wheels together."""
        if not self.drive.in_use:
            return Finding(self._name, STUCK_ON, 1.0) if self._votes >= 2 else None
        if self._rests == 0:
            if self._votes >= _VOTES and may_rest:
                self._rests, self.drive.is_resting = 1, True
                self._told_before, self._done_before = self._told, self._done
                self._missing_before, self._unexplained_before = missing_n_m, unexplained_n_m
            return None
        self._rests += 1
        if self._rests <= _RESTED_WINDOWS:
            return None
        self.forget()
        missing = sub(missing_n_m, self._missing_before)
        felt = sub(unexplained_n_m, self._unexplained_before)
        # A motor that fails takes no momentum from the rig. A tachometer that lies seems to.
        return self._verdict(norm(add_scaled(felt, -1.0, missing)) < 0.3 * norm(missing))

    def judge_stopped(self) -> Finding | None:
        """Back-EMF brakes a wheel too, but would have made it seem weak before."""
        is_stuck = self._is_running_away or (self._is_pushed and self._expected == 1.0)
        return Finding(self._name, STUCK_ON, 1.0) if is_stuck else None

    def _suspicious_under(self) -> float:
        return WEAK_UNDER if self._expected == 1.0 else 0.5 * self._expected - 0.05

    def _verdict(self, body_disagrees: bool) -> Finding | None:
        if self._is_running_away:
            return Finding(self._name, STUCK_ON, 1.0)
        if abs(self._told_before) <= _CLEAR:
            return None
        response = (self._done_before - self._done) / self._told_before
        if response < DEAD_UNDER and self._is_pushed:
            return Finding(self._name, STUCK_ON, 1.0)
        if response < WEAK_UNDER and body_disagrees:
            return Finding(self._name, BLIND, max(response, 0.0))
        if response < DEAD_UNDER:
            note = ", or its tachometer is dead" if self._speed_rad_s == 0.0 else ""
            return Finding(self._name, REVERSED if response < -0.3 else DEAD, 0.0, note)
        share, note = self._done_before / self._told_before, ""
        if share >= WEAK_UNDER:
            return None
        self._expected = share
        if response < WEAK_UNDER:
            self.drive.trusted_share = min(self.drive.trusted_share, 0.9 * response)
            note = ". In case its tachometer reads low, its speed limit is cut to match"
        else:
            note = f" at {abs(self._speed_rad_s):.0f} rad/s, as with friction or back-EMF"
        return Finding(self._name, WEAK, max(share, 0.0), note)

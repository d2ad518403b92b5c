"""Finds actuators that do not do as they are told, and tells dead, weak and stuck-on apart."""

from typing import Final

from flightsw.flight.allocation.balance import Balance
from flightsw.flight.allocation.fan_watch import FanWatch
from flightsw.flight.allocation.finding import Finding
from flightsw.flight.allocation.jet_watch import JetWatch
from flightsw.flight.allocation.wheel_watch import WheelWatch
from flightsw.math.vector import ZERO, Vec3, add_scaled, scale, sub
from flightsw.state import State
from flightsw.vehicle import Vehicle

WINDOW_S: Final = 0.2  # long beside the delays of valves, motors and sensors


class Health:
    def __init__(
        self,
        vehicle: Vehicle,
        wheels: list[WheelWatch],
        jets: JetWatch | None,
        fans: FanWatch | None,
    ) -> None:
        self._balance = Balance(vehicle)
        self._wheels = wheels
        self._jets = jets
        self._fans = fans
        self._has_begun = False
        self._is_stopped = False
        self.window_s = 0.0  # so far
        self._unexplained_n_m_s: Vec3 = ZERO  # when it began
        self._outside_n_m_s: Vec3 = ZERO

    def restart(self) -> None:
        """What happens while nothing is driven is not held against any part."""
        self._has_begun = False
        for watch in self._wheels:
            watch.forget()
        if self._jets is not None:
            self._jets.forget()

    def add(self, state: State, outputs: list[float], outside_n_m_s: Vec3, dt_s: float) -> None:
        """`outside_n_m_s` is the impulse that all but the wheels have been told to give."""
        self._balance.update(state, dt_s)
        for i, watch in enumerate(self._wheels):
            watch.add(outputs[i], dt_s)
        if self._fans is not None and dt_s > 0.0:
            told_n_m = scale(1.0 / dt_s, sub(outside_n_m_s, self._outside_n_m_s))
            self._fans.add(self._balance.unexplained_n_m_s(outside_n_m_s), told_n_m, outputs, dt_s)
        self._outside_n_m_s = outside_n_m_s
        self.window_s += dt_s
        if not self._has_begun:
            self._has_begun, self.window_s = True, 0.0
            self._unexplained_n_m_s = self._balance.unexplained_n_m_s(outside_n_m_s)
            for watch in self._wheels:
                watch.start_window(state)

    def end_window(self, state: State, has_gyro: bool) -> list[Finding]:
        """An observer believes that every command acts, so the body's reaction needs a gyro."""
        window_s, self.window_s = self.window_s, 0.0
        before = self._unexplained_n_m_s
        self._unexplained_n_m_s = self._balance.unexplained_n_m_s(self._outside_n_m_s)
        unexplained_n_m = scale(float(has_gyro) / window_s, sub(self._unexplained_n_m_s, before))
        missing_n_m = ZERO
        for watch in self._wheels:
            watch.end_window(state, window_s)
            missing_n_m = add_scaled(missing_n_m, watch.missing_n_m, watch.drive.wheel.axis)
        found: list[Finding | None] = []
        for watch in self._wheels:
            may_rest = not any(other.drive.is_resting for other in self._wheels)
            found.append(watch.judge(missing_n_m, unexplained_n_m, may_rest))
        if self._jets is not None and has_gyro:
            found.append(self._jets.end_window(unexplained_n_m, window_s))
        elif self._jets is not None:
            self._jets.forget()
        return [finding for finding in found if finding is not None]

    def after_stop(
        self, state: State, outputs: list[float], dt_s: float, has_gyro: bool
    ) -> list[Finding]:
        """Whatever still pushes once nothing is told to is stuck on."""
        if not self._is_stopped:
            self._is_stopped = True
            self.restart()
        found = [self._fans.judge_stopped(dt_s) if self._fans is not None and has_gyro else None]
        self.add(state, outputs, self._outside_n_m_s, dt_s)
        if self.window_s >= WINDOW_S:
            window_s, self.window_s = self.window_s, 0.0
            for watch in self._wheels:
                watch.end_window(state, window_s)
                found.append(watch.judge_stopped())
        return [finding for finding in found if finding is not None]

"""Gives each part's watches the rig's momentum, less all that the commands account for."""

from flightsw.math.vector import ZERO, Vec3, add, add_scaled, apply, cross, scale, sub
from flightsw.parts.drive import Drive, Window
from flightsw.parts.finding import STUCK_ON, WEAK, Finding
from flightsw.state import State
from flightsw.vehicle import Vehicle


class Health:
    def __init__(self, vehicle: Vehicle, drives: list[Drive], events: list[str]) -> None:
        self.findings: dict[str, Finding] = {}  # the latest of each actuator
        self._vehicle = vehicle
        self._drives = drives
        self._events = events
        self._watches = [watch for drive in drives for watch in drive.watches]
        self._least_window_s = max([0.0, *[watch.least_window_s for watch in self._watches]]) - 1e-9
        self._has_begun = False
        self._is_stopped = False
        self._window_s = 0.0  # so far
        self._turned_n_m_s: Vec3 = ZERO
        self._total_n_m_s: Vec3 = ZERO  # unexplained, and then less what the bearings gave
        self._free_n_m_s: Vec3 = ZERO
        self._window_began_n_m_s: Vec3 = ZERO

    def restart(self) -> None:
        self._has_begun = False
        for watch in self._watches:
            watch.forget()

    def check(
        self, state: State, outputs: list[float], dt_s: float, has_gyro: bool, needs: list[str]
    ) -> str:
        """Goes on without any actuator that has failed, or says why it cannot."""
        window, problem = self._add(state, outputs, dt_s, has_gyro), ""
        if window is None:
            return ""
        for watch in self._watches:
            if finding := watch.judge(window):
                self._note(finding)
                problem = str(finding) if finding.must_stop else problem or self.shortcoming(needs)
        return problem

    def check_stopped(
        self, state: State, outputs: list[float], dt_s: float, has_gyro: bool
    ) -> None:
        if not self._is_stopped:
            self._is_stopped = True
            self.restart()
        for watch in self._watches:
            if finding := watch.judge_stopped(dt_s, has_gyro):
                self._note(finding)
        self._add(state, outputs, dt_s, has_gyro)

    def shortcoming(self, needs: list[str]) -> str:
        """Why the actuators that are left cannot fly a law with these needs, or nothing."""
        failed = [name for name, finding in self.findings.items() if finding.kind != WEAK]
        lost = [a for a in self._vehicle.undriven_axes(failed) if a in needs] if failed else []
        return (
            f"without {' and '.join(failed)}, {' and '.join(lost)} cannot be driven" if lost else ""
        )

    def _add(
        self, state: State, outputs: list[float], dt_s: float, has_gyro: bool
    ) -> Window | None:
        """Returns the window, if this tick ends it."""
        if not self._watches:
            return None
        unexplained = self._unexplained_n_m_s(state, dt_s)
        self._window_s += dt_s
        is_due = self._window_s > self._least_window_s
        for watch in self._watches:
            watch.add(outputs, unexplained, dt_s)
            is_due = is_due and watch.may_end_window(state.time_s)
        if self._has_begun and not is_due:
            return None
        window = None
        if self._has_begun:  # an observer believes that every command acts, so it is no witness
            gain = scale(
                float(has_gyro) / self._window_s, sub(unexplained, self._window_began_n_m_s)
            )
            window = Window(self._window_s, gain, has_gyro)
        for watch in self._watches:
            if window is not None:
                watch.end_window(state, window)
            watch.start_window(state)
        self._has_begun, self._window_s, self._window_began_n_m_s = True, 0.0, unexplained
        return window

    def _unexplained_n_m_s(self, state: State, dt_s: float) -> Vec3:
        vehicle, rate = self._vehicle, state.rate_rad_s
        momentum = add(apply(vehicle.inertia_kg_m2, rate), state.stored_momentum_n_m_s)
        self._turned_n_m_s = add_scaled(self._turned_n_m_s, dt_s, cross(rate, momentum))
        if vehicle.feels_gravity:
            self._turned_n_m_s = add_scaled(self._turned_n_m_s, -dt_s, vehicle.gravity_n_m(state.q))
        total = add(momentum, self._turned_n_m_s)
        for drive in self._drives:
            total = sub(total, drive.outside_n_m_s)
        if vehicle.mount.count == 3:
            return total
        change, self._total_n_m_s = sub(total, self._total_n_m_s), total
        self._free_n_m_s = add(self._free_n_m_s, vehicle.mount.effective(state.q, change))
        return self._free_n_m_s

    def _note(self, finding: Finding) -> None:
        before = self.findings.get(finding.name)
        if before is None or before.kind != STUCK_ON:
            self.findings[finding.name] = finding
            self._events.append(f"{'error' if finding.kind == STUCK_ON else 'warning'}: {finding}")
        if finding.kind != WEAK and not self._is_stopped:
            for drive in self._drives:
                drive.regroup()

"""The time between the order to arm and the law's first step, for parts that need one."""

from flightsw.math.vector import ZERO, Vec3, add
from flightsw.parts.drive import Drive
from flightsw.state import State


class StartUp:
    def __init__(self, drives: list[Drive], events: list[str], shadow: bool) -> None:
        self._drives = [] if shadow else drives
        self._events = events
        self.quiet_s = max([0.0, *[drive.quiet_s for drive in self._drives]])
        self.length_s = max([0.0, *[drive.start_s for drive in self._drives]])
        self.has_begun = False  # since the last arming
        self.is_running = False
        self.has_ended = False  # ever
        self._elapsed_s = 0.0

    def allows_arming(self, time_ns: int) -> bool:
        return 1e-9 * time_ns >= self.quiet_s - 1e-9

    def advance(self, dt_s: float) -> None:
        """Called on each tick that is armed."""
        self._elapsed_s = self._elapsed_s + dt_s if self.has_begun else 0.0
        was_running, self.is_running = self.is_running, self._elapsed_s < self.length_s - 1e-9
        self.has_begun, self.has_ended = True, self.has_ended or not self.is_running
        if was_running and not self.is_running:
            self._events.append("the law is in control")

    def drive(self, state: State, outputs: list[float]) -> Vec3:
        """Returns the torque on the body."""
        torque = ZERO
        for drive in self._drives:
            torque = add(torque, drive.start(state, self._elapsed_s, outputs))
        return torque

    def stop(self) -> None:
        self.has_begun = self.is_running = False

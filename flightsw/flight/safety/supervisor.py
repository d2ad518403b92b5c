"""The mode: disarmed, armed, or safe. Nothing leads out of safe."""

from typing import Final

from flightsw import hal
from flightsw.flight.orders import Arm, Disarm, Order, Trip
from flightsw.flight.safety import faults
from flightsw.flight.safety.faults import Fault
from flightsw.hal import Sample

DISARMED: Final = 0
ARMED: Final = 1
SAFE: Final = 2
MODE_NAMES: Final = ["disarmed", "armed", "safe"]

_ARM: Final = "arm"
_DISARM: Final = "disarm"
_FAULT: Final = "fault"
_NEXT_MODE: Final = {
    (DISARMED, _ARM): ARMED,
    (DISARMED, _FAULT): SAFE,
    (ARMED, _DISARM): DISARMED,
    (ARMED, _FAULT): SAFE,
}

_FAR_END_SAYS: Final = {
    hal.STOPPED: "it was stopped",
    hal.TIMED_OUT: "commands stopped reaching it",
    hal.EMERGENCY_STOP: "its emergency stop is pressed",
    hal.BAD_COMMAND: "it refused a command",
    hal.RESTARTED: "it restarted",
}

# Sensors get this long for their first readings, and an arm order waits as long for them.
_START_UP_NS: Final = 1_000_000_000
_MOST_WARNINGS: Final = 100  # a law may word each warning differently


class Supervisor:
    def __init__(self, timeout_ns: int) -> None:
        self.mode = DISARMED
        self.arming = 0
        self.fault: Fault | None = None  # what latched the safe mode
        self.events: list[str] = []  # for the log; the caller empties it
        self._timeout_ns = timeout_ns
        self.wants_arm = False
        self._had_data = False
        self._last_driving_ns = 0
        self._warned: set[str] = set()

    def update(
        self, sample: Sample, orders: list[Order], bad_data: Fault | None, past_limit: Fault | None
    ) -> None:
        """Bad data is a fault in any mode. A passed limit only warns until the rig is to move."""
        if self.mode == ARMED and bad_data is None:  # first, so that disarming hides nothing
            if past_limit is not None:
                self.trip(past_limit)
            else:
                self._check_far_end(sample)
        for order in orders:
            self._obey(order)
        if bad_data is not None:
            if self._had_data or sample.time_ns > _START_UP_NS + self._timeout_ns:
                self.trip(bad_data)
            return
        self._had_data = True
        if self.mode == DISARMED and past_limit is not None and not self.wants_arm:
            self.warn(past_limit.reason, str(past_limit))

    def arm(self, time_ns: int, past_limit: Fault | None) -> None:
        """Obeys the arm order, once the sensors are ready."""
        self.wants_arm = False
        if past_limit is not None:
            self.trip(past_limit)
        else:
            self.arming += 1
            self._last_driving_ns = time_ns
            self._trigger(_ARM, "")

    def trip(self, fault: Fault) -> None:
        if self.mode != SAFE:
            self.fault, self.wants_arm = fault, False
            self._trigger(_FAULT, f": {fault}")

    def warn(self, topic: str, text: str) -> None:
        """Logs a warning, once for each topic."""
        if topic not in self._warned and len(self._warned) < _MOST_WARNINGS:
            self._warned.add(topic)
            self.events.append(f"warning: {text}")

    def _obey(self, order: Order) -> None:
        if isinstance(order, Arm):
            self.wants_arm = self.mode == DISARMED
        elif isinstance(order, Disarm):
            self.wants_arm = False
            self._trigger(_DISARM, "")
        elif isinstance(order, Trip):
            self.trip(Fault(order.reason, order.detail))

    def _trigger(self, trigger: str, detail: str) -> None:
        mode = _NEXT_MODE.get((self.mode, trigger), self.mode)
        if mode != self.mode:
            self.mode = mode
            self.events.append(MODE_NAMES[mode] + detail)

    def _check_far_end(self, sample: Sample) -> None:
        about_us = sample.arming == self.arming
        if about_us and sample.status == hal.DRIVING:
            self._last_driving_ns = sample.time_ns
        elif about_us or sample.status in (hal.RESTARTED, hal.EMERGENCY_STOP):
            why = _FAR_END_SAYS.get(sample.status, f"its status is {sample.status}")
            self.trip(Fault(faults.FAR_END, f"the board or plant went safe, as {why}"))
        elif sample.time_ns - self._last_driving_ns > self._timeout_ns:
            self.trip(Fault(faults.FAR_END, "the board or plant did not confirm arming"))

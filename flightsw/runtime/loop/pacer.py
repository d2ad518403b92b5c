"""When each tick starts."""

from select import select
from time import sleep
from typing import Final, Protocol

from flightsw.runtime.loop.clock import now_ns as read_clock

# How long before the deadline each way of waiting stops sleeping and starts to spin.
SPIN_NS: Final = {"sleep": 0, "sleep-spin": 200_000, "spin": 1 << 60}


class Clock(Protocol):
    def now_ns(self) -> int: ...

    def wait_until(self, deadline_ns: int) -> int:
        """Returns the time on waking."""

    def wait_for_input(self, descriptors: list[int], deadline_ns: int) -> None: ...


class WallClock:
    def __init__(self, spin_ns: int) -> None:
        self._spin_ns = spin_ns

    def now_ns(self) -> int:
        return read_clock()

    def wait_until(self, deadline_ns: int) -> int:
        now_ns = self.now_ns()
        if deadline_ns - now_ns > self._spin_ns:
            sleep(1e-9 * (deadline_ns - now_ns - self._spin_ns))
            now_ns = self.now_ns()
        while now_ns < deadline_ns:
            now_ns = read_clock()
        return now_ns

    def wait_for_input(self, descriptors: list[int], deadline_ns: int) -> None:
        select(descriptors, [], [], 1e-9 * max(deadline_ns - read_clock(), 0))


class Pacer:
    """Lockstep: every slot comes at once, and exactly on time."""

    def __init__(self, period_ns: int) -> None:
        self.period_ns = period_ns
        self.slot = -1
        self.start_ns = 0  # by the clock
        self.lateness_ns = 0
        self.missed_slots = 0  # just before this tick
        self._stalled_slots = 0

    def wait(self) -> int:
        """Returns the next tick's time from the start of the run."""
        self.missed_slots, self._stalled_slots = self._stalled_slots, 0
        self.lateness_ns = self.missed_slots * self.period_ns
        self.slot += 1 + self.missed_slots
        return self.slot * self.period_ns

    def stall(self, duration_ns: int) -> None:
        """An injected fault."""
        self._stalled_slots += duration_ns // self.period_ns


class RealTimePacer(Pacer):
    """Deadlines are absolute, so nothing drifts. Slots that have passed are skipped."""

    def __init__(self, period_ns: int, clock: Clock) -> None:
        super().__init__(period_ns)
        self._clock = clock

    def stall(self, duration_ns: int) -> None:
        self._clock.wait_until(self._clock.now_ns() + duration_ns)

    def wait(self) -> int:
        if self.slot < 0:
            self.start_ns = self._clock.now_ns()
        deadline_ns = (self.slot + 1) * self.period_ns
        time_ns = self._clock.wait_until(self.start_ns + deadline_ns) - self.start_ns
        self.lateness_ns = time_ns - deadline_ns
        self.missed_slots = self.lateness_ns // self.period_ns
        self.slot += 1 + self.missed_slots
        return time_ns

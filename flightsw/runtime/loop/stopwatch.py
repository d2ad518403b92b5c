"""Times the stages of a tick, which has no clock of its own."""

from flightsw.flight.laps import STAGES, Laps
from flightsw.runtime.loop.clock import now_ns as read_clock


class Stopwatch(Laps):
    def __init__(self) -> None:
        self.laps_ns = [0] * len(STAGES)
        self._last_ns = 0

    def start(self, now_ns: int) -> None:
        self._last_ns = now_ns
        for stage in range(len(self.laps_ns)):
            self.laps_ns[stage] = 0

    def done(self, stage: int) -> None:
        now_ns = read_clock()
        self.laps_ns[stage], self._last_ns = now_ns - self._last_ns, now_ns

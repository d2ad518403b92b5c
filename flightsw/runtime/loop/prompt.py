"""Starts each tick as soon as its sample is in. No wait runs past the tick's own slot."""

from typing import Final

from flightsw.hal import NEVER_NS, Source
from flightsw.runtime.loop.pacer import Clock

# As shares of a period. An asked sample leaves time for the command's own exchange.
_LONGEST_ANSWER: Final = 0.6
_LONGEST_ARRIVAL: Final = 0.85
_STILL_FRESH: Final = 1.0 - _LONGEST_ARRIVAL
_MOST_MISSES: Final = 8  # beyond the answers that came in time
_FIRST_REST_NS: Final = 250_000_000
_LONGEST_REST_NS: Final = 60_000_000_000


class Prompt:
    """Its times count from the start of the run, which is at `start_ns` by the clock."""

    def __init__(self, source: Source, clock: Clock, period_ns: int) -> None:
        self.start_ns = 0
        self.wait_ns = 0  # from the tick's time until its sample was in
        self.news = ""  # for the log; the caller empties it
        self.source = source
        self.period_ns = period_ns
        self._clock = clock

    def watch(self, until_ns: int) -> None:
        """Is given the time before each slot."""

    def begin(self, time_ns: int, slot_ns: int) -> int:
        """Waits for the sample, and returns the tick's time."""
        raise NotImplementedError

    def now_ns(self) -> int:
        return self._clock.now_ns() - self.start_ns

    def arrives(self, until_ns: int) -> bool:
        source, now_ns = self.source, self.now_ns()
        while not source.has_come(now_ns):
            if now_ns >= until_ns:
                return False
            self._clock.wait_for_input(source.descriptors(), self.start_ns + until_ns)
            now_ns = self.now_ns()
        return True


class Asking(Prompt):
    """If answers keep coming too late, it leaves each command to fetch the next sample a while."""

    def __init__(self, source: Source, clock: Clock, period_ns: int) -> None:
        super().__init__(source, clock, period_ns)
        self._misses = 0
        self._rest_ns = _FIRST_REST_NS
        self._resumes_ns = 0

    def begin(self, time_ns: int, slot_ns: int) -> int:
        self.wait_ns, until_ns = 0, slot_ns + int(_LONGEST_ANSWER * self.period_ns)
        if time_ns < self._resumes_ns:
            return time_ns
        self.source.ask(time_ns)
        if self.arrives(until_ns):
            self._misses = max(self._misses - 1, 0)
            if time_ns - self._resumes_ns > 2 * self._rest_ns:
                self._rest_ns = _FIRST_REST_NS
        else:
            self._note_miss(time_ns)
        self.wait_ns = self.now_ns() - time_ns
        return time_ns

    def _note_miss(self, time_ns: int) -> None:
        self._misses += 1
        if self._misses >= _MOST_MISSES:
            if self._rest_ns == 2 * _FIRST_REST_NS:  # once may have been the machine's doing
                self.news = "answers come too late to act on at once, so samples are a period old"
            self._misses, self._resumes_ns = 0, time_ns + self._rest_ns
            self._rest_ns = min(2 * self._rest_ns, _LONGEST_REST_NS)


class Listening(Prompt):
    """For a sensor that streams. A slot in which none of its readings is due does not wait."""

    def __init__(self, source: Source, clock: Clock, period_ns: int) -> None:
        super().__init__(source, clock, period_ns)
        self._gap_ns = round(1e9 / source.stream_hz)
        self._came_ns = NEVER_NS
        self._is_unused = False

    def watch(self, until_ns: int) -> None:
        while self.now_ns() < until_ns and self.arrives(until_ns):
            self._came_ns, self._is_unused = self.now_ns(), True

    def begin(self, time_ns: int, slot_ns: int) -> int:
        until_ns = slot_ns + int(_LONGEST_ARRIVAL * self.period_ns)
        if self.source.has_come(time_ns):
            self._came_ns, self._is_unused = time_ns, True
        is_fresh = self._is_unused and time_ns - self._came_ns <= _STILL_FRESH * self.period_ns
        is_due = self._came_ns + 0.9 * self._gap_ns < until_ns
        self._is_unused = False
        if is_fresh or not is_due:
            return time_ns
        if self.arrives(until_ns):
            self._came_ns = self.now_ns()
        return self.now_ns()


def prompt_for(source: Source, clock: Clock, period_ns: int) -> Prompt:
    if source.stream_hz:
        return Listening(source, clock, period_ns)
    return Asking(source, clock, period_ns)

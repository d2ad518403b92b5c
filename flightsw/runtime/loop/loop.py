"""The fixed-rate loop: wait, read, tick, write, record."""

from collections.abc import Callable
from typing import Final

from flightsw.flight.orders import Disarm, Order
from flightsw.flight.safety.supervisor import SAFE
from flightsw.flight.tick import Tick
from flightsw.hal import Hardware, empty_sample
from flightsw.runtime.loop.clock import now_ns
from flightsw.runtime.loop.pacer import Pacer
from flightsw.runtime.loop.prompt import Prompt
from flightsw.runtime.loop.record import Record
from flightsw.runtime.loop.stopwatch import Stopwatch

_STATUS_NS: Final = 200_000_000
_AFTERMATH_NS: Final = 250_000_000  # logged after a safety stop, to show what the rig did next
_WAKING_NS: Final = 200_000  # before a slot, from when the pacer has the thread to itself
_NO_END_NS: Final = 1 << 60


class Loop:
    def __init__(self, tick: Tick, hardware: Hardware, pacer: Pacer, record: Record) -> None:
        self.tick = tick
        self.hardware = hardware
        self.pacer = pacer
        self.record = record
        self.orders: list[Order] = []  # for the next tick
        self.operators: list[Callable[[Loop], None]] = []  # each is called after each tick
        self.sample = empty_sample(tick.vehicle)
        self.time_ns = 0
        self.end_ns = _NO_END_NS
        self.stop_request = ""
        self._stopwatch: Stopwatch | None = None
        self._status_due_ns = 0
        self.prompt: Prompt | None = None
        self._wait_ns = 0

    def request_stop(self, why: str) -> None:
        self.stop_request = why

    def event(self, text: str) -> None:
        self.record.event(self.time_ns, text)

    def time_stages(self) -> None:
        self.tick.laps = self._stopwatch = Stopwatch()

    def run(self, duration_s: float | None) -> None:
        self.end_ns = _NO_END_NS if duration_s is None else round(duration_s * 1e9)
        while True:
            self.time_ns = self.pacer.wait() if self.prompt is None else self._await(self.prompt)
            stopping = bool(self.stop_request)
            if stopping:
                self.event(f"stop requested by {self.stop_request}")
                self.orders = [Disarm()]  # in place of any that were waiting
            if self.tick.supervisor.mode == SAFE:
                self.end_ns = min(self.end_ns, self.time_ns + _AFTERMATH_NS)
            self._cycle(self.time_ns)
            for operator in self.operators:
                operator(self)
            if stopping or self.time_ns >= self.end_ns:
                return

    def _await(self, prompt: Prompt) -> int:
        pacer = self.pacer
        if pacer.slot >= 0:
            prompt.watch((pacer.slot + 1) * pacer.period_ns - _WAKING_NS)
        time_ns = pacer.wait()
        prompt.start_ns = pacer.start_ns
        time_ns = prompt.begin(time_ns, pacer.slot * pacer.period_ns)
        self._wait_ns = prompt.wait_ns
        return time_ns

    def _cycle(self, time_ns: int) -> None:
        stopwatch, record = self._stopwatch, self.record
        woke_ns = now_ns()
        sample = self.sample = self.hardware.read(time_ns)
        read_ns = now_ns()
        if stopwatch is not None:
            stopwatch.start(read_ns)
        command = self.tick.step(sample, self.orders)
        computed_ns = now_ns()
        try:
            self.hardware.write(command)
        finally:
            written_ns = now_ns()
            record.add_tick(time_ns, sample, self.orders, self.hardware.truth())
        record.add_timing(
            time_ns,
            self.pacer,
            self._wait_ns,
            read_ns - woke_ns,
            computed_ns - read_ns,
            written_ns - computed_ns,
        )
        if woke_ns >= self._status_due_ns:
            self._status_due_ns = woke_ns + _STATUS_NS
            if self.prompt is not None and self.prompt.news:
                self.event(self.prompt.news)
                self.prompt.news = ""
            record.console.status(time_ns, self.tick, record.pace.missed_slots)
        if stopwatch is not None:
            record.add_stages(
                sample,
                self._wait_ns + written_ns - woke_ns,
                stopwatch.laps_ns,
                now_ns() - written_ns,
            )

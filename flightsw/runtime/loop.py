"""The fixed-rate loop: wait, read, tick, write, record."""

import json
import math
from collections import deque
from collections.abc import Callable
from time import monotonic_ns
from typing import Final

from flightsw.config.settings import Config
from flightsw.flight.estimation.estimator import sensors_used
from flightsw.flight.orders import DISARM, TRIP, write_order
from flightsw.flight.safety.faults import LAW_FAILED
from flightsw.flight.safety.supervisor import SAFE
from flightsw.flight.tick import Tick
from flightsw.hal import NEVER_NS, Hardware, Sample, empty_sample
from flightsw.log import topics, ulog
from flightsw.log.recorder import Recorder
from flightsw.log.sinks import Sink
from flightsw.runtime.console import Console
from flightsw.runtime.law_guard import Sweeper
from flightsw.runtime.pacer import Pacer
from flightsw.runtime.stopwatch import Stopwatch
from flightsw.scoring.histogram import Histogram
from flightsw.scoring.score import Score

_STATUS_NS: Final = 200_000_000
_AFTERMATH_NS: Final = 250_000_000  # logged after a safety stop, to show what the rig did next
_NO_END_NS: Final = 1 << 60


class Loop:
    def __init__(
        self,
        config: Config,
        tick: Tick,
        hardware: Hardware,
        pacer: Pacer,
        sink: Sink,
        facts: dict[str, str],
        quiet: bool,
    ) -> None:
        self.tick = tick
        self.hardware = hardware
        self.pacer = pacer
        everything = [
            topics.sample_topic(tick.vehicle),
            topics.tick_topic(tick.vehicle),
            topics.timing_topic(),
            topics.truth_topic(hardware.truth_fields),
            topics.law_topic(tick),
            topics.stages_topic(),
        ]
        self.recorder = Recorder(sink, everything, facts)
        self._samples, self._ticks, self._timings, self._truths, self._signals, self._stages = (
            self.recorder.tracks
        )
        self._stopwatch: Stopwatch | None = None
        self.console = Console(sink, quiet)
        self.orders: list[str] = []
        self.operator: Callable[[Loop], None] | None = None
        self.sample = empty_sample(tick.vehicle)
        self.truth: list[float] = []
        self.end_ns = _NO_END_NS
        self.stop_request = ""
        self.time_ns = 0
        self.ticks = 0
        self.missed_slots = 0
        self.lateness = Histogram()
        self.compute = Histogram()
        self.compute_ns = 0
        self.recent_events: deque[tuple[float, str]] = deque(maxlen=12)
        self.latency = Histogram()  # from the attitude's reading to the command
        self._attitude_sensor = sensors_used(config)[0]
        has_truth = hardware.truth_fields[:2] == ["q[4]", "rate[3]"]
        duration_s = config.loop.duration_s or math.inf
        self.score = Score(config.expect.settling_band_deg, duration_s, has_truth)
        self._status_due_ns = 0
        self._injections = sorted(tick.vehicle.faults, key=lambda fault: fault.start_s)
        self._sweeper = Sweeper() if tick.laws.has_users_code() else None

    def request_stop(self, why: str) -> None:
        self.stop_request = why

    def run(self, duration_s: float | None) -> None:
        self.end_ns = _NO_END_NS if duration_s is None else round(duration_s * 1e9)
        while True:
            self.time_ns = self.pacer.wait()
            stopping = bool(self.stop_request)
            if stopping:
                self.event(f"stop requested by {self.stop_request}")
                self.orders = [DISARM]  # in place of any that were waiting
            if self.tick.supervisor.mode == SAFE:
                self.end_ns = min(self.end_ns, self.time_ns + _AFTERMATH_NS)
            self._cycle(self.time_ns)
            if self.operator is not None:
                self.operator(self)
            if stopping or self.time_ns >= self.end_ns:
                return

    def event(self, text: str) -> None:
        self.recorder.add_message(ulog.event(self.time_ns, text))
        self.console.event(self.time_ns, text)
        self.recent_events.append((1e-9 * self.time_ns, text[:300]))

    def time_stages(self) -> None:
        self.tick.laps = self._stopwatch = Stopwatch()

    def _cycle(self, time_ns: int) -> None:
        stopwatch = self._stopwatch
        woke_ns = monotonic_ns()
        sample = self.sample = self.hardware.read(time_ns)
        read_ns = monotonic_ns()
        if stopwatch is not None:
            stopwatch.start(read_ns)
        command = self.tick.step(sample, self.orders)
        computed_ns = monotonic_ns()
        try:
            self.hardware.write(command)
        finally:
            written_ns = monotonic_ns()
            self._record(sample)
        self._record_timing(read_ns - woke_ns, computed_ns - read_ns, written_ns - computed_ns)
        self._tidy_up(woke_ns)
        if stopwatch is not None:
            record_ns = monotonic_ns() - written_ns
            topics.write_stages(self._stages.begin(time_ns), stopwatch.laps_ns, record_ns)

    def _record(self, sample: Sample) -> None:
        tick, time_ns = self.tick, self.time_ns
        while self.orders:
            order = json.dumps({"tick": self.ticks, "order": self.orders.pop(0)})
            self.recorder.add_message(ulog.order(time_ns, order))
        topics.write_sample(self._samples.begin(time_ns), self.ticks, sample)
        topics.write_tick(self._ticks.begin(time_ns), tick)
        if tick.controller.is_active and tick.laws.signal_names:
            topics.write_doubles(self._signals.begin(time_ns), tick.laws.signals())
        truth = self.truth = self.hardware.truth()
        if truth:
            topics.write_doubles(self._truths.begin(time_ns), truth)
        if tick.controller.is_active:
            self.score.add(tick, truth)
        while tick.supervisor.events:
            self.event(tick.supervisor.events.pop(0))
        self.ticks += 1

    def _record_timing(self, read_ns: int, compute_ns: int, write_ns: int) -> None:
        lateness_ns, missed = self.pacer.lateness_ns, self.pacer.missed_slots
        out = self._timings.begin(self.time_ns)
        topics.write_timing(out, lateness_ns, read_ns, compute_ns, write_ns, missed)
        self.missed_slots += missed
        self.lateness.add(lateness_ns)
        self.compute.add(compute_ns)
        self.compute_ns = compute_ns
        stamp_ns = self.sample.readings[self._attitude_sensor].time_ns
        if self._stopwatch is not None and stamp_ns != NEVER_NS:
            self.latency.add(self.time_ns - stamp_ns + read_ns + compute_ns + write_ns)

    def _tidy_up(self, wall_ns: int) -> None:
        self.recorder.flush_if_due(self.time_ns)
        while self._injections and self._injections[0].start_s <= 1e-9 * (self.time_ns + 1):
            fault = self._injections.pop(0)
            self.event(f"injected {fault.text}")
            if fault.kind == "stall":
                self.pacer.stall(round(1e9 * (fault.end_s - fault.start_s)))
        if self._sweeper is not None and self.tick.controller.is_active:
            complaint = self._sweeper.sweep()
            if complaint:
                self.orders.append(write_order(TRIP, [LAW_FAILED, complaint]))
        if wall_ns >= self._status_due_ns:
            self._status_due_ns = wall_ns + _STATUS_NS
            self.console.status(self.time_ns, self.tick, self.missed_slots)

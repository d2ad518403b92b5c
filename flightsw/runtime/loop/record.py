"""What is kept of each tick: in the log, in the scores, and on the terminal."""

import json
import math
from collections import deque

from flightsw.config.settings import Config
from flightsw.flight.estimation.estimator import sensors_used
from flightsw.flight.orders import Order
from flightsw.flight.tick import Tick
from flightsw.hal import NEVER_NS, Sample
from flightsw.log import ulog
from flightsw.log.sinks import Sink
from flightsw.log.writing import topics
from flightsw.log.writing.recorder import Recorder
from flightsw.runtime.console import Console
from flightsw.runtime.loop.pacer import Pacer
from flightsw.scoring.pace import Pace
from flightsw.scoring.score import Score


class Record:
    def __init__(
        self,
        config: Config,
        tick: Tick,
        truth_fields: list[str],
        sink: Sink,
        facts: dict[str, str],
        quiet: bool,
    ) -> None:
        everything = [
            topics.sample_topic(tick.vehicle),
            topics.tick_topic(tick),
            topics.timing_topic(),
            topics.truth_topic(truth_fields),
            topics.law_topic(tick),
            topics.stages_topic(),
            topics.estimator_topic(tick),
        ]
        self.recorder = Recorder(sink, everything, facts)
        self._samples, self._ticks, self._timings, self._truths = self.recorder.tracks[:4]
        self._signals, self._stages, self._estimates = self.recorder.tracks[4:]
        self.console = Console(sink, quiet)
        self.recent_events: deque[tuple[float, str]] = deque(maxlen=12)
        self.truth: list[float] = []  # the latest
        self.pace = Pace()
        has_truth = truth_fields[:2] == ["q[4]", "rate[3]"]
        self.score = Score(
            config.expect.settling_band_deg, config.loop.duration_s or math.inf, has_truth
        )
        self._tick = tick
        self._attitude_sensor = sensors_used(config)[0]

    def event(self, time_ns: int, text: str) -> None:
        self.recorder.add_message(ulog.event(time_ns, text))
        self.console.event(time_ns, text)
        self.recent_events.append((1e-9 * time_ns, text[:300]))

    def add_tick(
        self, time_ns: int, sample: Sample, orders: list[Order], truth: list[float]
    ) -> None:
        tick, index = self._tick, self.pace.ticks
        while orders:
            order = json.dumps({"tick": index, "order": str(orders.pop(0))})
            self.recorder.add_message(ulog.order(time_ns, order))
        topics.write_sample(self._samples.begin(time_ns), index, sample)
        topics.write_tick(self._ticks.begin(time_ns), tick)
        if tick.controller.is_active and tick.laws.signal_names:
            topics.write_doubles(self._signals.begin(time_ns), tick.laws.signals())
        if tick.senses.signal_names:
            topics.write_doubles(self._estimates.begin(time_ns), tick.senses.signals())
        if truth:
            topics.write_doubles(self._truths.begin(time_ns), truth)
        if tick.controller.is_active:
            self.score.add(tick, truth)
        while tick.supervisor.events:
            self.event(time_ns, tick.supervisor.events.pop(0))
        self.truth, self.pace.ticks = truth, index + 1

    def add_timing(
        self, time_ns: int, pacer: Pacer, wait_ns: int, read_ns: int, compute_ns: int, write_ns: int
    ) -> None:
        out, missed = self._timings.begin(time_ns), pacer.missed_slots
        topics.write_timing(out, pacer.lateness_ns, read_ns, compute_ns, write_ns, missed, wait_ns)
        self.pace.add(pacer.lateness_ns, compute_ns, missed)
        self.recorder.flush_if_due(time_ns)

    def add_stages(self, sample: Sample, busy_ns: int, laps_ns: list[int], record_ns: int) -> None:
        topics.write_stages(self._stages.begin(sample.time_ns), laps_ns, record_ns)
        stamp_ns = sample.readings[self._attitude_sensor].time_ns
        if stamp_ns != NEVER_NS:
            self.pace.latency.add(sample.time_ns - stamp_ns + busy_ns)

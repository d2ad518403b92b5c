"""Flies in rounds, with an empty loop between them to show the machine's own share."""

import io
import tempfile
from collections.abc import Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from time import monotonic_ns
from typing import Any

import numpy as np

from flightsw.analysis.timing.series import ALL_STAGES, Series, timing_series
from flightsw.config.loader import from_table
from flightsw.config.settings import Config
from flightsw.errors import LinkError
from flightsw.flight.laps import STAGES
from flightsw.flight.orders import read_order
from flightsw.flight.tick import Tick
from flightsw.log.reader import Log
from flightsw.log.replay import logged_samples, orders_by_tick
from flightsw.runtime.backends import Request
from flightsw.runtime.flight import fly
from flightsw.runtime.loop.pacer import SPIN_NS, RealTimePacer, WallClock
from flightsw.runtime.loop.stopwatch import Stopwatch
from flightsw.runtime.plan import make_plan
from flightsw.runtime.realtime import real_time

ROUNDS = 3  # each is a flight of its own, which ends with a confirmed stop
DEFAULT_DURATION_S = 4.5
_MOST_WARM_TICKS = 2000


@dataclass
class Timing:
    config: Config
    setting: dict[str, object]  # what must be the same for two measurements to be compared
    granted: str  # the real-time set-up, as logged
    compiled: bool
    rounds: list[Series]
    empty: list[Series] = field(default_factory=list)
    warm: list[Series] = field(default_factory=list)

    def pooled(self, empty: bool = False) -> Series:
        rounds = self.empty if empty else self.rounds
        names = dict.fromkeys(name for each in rounds for name in each)
        return {n: np.concatenate([each[n] for each in rounds if n in each]) for n in names}

    def medians_us(self, warm: bool) -> dict[str, list[float]]:
        """Of each stage and of the yardstick, one for each round."""
        rounds = self.warm if warm else [*self.rounds, *self.empty]
        return {
            name: medians
            for name in [*ALL_STAGES, "yardstick"]
            if (medians := [float(np.median(each[name])) for each in rounds if name in each])
        }


def timing_of_log(log: Log, config: Config | None = None) -> Timing:
    setting = {"rate_hz": log.config["loop"]["rate_hz"], "lockstep": log.info["lockstep"]}
    granted = "".join(text for _, text in log.events if text.startswith("real time: "))
    config = config or from_table(log.config, {})
    return Timing(config, setting, granted, log.info["compiled"], [timing_series(log)])


def time_config(
    config: str | Path,
    overrides: Mapping[str, Any],
    hardware: str,
    fast: bool,
    duration_s: float | None,
    port: str | None = None,
    arm: bool = False,
) -> Timing:
    """A real rig that is not armed is shadowed, so that the law still runs."""
    shadow = not (arm or Request(hardware).is_simulated)
    request = Request(hardware, fast, shadow, times_stages=True)
    round_s = (DEFAULT_DURATION_S if duration_s is None else duration_s) / ROUNDS
    overrides = {**overrides, "loop.duration_s": round_s}
    timings, empty, warm = [], [], []
    for _ in range(ROUNDS):
        plan = make_plan(config, overrides, request, port, arm)
        with tempfile.TemporaryDirectory() as folder:
            result = fly(plan, Path(folder, "timing.ulg"))
            if result.outcome == "interrupted":
                raise KeyboardInterrupt
            if result.outcome != "completed":
                raise LinkError(f"the flight ended in a {result.outcome}: {result.reason}.")
            timings.append(timing_of_log(result.log, plan.config))
        warm.append(_time_warm(result.log, make_plan(config, overrides, request, port, arm).tick))
        empty.append(_empty_loop(plan.config, fast, result.duration_s))
    timing = timings[0]
    timing.setting["hardware"] = request.backend
    timing.rounds, timing.empty, timing.warm = [each.rounds[0] for each in timings], empty, warm
    return timing


def _time_warm(log: Log, tick: Tick) -> Series:
    """The same ticks again, back to back. In flight, cold caches make their times vary widely."""
    tick.laps = stopwatch = Stopwatch()
    orders = {index: list(map(read_order, texts)) for index, texts in orders_by_tick(log).items()}
    rows = []
    with redirect_stdout(io.StringIO()):  # a law may print
        for index, sample in enumerate(islice(logged_samples(log, tick.vehicle), _MOST_WARM_TICKS)):
            stopwatch.start(monotonic_ns())
            tick.step(sample, orders.get(index, []))
            rows.append([*stopwatch.laps_ns, _yardstick_ns()])
    columns = zip([*STAGES, "yardstick"], np.transpose(rows) / 1e3, strict=True)
    return {name: times_us[times_us > 0] for name, times_us in columns if times_us.any()}


def _empty_loop(config: Config, lockstep: bool, duration_s: float) -> Series:
    if lockstep:
        return {"yardstick": np.array([_yardstick_ns() for _ in range(2000)]) / 1e3}
    pacer, rows = RealTimePacer(config.period_ns, WallClock(SPIN_NS[config.loop.wait])), []
    with real_time(config.loop):
        while pacer.wait() < 1e9 * duration_s:
            rows.append((pacer.lateness_ns, pacer.missed_slots, _yardstick_ns()))
    lateness_ns, missed, yardstick_ns = np.array(rows).T
    return {"lateness": lateness_ns / 1e3, "missed": missed, "yardstick": yardstick_ns / 1e3}


def _yardstick_ns() -> int:
    """A few microseconds of fixed work, whose time says how fast the machine is just now."""
    start_ns = monotonic_ns()
    sorted(f"{i / 7:.3f}" for i in range(12))
    return monotonic_ns() - start_ns

import numpy as np
import pytest
from support import Bench, from_euler, law, quaternion

from flightsw.runtime.loop.pacer import RealTimePacer
from flightsw.scoring.histogram import Histogram

MS = 1_000_000


class FakeClock:
    def __init__(self, oversleep_ns=0):
        self.time_ns = 123_456_789
        self.oversleep_ns = oversleep_ns

    def now_ns(self):
        return self.time_ns

    def wait_until(self, deadline_ns):
        if deadline_ns > self.time_ns:
            self.time_ns = deadline_ns + self.oversleep_ns
        return self.time_ns


def test_oversleeping_brings_no_drift():
    pacer = RealTimePacer(MS, FakeClock(oversleep_ns=300_000))
    times = [pacer.wait() for _ in range(10_001)]
    assert times[-1] == 10_000 * MS + 300_000
    assert (pacer.lateness_ns, pacer.missed_slots) == (300_000, 0)


def test_a_stall_skips_slots_counts_them_and_brings_no_burst():
    clock = FakeClock()
    pacer = RealTimePacer(MS, clock)
    pacer.wait()
    clock.time_ns += 7_400_000
    assert (pacer.wait(), pacer.missed_slots) == (7_400_000, 6)
    assert [pacer.wait() for _ in range(3)] == [8 * MS, 9 * MS, 10 * MS]


def test_the_histogram_agrees_with_numpy():
    values = np.random.default_rng(0).lognormal(10, 2, 5000).astype(int)
    histogram = Histogram()
    for value in values.tolist():
        histogram.add(value)
    for percent in (50, 99):
        exact_us = np.percentile(values, percent, method="inverted_cdf") / 1e3
        assert histogram.percentile_us(percent) == pytest.approx(exact_us, rel=0.01)


def paced(bench, stalls_ms, **values):
    """Runs a tick off the real pacer, with a stall before each step."""
    clock = FakeClock(oversleep_ns=40_000)
    pacer = RealTimePacer(bench.config.period_ns, clock)
    for index, stall_ms in enumerate([0, *stalls_ms]):
        clock.time_ns += int(stall_ms * MS)
        time_ns = pacer.wait()
        bench.sample.time_ns = time_ns - bench.config.period_ns
        bench.step(*["arm"] * (index == 0), **{k: f(time_ns / 1e9) for k, f in values.items()})
    assert bench.reason is None
    return time_ns / 1e9


STALLS_MS = np.random.default_rng(0).choice([0, 0, 0, 0, 7.3, 18.9], 200)


def test_a_law_gets_the_true_elapsed_time():
    bench = Bench("papers/tomic", {"controller.law": law("Clocked"), "loop.rate_hz": 200})
    elapsed_s = paced(bench, STALLS_MS)
    assert elapsed_s > 1.3
    assert bench.tick.laws.signals()[0] == pytest.approx(elapsed_s + 0.005)


def test_an_integrator_gets_the_true_elapsed_time():
    bench = Bench("papers/tomic", {"controller.law": "quaternion-pid", "loop.rate_hz": 200})
    elapsed_s = paced(bench, STALLS_MS)
    steady = Bench("papers/tomic", {"controller.law": "quaternion-pid", "loop.rate_hz": 200})
    steady_s = paced(steady, [0] * 200)
    assert any(steady.tick.laws.signals())
    assert np.divide(bench.tick.laws.signals(), elapsed_s + 0.005) == pytest.approx(
        np.divide(steady.tick.laws.signals(), steady_s + 0.005)
    )


def test_the_observer_gets_the_true_elapsed_time():
    bench = Bench(
        "papers/tomic",
        {"controller.law": law("Clocked"), "loop.rate_hz": 200, "estimator.observer_only": True},
    )
    paced(bench, STALLS_MS, attitude=lambda t: quaternion(from_euler([0, 0, np.degrees(0.4 * t)])))
    assert bench.tick.state.rate_rad_s == pytest.approx([0, 0, 0.4], abs=1e-4)

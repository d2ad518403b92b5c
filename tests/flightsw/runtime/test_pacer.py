import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest
from support import Bench, from_euler, law, quaternion

import flightsw
from flightsw.runtime.loop.pacer import RealTimePacer
from flightsw.runtime.loop.prompt import prompt_for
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


class FakeDevice(FakeClock):
    """A clock on which readings arrive at set times: after each question, or unasked."""

    def __init__(self, arrivals_ns=(), answer_ns=None, stream_hz=0.0):
        super().__init__()
        self.time_ns, self.stream_hz, self.answer_ns = 0, stream_hz, answer_ns
        self.due_ns, self.newest_ns, self.questions = list(arrivals_ns), None, 0

    def ask(self, time_ns):
        self.questions += 1
        self.due_ns = [self.time_ns + self.answer_ns] if self.answer_ns else []

    def has_come(self, now_ns):
        come = [each for each in self.due_ns if each <= self.time_ns]
        self.due_ns, self.newest_ns = self.due_ns[len(come) :], max(come, default=self.newest_ns)
        return bool(come)

    def descriptors(self):
        return []

    def wait_for_input(self, descriptors, deadline_ns):
        self.time_ns = max(min([deadline_ns, *self.due_ns[:1]]), self.time_ns)


def tick_times(device, count, period_ns=5 * MS):
    """When each tick is computed, and when its newest reading came."""
    pacer, prompt, rows = (
        RealTimePacer(period_ns, device),
        prompt_for(device, device, period_ns),
        [],
    )
    for slot in range(count):
        prompt.watch(slot * period_ns - 200_000)
        prompt.begin(pacer.wait(), slot * period_ns)
        assert (pacer.slot, device.time_ns // period_ns) == (slot, slot)
        rows.append((device.time_ns, device.newest_ns or 0))
    return np.transpose(rows)


def test_a_tick_starts_when_its_answer_comes():
    ticks_ns, came_ns = tick_times(FakeDevice(answer_ns=700_000), 100)
    assert (ticks_ns == came_ns).all() and (ticks_ns % (5 * MS) == 700_000).all()


def test_a_device_that_is_late_or_silent_holds_up_no_slot_and_is_asked_less_and_less():
    ticks_ns, _ = tick_times(device := FakeDevice(), 4000)
    assert 8 < device.questions < 80 and (ticks_ns % (5 * MS) == 0).mean() > 0.97


@pytest.mark.parametrize("rate_hz", [50, 100, 120, 199.9, 200, 200.1, 400, 1000])
@pytest.mark.parametrize("phase_ns", [0, 400_000, 2_500_000, 4_600_000])
def test_a_streamed_reading_is_acted_on_at_once_whatever_its_rate_and_phase(rate_hz, phase_ns):
    arrivals_ns = (phase_ns + np.arange(11 * rate_hz) * 1e9 / rate_hz).astype(int).tolist()
    ticks_ns, came_ns = tick_times(FakeDevice(arrivals_ns, stream_hz=rate_hz), 2000)
    waits_ns = (ticks_ns - came_ns)[np.diff(came_ns, prepend=0) > 0][2:]
    assert len(waits_ns) > 0.98 * 10 * min(rate_hz, 200) - 3
    assert np.percentile(waits_ns, 99) <= 0.15 * 5 * MS


def test_two_runs_do_not_take_the_same_core():
    script = (
        "import sys; from flightsw.config.settings import Loop\n"
        "from flightsw.runtime.realtime import real_time\n"
        "with real_time(Loop(priority=0)) as got: print(got['core'], flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        runs = [
            stack.enter_context(subprocess.Popen([sys.executable, "-c", script], **pipes))
            for _ in range(3)
        ]
        cores = [run.stdout.readline().strip() for run in runs]
    pinned = [core for core in cores if not core.startswith("any")]
    assert all(map(str.isdigit, pinned)) and len(set(pinned)) == len(pinned)


@pytest.mark.long
@pytest.mark.parametrize("hardware", ["sim", "virtual"])
@pytest.mark.parametrize("at_once", [True, False])
def test_in_real_time_a_tick_uses_the_sample_that_it_asked_for(hardware, at_once):
    changes = {"loop.rate_hz": 20, "loop.act_at_once": at_once, "safety.timeout_s": 2}
    log = flightsw.run("thruster-table", hardware=hardware, overrides=changes, duration_s=2).log
    is_own = log["sample"]["gyro_ns"] == log["sample"]["time_ns"]
    assert (is_own.mean() > 0.5) == at_once and flightsw.replay(log) is None

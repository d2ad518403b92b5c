"""The tick, from sample to command with both records packed, on the inputs of a real flight."""

from statistics import median
from time import perf_counter_ns

from common import Figure

import flightsw
from flightsw.flight.orders import Arm
from flightsw.log.replay import logged_samples
from flightsw.log.writing import topics
from flightsw.log.writing.recorder import Track
from flightsw.runtime.plan import prepare


def tick_us(config):
    log = flightsw.run(config, fast=True, log="tick.ulg", overwrite=True).log
    _, tick = prepare(config, {})
    samples, ticks = (
        Track(topics.sample_topic(tick.vehicle)),
        Track(topics.tick_topic(tick)),
    )
    times_ns = []
    for index, sample in enumerate(logged_samples(log, tick.vehicle)):
        orders, time_ns = [] if index else [Arm()], sample.time_ns
        start_ns = perf_counter_ns()
        tick.step(sample, orders)
        topics.write_sample(samples.begin(time_ns), index, sample)
        topics.write_tick(ticks.begin(time_ns), tick)
        times_ns.append(perf_counter_ns() - start_ns)
    assert tick.controller.is_active
    return median(times_ns) / 1e3


def measure():
    yield Figure("wheel-table tick, records packed, median", tick_us("wheel-table"), "µs", 10)
    yield Figure("ducted-fan-flight, the same", tick_us("ducted-fan-flight"), "µs", 25)

"""The warm tick, from sample to command with both records packed, on a real flight's inputs."""

from time import perf_counter_ns

import numpy as np
from common import Figure

import flightsw
from flightsw.config.files import shipped
from flightsw.flight.orders import Arm
from flightsw.log.replay import logged_samples
from flightsw.log.writing import topics
from flightsw.log.writing.recorder import Track
from flightsw.runtime.plan import prepare

REPEATS = 5
# A shove that no rig can hold, with the limits so wide that it stays armed.
SATURATED = {"safety": {"max_error_deg": None, "max_tilt_deg": 180, "max_rate_rad_s": 50}}


def once_us(log, config, changes):
    _, tick = prepare(config, changes)
    if log.info["looks_before_arming"]:
        tick.senses.look_before_arming()
    samples, ticks = Track(topics.sample_topic(tick.vehicle)), Track(topics.tick_topic(tick))
    times_ns = []
    for index, sample in enumerate(logged_samples(log, tick.vehicle)):
        orders, time_ns = [] if index else [Arm()], sample.time_ns
        start_ns = perf_counter_ns()
        tick.step(sample, orders)
        topics.write_sample(samples.begin(time_ns), index, sample)
        topics.write_tick(ticks.begin(time_ns), tick)
        times_ns.append(perf_counter_ns() - start_ns)
        samples.take(), ticks.take()
    return np.array(times_ns)[log["tick"]["controlling"] == 1] / 1e3


def ticks_us(config, changes):
    """Each tick's best of several goes, and then the same for wheel-table's median beside it."""
    flights = [(config, changes), ("wheel-table", {})]
    logs = [flightsw.run(c, fast=True, overrides=o, log=False).log for c, o in flights]
    goes = [
        [once_us(log, *flight) for log, flight in zip(logs, flights, strict=True)]
        for _ in range(REPEATS)
    ]
    own, usual = (np.min(each, axis=0) for each in zip(*goes, strict=True))
    return own, np.median(usual), logs[0]["tick"]["saturated"].mean()


def shoved(config):
    vehicle = prepare(config, {})[1].vehicle
    most_n_m = 2 * max(np.linalg.norm(e.torque_n_m) * e.high for e in vehicle.efforts)
    shove = {"torque_n_m": [most_n_m] * 3, "frequency_rad_s": [9, 11, 13], "start_s": 5}
    return {**SATURATED, "sim.disturbances": [shove], "loop.duration_s": 10}


def measure():
    yield Figure("wheel-table's median tick", ticks_us("wheel-table", {})[1], "µs", 10)
    for name in (name for name in shipped() if "/" not in name):
        for changes in ({}, shoved(name)):
            own_us, usual_us, saturated = ticks_us(name, changes)
            label = f"{name}, {saturated:.0%} saturated: 99% over that"
            yield Figure(label, np.percentile(own_us, 99) / usual_us, at_most=4)

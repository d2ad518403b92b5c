"""Round trips over ZeroMQ and through the bridge against bare echoes, and the highest rates."""

import math
import select
from contextlib import closing
from statistics import median
from time import perf_counter

from common import FLIGHTSW, PATIENT, Figure, fly, timing
from far_ends import build_board, serial_echo, serving, zmq_echo

from firmware_bridge.rig import SerialRig
from flightsw.config.loader import load_config
from flightsw.hal import DRIVING, Command

REPEATS, TRIPS = 9, 3000
SIM_PLANT = FLIGHTSW.with_name("sim-plant")


def mean_us(trip):
    for _ in range(100):
        trip()
    start_s = perf_counter()
    for _ in range(TRIPS):
        trip()
    return (perf_counter() - start_s) / TRIPS * 1e6


def bare_us(echo):
    with echo() as trip:
        return mean_us(trip)


def lockstep_us():
    with serving(SIM_PLANT, "serve", "papers/el-gohary", "--bind", "tcp://127.0.0.1:*") as endpoint:
        run = fly("papers/el-gohary", "--hardware", endpoint, "--fast", "--duration", TRIPS / 1000)
    return run["loop_wall_s"] / run["ticks"] * 1e6


def bridge_us(*board, baud=1_000_000):
    """From an armed command to its telemetry, decoded."""
    with serving(*board) as path:
        settings = {"bridge.port": path, "bridge.baud": baud, "safety.timeout_s": 2}
        with closing(SerialRig(load_config("wheel-table", settings), False)) as rig:
            command, sample = Command(4), rig.read(0)
            command.arming, gyro = 1, sample.readings[1]
            line = rig.far_ends.ends[0].driver.port.fileno()

            def trip():
                asked_ns = sample.time_ns
                rig.write(command)
                while True:
                    select.select([line], [], [], 1)
                    if rig.read(asked_ns + 1) and gyro.time_ns == asked_ns:
                        return

            trip_us = mean_us(trip)
            assert sample.status == DRIVING
            return trip_us


def ratio(name, ours, echo):
    pairs = [(ours(), bare_us(echo)) for _ in range(REPEATS)]
    mine, floor = map(median, zip(*pairs, strict=True))
    yield Figure(f"{name}: bare echo", floor, "µs")
    yield Figure(f"{name}: flightsw", mine, "µs")
    yield Figure(f"{name}: their ratio", mine / floor, at_most=1.3)


def highest_rate_hz(*options):
    found = timing(*options, *PATIENT)
    return 0.5e6 / sum(
        found[f"{part}_us"]["p50"] for part in ("read", "compute", "write", "record")
    )


def measure():
    yield from ratio("ZeroMQ lockstep step", lockstep_us, zmq_echo)
    build_board()
    yield from ratio("round trip to the C core", lambda: bridge_us("./board", "0"), serial_echo)
    virtual = [SIM_PLANT, "board", "wheel-table", "--set", "bridge.baud=12000000"]
    trip_us = bridge_us(*virtual, baud=12_000_000)
    yield Figure("round trip to the virtual board, with wire and plant", trip_us, "µs")
    fast = ["--set", "loop.rate_hz=4000", "--set", "bridge.baud=12000000"]
    for name, options, least in [
        ("in process", ["--fast"], -math.inf),
        ("ZeroMQ", ["--hardware", "sim"], 4000),
        ("serial", ["--hardware", "virtual"], -math.inf),
    ]:
        rate_hz = highest_rate_hz(*options, *fast)
        label = f"{name}: rate at which work fills half a period"
        yield Figure(label, rate_hz, "Hz", at_least=least)

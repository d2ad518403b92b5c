"""From asking for a sample to sending its command, against the bare link at the same pace."""

import sys
import time
from statistics import median

import numpy as np
from common import PATIENT, Figure, fly
from far_ends import build_board, serial_echo, serving, zmq_echo

import flightsw
from flightsw.config.settings import Loop
from flightsw.runtime.realtime import real_time

REPEATS, SECONDS = 5, 1.5
# This board measures nothing that moves, and no wheel of its own answers.
BARE_BOARD = ["--set", "allocation.detect_failures=false", "--set", "target.schedule=[]"]
# Between host and board, it notes when each answer passes, and the packet that follows it.
TAP = """
import os, select, sys, time, tty
board = os.open(sys.argv[1], os.O_RDWR); tty.setraw(board)
host, end = os.openpty(); tty.setraw(end)
print(os.ttyname(end), flush=True)
answered_ns = 0
with open("waits.txt", "w", buffering=1) as waits:
    while True:
        for source in select.select([board, host], [], [])[0]:
            now_ns, data = time.monotonic_ns(), os.read(source, 4096)
            os.write(host if source == board else board, data)
            if source == board:
                answered_ns = now_ns
            elif len(data) > 28 and answered_ns:  # a command, and not a question
                print(now_ns - answered_ns, file=waits)
"""


def paced_us(echo, rate_hz):
    """With the loop's own priority and pauses, after which a link is far slower than when busy."""
    trips_ns = []
    with echo() as trip, real_time(Loop()):
        for _ in range(round(SECONDS * rate_hz)):
            time.sleep(1 / rate_hz)
            start_ns = time.perf_counter_ns()
            trip()
            trips_ns.append(time.perf_counter_ns() - start_ns)
    return median(trips_ns) / 1e3


def flown_us(rate_hz, *options):
    pace = ["--set", f"loop.rate_hz={rate_hz}", "--duration", SECONDS]
    fly("wheel-table", *pace, *PATIENT, *options)
    log = flightsw.load_log("bench.ulg")
    timing, sample = log["timing"], log["sample"]
    work_ns = sum(timing[f"{part}_ns"] for part in ("wait", "read", "compute", "write"))
    return np.median(sample["time_ns"] - sample["gyro_ns"] + work_ns) / 1e3


def on_board_us(rate_hz, port=None):
    with serving("./board", "0") as path:
        options = ["--hardware", "serial", "--arm", "--set", "bridge.baud=4000000", *BARE_BOARD]
        if port is None:
            return flown_us(rate_hz, *options, "--port", path)
        with port(path) as tapped:
            return flown_us(rate_hz, *options, "--port", tapped)


def measure():
    build_board()
    links = {"ZeroMQ": (flown_us, zmq_echo), "the C core": (on_board_us, serial_echo)}
    for name, (ours, echo) in links.items():
        for rate_hz in (200, 1000):
            pairs = [(ours(rate_hz), paced_us(echo, rate_hz)) for _ in range(REPEATS)]
            mine, floor = map(median, zip(*pairs, strict=True))
            yield Figure(f"{name} at {rate_hz} Hz: the bare round trip", floor, "µs")
            yield Figure(
                f"{name} at {rate_hz} Hz: asking to command", mine, "µs", 1.5 * floor + 100
            )
    before_us = flown_us(200, "--set", "loop.act_at_once=false")
    yield Figure("ZeroMQ at 200 Hz, with loop.act_at_once = false", before_us, "µs")
    on_board_us(200, lambda path: serving(sys.executable, "-c", TAP, path))
    wait_us = np.median(np.loadtxt("waits.txt")) / 1e3
    yield Figure("on the wire, from an answer to its command, at 200 Hz", wait_us, "µs", 500)
    imu = ["--hardware", "virtual", "--set", "imu={driver='vn100', rate_hz=200, baud=921600}"]
    yield Figure("from a VN-100's reading to its command", flown_us(200, *imu), "µs", 500)

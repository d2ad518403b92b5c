"""Round trips over ZeroMQ and through the bridge against bare echoes, and the highest rates."""

import json
import select
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import median
from time import perf_counter

import serial
import zmq
from common import FLIGHTSW, Figure, fly

from firmware_bridge.rig import SerialRig
from flightsw.config.loader import load_config
from flightsw.hal import DRIVING, Command

REPEATS, TRIPS = 9, 3000
ROOT = Path(__file__).parent.parent
SIM_PLANT = FLIGHTSW.with_name("sim-plant")
ZMQ_ECHO = """
import zmq
socket = zmq.Context().socket(zmq.ROUTER)
print(f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}", flush=True)
while True:
    socket.send_multipart(socket.recv_multipart())
"""
SERIAL_ECHO = """
import os
master, slave = os.openpty()
print(os.ttyname(slave), flush=True)
while True:
    os.write(master, os.read(master, 4096))
"""


@contextmanager
def serving(*command):
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.kill()


def mean_us(trip):
    for _ in range(100):
        trip()
    start_s = perf_counter()
    for _ in range(TRIPS):
        trip()
    return (perf_counter() - start_s) / TRIPS * 1e6


def zmq_echo_us():
    socket = zmq.Context.instance().socket(zmq.DEALER)
    with serving(sys.executable, "-c", ZMQ_ECHO) as endpoint, socket:
        socket.connect(endpoint)
        return mean_us(lambda: (socket.send(bytes(200)), socket.recv()))


def lockstep_us():
    with serving(SIM_PLANT, "serve", "papers/el-gohary", "--bind", "tcp://127.0.0.1:*") as endpoint:
        run = fly("papers/el-gohary", "--hardware", endpoint, "--fast", "--duration", TRIPS / 1000)
    return run["loop_wall_s"] / run["ticks"] * 1e6


def serial_echo_us():
    with serving(sys.executable, "-c", SERIAL_ECHO) as path, serial.Serial(path, timeout=5) as port:
        return mean_us(lambda: (port.write(bytes(80)), port.read(80)))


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


def ratio(name, ours, bare):
    pairs = [(ours(), bare()) for _ in range(REPEATS)]
    mine, floor = map(median, zip(*pairs, strict=True))
    yield Figure(f"{name}: bare echo", floor, "µs")
    yield Figure(f"{name}: flightsw", mine, "µs")
    yield Figure(f"{name}: their ratio", mine / floor, at_most=1.3)


def highest_rate_hz(*options):
    command = [FLIGHTSW, "timing", "wheel-table", *options, "--json", "--no-report"]
    command += ["--set", "safety.timeout_s=2", "--set", "safety.max_missed_fraction=1"]
    found = json.loads(subprocess.run(command, capture_output=True).stdout)
    return 0.5e6 / sum(
        found[f"{part}_us"]["p50"] for part in ("read", "compute", "write", "record")
    )


def build_board():
    core, shell = ROOT / "firmware_bridge/firmware/core", ROOT / "tests/firmware/native_board.c"
    subprocess.run(["cc", "-O2", "-I", core, *core.glob("*.c"), shell, "-o", "board"], check=True)


def measure():
    yield from ratio("ZeroMQ lockstep step", lockstep_us, zmq_echo_us)
    build_board()
    yield from ratio("round trip to the C core", lambda: bridge_us("./board", "0"), serial_echo_us)
    virtual = [SIM_PLANT, "board", "wheel-table", "--set", "bridge.baud=12000000"]
    trip_us = bridge_us(*virtual, baud=12_000_000)
    yield Figure("round trip to the virtual board, with wire and plant", trip_us, "µs")
    fast = ["--set", "loop.rate_hz=4000", "--set", "bridge.baud=12000000"]
    for name, options, least in [
        ("in process", ["--fast"], 0),
        ("ZeroMQ", ["--hardware", "sim"], 4000),
        ("serial", ["--hardware", "virtual"], 0),
    ]:
        rate_hz = highest_rate_hz(*options, *fast)
        yield Figure(
            f"{name}: rate at which work fills half a period",
            rate_hz,
            "Hz",
            at_least=least or -float("inf"),
        )

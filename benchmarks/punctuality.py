"""Lateness and missed slots at 1 kHz, against a bare C loop that waits in the same way."""

import os
import subprocess
import time
from pathlib import Path
from statistics import median

import numpy as np
from common import FLIGHTSW, Figure, fly

from flightsw.runtime.loop.pacer import SPIN_NS

REPEATS, SECONDS, PERIOD_NS = 9, 2, 1_000_000
RIG = ["wheel-table", "--set", "loop.rate_hz=1000", "--set", "safety.timeout_s=2"]


def ours(wait):
    run = fly(*RIG, "--duration", SECONDS, "--set", f"loop.wait={wait}")
    return run["lateness_p99_us"], run["missed_slots"]


def bare(wait):
    """The load is a whole flight at normal priority on the other core: plant, recorder and all."""
    cores = sorted(os.sched_getaffinity(0))
    quiet = [
        "--set",
        "loop.priority=0",
        "--set",
        f"loop.core={cores[0]}",
        "--set",
        "loop.wait=sleep",
    ]
    files = ["--no-report", "--log", "load.ulg", "--overwrite"]
    with subprocess.Popen(
        [FLIGHTSW, "run", *RIG, *quiet, *files], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as load:
        while b"armed" not in load.stderr.readline():
            time.sleep(0.01)
        settings = [
            PERIOD_NS,
            1000 * SECONDS,
            SPIN_NS[wait],
            0 if wait == "spin" else 40,
            cores[-1],
        ]
        lateness_ns = np.array(
            subprocess.check_output(["./sleeper", *map(str, settings)]).split(), int
        )
        load.terminate()
    return np.percentile(lateness_ns, 99) / 1e3, (lateness_ns // PERIOD_NS).sum()


def measure():
    source = Path(__file__).with_name("sleeper.c")
    subprocess.run(["cc", "-O2", "-o", "sleeper", source], check=True)
    for wait in SPIN_NS:
        pairs = [(ours(wait), bare(wait)) for _ in range(REPEATS)]
        for column, (name, unit) in enumerate([("99% lateness", "µs"), ("missed slots", "")]):
            mine, floor = (median(pair[side][column] for pair in pairs) for side in (0, 1))
            most = 1.1 * floor + 2 if unit else 1.5 * floor
            yield Figure(f"{wait}: {name}, C", floor, unit)
            yield Figure(f"{wait}: {name}, flightsw", mine, unit, at_most=most)

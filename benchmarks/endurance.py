"""Long runs: an hour of simulated time against six minutes, and ten minutes of real time."""

import json
import subprocess
import time
from pathlib import Path

import numpy as np
from common import FLIGHTSW, Figure, fly

import flightsw


def simulated_hour():
    runs = [fly("papers/el-gohary", "--fast", "--duration", seconds) for seconds in (360, 3600) * 3]
    short, hour = (sorted(runs[i::2], key=lambda run: run["loop_wall_s"])[1] for i in (0, 1))
    ratio = hour["loop_wall_s"] / short["loop_wall_s"]
    yield Figure("a simulated hour over six minutes: time", ratio, at_most=11.5)
    yield Figure("six simulated minutes: peak memory", short["peak_mb"], "MB", 150)
    yield Figure("a simulated hour: peak memory", hour["peak_mb"], "MB", short["peak_mb"] + 1)


def real_time(minutes=10):
    options = ["--set", "loop.rate_hz=1000", "--set", "safety.timeout_s=2", "--json", "--no-report"]
    options += ["--set", "sim.body.com_offset_m=[0,0,4e-5]", "--duration", str(60 * minutes)]
    command = [FLIGHTSW, "run", "wheel-table", *options, "--log", "bench.ulg", "--overwrite"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        sizes_mb = []
        for _ in range(9):
            time.sleep(6 * minutes)
            sizes_mb.append(int(Path(f"/proc/{process.pid}/statm").read_text().split()[1]) / 256)
        run = json.loads(process.stdout.read())
    assert run["outcome"] == "completed", run
    log = flightsw.load_log("bench.ulg")
    lost = run["ticks"] - np.unique(log["tick"]["timestamp"]).size + len(log.damage)
    yield Figure(
        "ten minutes at 1 kHz: ticks a second", run["ticks"] / run["loop_wall_s"], at_least=950
    )
    yield Figure("ten minutes at 1 kHz: memory", max(sizes_mb), "MB", 150)
    yield Figure("ten minutes at 1 kHz: its growth", sizes_mb[-1] - sizes_mb[0], "MB", 1)
    yield Figure("ten minutes at 1 kHz: records lost", lost, at_most=0)


def measure():
    yield from simulated_hour()
    yield from real_time()

"""The report of an hour at 1 kHz."""

import time

from common import FLIGHTSW, Figure, fly, run_measured

import flightsw
from flightsw.log.thinning import thinned


def measure():
    # One brief knock, whose peak the report must keep.
    knock = "sim.disturbances=[{torque_n_m=[40,0,0],start_s=200,end_s=200.01}]"
    noise = "sim.tachometer.noise_rad_s=0.01"  # or a steady wheel would pass for a frozen reading
    fly("papers/el-gohary", "--fast", "--set", knock, "--set", noise, "--duration", 3600)
    start_s = time.monotonic()
    output, peak_mb = run_measured([FLIGHTSW, "report", "bench.ulg"])
    assert output.strip().endswith(".html")
    yield Figure("the report of an hour at 1 kHz", time.monotonic() - start_s, "s", 60)
    yield Figure("its peak memory", peak_mb, "MB", 500)
    log = flightsw.load_log("bench.ulg")
    peaks = [t["rate"][t["time_s"] > 100, 0].max() for t in (thinned(log)[0]["tick"], log["tick"])]
    yield Figure("the share of a 10 ms knock's peak that it keeps", peaks[0] / peaks[1], at_least=1)

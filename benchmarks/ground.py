"""What the live page costs the loop, and how soon a frozen viewer is current again.

Two runs fly at once, and the page is open on one or the other. So the load is the same.
"""

import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from statistics import median

import numpy as np
from common import FLIGHTSW, ROOT, Figure

import flightsw

sys.path.append(str(ROOT / "tests"))
from browser import address_from, chromium

REPEATS, SECONDS = 5, 6


@contextmanager
def flight(log, *options):
    command = [FLIGHTSW, "run", "wheel-table", "--set", "safety.timeout_s=2", "--no-report"]
    command += ["--set", "safety.max_missed_fraction=1", "--log", log, "--overwrite", *options]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process, flightsw.connect(process.pid) as rig:
        try:
            yield process, rig
        finally:
            rig.stop()


@contextmanager
def two_runs(browser, watched):
    with ExitStack() as stack:
        ours = stack.enter_context(flight("ours.ulg", "--ground" if watched else "--listen"))
        decoy = ["--set", "loop.priority=0", "--set", "loop.core=0", "--set", "loop.wait=sleep"]
        other = stack.enter_context(
            flight("other.ulg", "--listen" if watched else "--ground", *decoy)
        )
        page = stack.enter_context(browser.new_page())
        page.goto(address_from((ours if watched else other)[0]))
        page.wait_for_timeout(3000)
        ours[1].arm(), other[1].arm()
        yield ours[1], page


def cost(from_s, to_s):
    timing = flightsw.load_log("ours.ulg")["timing"]
    chosen = (from_s < timing["time_s"]) & (timing["time_s"] < to_s)
    return np.median(timing["compute_ns"][chosen]) / 1e3, timing["missed_slots"][chosen].sum()


def viewed(browser, watched):
    with two_runs(browser, watched) as (rig, page):
        from_s = rig.status()["time_s"]
        page.wait_for_timeout(1000 * SECONDS)
    return cost(from_s, from_s + SECONDS)


def frozen(browser):
    with two_runs(browser, watched=True) as (rig, page):
        debugger = page.context.new_cdp_session(page)
        debugger.send("Debugger.enable")
        debugger.send("Debugger.pause")
        from_s = rig.status()["time_s"]
        time.sleep(20)
        thawed_s, start_s = rig.status()["time_s"], time.monotonic()
        debugger.send("Debugger.disable")
        shown = "parseFloat(document.querySelector('.health').textContent)"
        page.wait_for_function(f"{shown} >= {thawed_s - 0.1}", polling=20)
        recovery_s = time.monotonic() - start_s
    return *cost(from_s, thawed_s), recovery_s


def measure():
    with chromium() as browser:
        pairs = [(viewed(browser, True), viewed(browser, False)) for _ in range(REPEATS)]
        compute_us, missed, recovery_s = frozen(browser)
    for column, (name, unit) in enumerate([("compute, median", "µs"), ("missed slots", "")]):
        mine, floor = (median(pair[side][column] for pair in pairs) for side in (0, 1))
        yield Figure(f"without the page: {name}", floor, unit)
        yield Figure(f"with the page: {name}", mine, unit, at_most=1.25 * floor)
        most = 1.25 * floor * (20 / SECONDS if column else 1)
        yield Figure(
            f"with a viewer frozen for 20 s: {name}", (compute_us, missed)[column], unit, most
        )
    yield Figure("until that viewer is current again", recovery_s, "s", 1)

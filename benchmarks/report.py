"""The report of an hour at 1 kHz."""

import sys
import time
from pathlib import Path
from statistics import median

from common import FLIGHTSW, ROOT, Figure, fly, run_measured

import flightsw

sys.path.append(str(ROOT / "tests"))
from browser import chromium, drag_across, drawn, plot_named
from page_reader import plots_in

FIRST_SCREEN = "plots.length && plots.every((plot) => !plot.isSeen() || plot.drawnAt)"


def in_a_browser_s(path):
    """Until the plots in view are drawn; the same after a zoom; until all of them are."""
    with chromium() as browser:
        page, start_s = browser.new_page(viewport={"width": 1366, "height": 1200}), time.monotonic()
        page.goto(path.absolute().as_uri())
        while not page.evaluate(FIRST_SCREEN):
            time.sleep(0.01)
        open_s = time.monotonic() - start_s
        drawn(page)
        all_s = time.monotonic() - start_s
        drag_across(page, plot_named(page, "Roll"), 0.05, 0.07)
        start_s = time.monotonic()
        while page.evaluate("plots.some((plot) => plot.isSeen() && plot.isStale)"):
            time.sleep(0.01)
        return open_s, time.monotonic() - start_s, all_s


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
    page, tick = Path("bench.html"), flightsw.load_log("bench.ulg")["tick"]
    yield Figure("its size", page.stat().st_size / 1e6, "MB", 15)
    time_s, rate = plots_in(page)["Body rates"]["x"]
    share = rate[time_s > 100].max() / tick["rate"][tick["time_s"] > 100, 0].max().astype("f4")
    yield Figure("the share of a 10 ms knock's peak that it keeps", share, at_least=1)
    open_s, zoom_s, all_s = map(median, zip(*(in_a_browser_s(page) for _ in range(3)), strict=True))
    yield Figure("in Chromium, until the plots in view are drawn", open_s, "s", 3)
    yield Figure("the same after a zoom", zoom_s, "s", 1)
    yield Figure("until every plot is drawn", all_s, "s")

"""Saved pages, in real headless Chromium."""

import csv
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from browser import clipped, drag_across, drawn, plot_named, x_range
from playwright.sync_api import expect
from support import at, cli, law, rotation

pytestmark = pytest.mark.long
MARKUP = "=1+<img src=x onerror=document.title=1><b>$x^2$ %{y} &amp;<a href='http:'>a"
ENDING = "</script><script>document.title=1</script>"


def show(page, path):
    """Returns a list, which gains each error and each request that the page makes."""
    troubles = []
    page.on("pageerror", lambda error: troubles.append(error))
    page.goto(Path(path).absolute().as_uri())
    page.on("request", lambda r: r.url.startswith(("data:", "blob:")) or troubles.append(r.url))
    drawn(page)
    return troubles


def test_a_report_zooms_reads_out_replays_and_saves(page, fly):
    log = fly("wheel-table", duration_s=6).log
    cli("report", "run.ulg")
    troubles, yaw = show(page, "run.html"), plot_named(page, "Yaw")
    drag_across(page, yaw, 0.5, 0.52)
    drawn(page)
    assert x_range(yaw) == x_range(plot_named(page, "Gyro")) == pytest.approx([3, 3.12], abs=0.02)
    assert x_range(plot_named(page, "Gyro: spectrum"))[1] > 1.9

    yaw.locator(".nsewdrag").hover(force=True)
    expect(yaw.locator(".hoverlayer")).to_contain_text("truth")
    time_s, *readings = yaw.locator(".hoverlayer text").all_text_contents()
    q = log["truth"]["q"][at(log["truth"], float(time_s))]
    read_deg = float(next(text for text in readings if "truth" in text).rpartition(" ")[2])
    assert read_deg == pytest.approx(rotation(q).as_euler("xyz", degrees=True)[2], abs=1e-3)
    expect(page.locator(".player output")).to_have_text(re.compile(r"3\.0\d s"))

    with page.expect_download() as download:
        yaw.get_by_role("button", name="SVG").click()
    texts = list(ElementTree.parse(download.value.path()).getroot().itertext())
    assert download.value.suggested_filename == "yaw.svg"
    assert {"degrees", "time (s)", "truth", "3.06"} <= set(texts)

    page.evaluate("window.print = () => { window.hasPrinted = true; }; 0")
    yaw.get_by_role("button", name="PDF").click()
    expect(page.locator("#paper")).to_be_attached()
    drawn(page, "window.hasPrinted")
    pdf = page.pdf(prefer_css_page_size=True)
    assert re.findall(rb"/MediaBox \[0 0 (\d+)", pdf) == [b"480"]  # one page, of the plot alone
    assert b"/FontDescriptor" in pdf and b"/Subtype /Image" not in pdf
    expect(page.locator("#paper")).not_to_be_attached()

    yaw.locator(".nsewdrag").dblclick(force=True, delay=30)
    drawn(page, "[...spans.values()].every((span) => !span)")
    assert x_range(plot_named(page, "Roll")) == [0, 6]

    page.get_by_label("time").fill("5")
    tip = page.locator("svg.view text", has_text="x").evaluate("(x) => +x.getAttribute('x')")
    north, east, _ = rotation(log["truth"]["q"][at(log["truth"], 5)]).apply([1.1, 0, 0])
    assert tip == pytest.approx(95 * (east * np.cos(0.6) - north * np.sin(0.6)), abs=1)
    page.get_by_role("button", name="Play").click()
    expect(page.locator(".player output")).to_have_text("6.00 s")
    assert not troubles


def test_markup_stays_text_and_nothing_is_clipped_on_any_page(page, fly):
    named = ["wheel-table", "--set", f"name={MARKUP}{ENDING}", "--set", "loop.duration_s=1"]
    log = MARKUP.replace("=1+<img src=x onerror=document.title=1>", "") + ".ulg"
    cli("run", *named, "--fast", "--log", log, "--set", f"controller.law={law('Raises')}", status=3)
    fly("ducted-fan-rig", duration_s=1, log="fans.ulg")
    sweep = "description=" + repr([MARKUP.replace("'", ""), ENDING])
    cli("campaign", *named, "--sweep", sweep, "--workers", 1)
    pages = {
        log.replace(".ulg", ".html"): MARKUP + ENDING,
        cli("report", "fans.ulg", log).stdout.strip(): "2: <b>$x^2$ %{y} &a",
        "campaign/report.html": ENDING,
    }
    for path, text in pages.items():
        troubles = show(page, path)
        expect(page.locator("body")).to_contain_text(text)
        assert not page.locator("img, b, svg a, tspan[style*=bold]").count() and page.title() != "1"
        for width in (375, 1366):
            page.set_viewport_size({"width": width, "height": 768})
            drawn(page, "plots.every((plot) => plot.area.layout.width === plot.area.clientWidth)")
            assert not clipped(page), path
        assert not troubles

    assert ENDING in "".join(page.locator("pre").all_text_contents())
    again = shlex.split(page.locator("pre").first.text_content())
    assert "completed after 1.0 s" in cli(*again[1:]).stdout
    show(page, "fans-compared.html")
    with page.expect_download() as download:
        plot_named(page, "Roll").get_by_role("button", name="SVG").click()
    assert (
        "2: <b>$x^2$ %{y} &a, truth"
        in ElementTree.parse(download.value.path()).getroot().itertext()
    )

    cli("export", log, "--output", "tables")
    for table in [*Path("tables").glob("*.csv"), Path("campaign/results.csv")]:
        cells = [cell for row in csv.reader(table.open()) for cell in row]
        assert cells and not [cell for cell in cells if re.match(r"\s*([=+@]|-[^\d.i])", cell)]

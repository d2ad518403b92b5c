"""The live page, in real headless Chromium."""

import http.client
import signal
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from browser import address_from, clipped, drag_across, plot_named, x_range
from playwright.sync_api import expect
from support import PATIENT, cli, ending, events, rotation, wait_for

import flightsw
from flightsw import hal, load_log

pytestmark = pytest.mark.long
MARKUP = "<img src=x onerror=document.title=1><b>rig</b>"
RUN = ["run", "wheel-table", "--json", "--no-report", "--log", "run.ulg", *PATIENT]


def press(page, button, verdict):
    """A page that the machine has stalled refuses commands, so this presses again if it must."""

    def is_done():
        if verdict in (said := page.locator(".verdict").inner_text()):
            return True
        if "out of date" in said:
            page.get_by_role("button", name=button, exact=True).click()
        page.wait_for_timeout(300)

    page.get_by_role("button", name=button, exact=True).click()
    wait_for(is_done, 60)


def watch_the_plots(page):
    """The table has just slewed to a yaw of 20°."""

    def latest(plot):
        lines = plot.locator(".area").evaluate("(area) => area.data ?? []")
        return {line["name"]: (line["x"][-1], line["y"][-1]) for line in lines if line["x"]}

    yaw, signal = plot_named(page, "Yaw"), plot_named(page, "Law signal: integral torque")
    signal.scroll_into_view_if_needed()
    wait_for(lambda: 0 < abs(latest(signal).get("x", (0, 0))[1]) < 0.1)
    yaw.scroll_into_view_if_needed()
    wait_for(lambda: abs(latest(yaw).get("estimate", (0, 0))[1] - 20) < 1)
    wait_for(lambda: latest(yaw)["target"][1] == pytest.approx(20))
    page.get_by_role("button", name="Pause plots").click()
    expect(page.locator("#paused")).to_be_visible()
    wait_for(lambda: not page.evaluate("pacing.isDrawing"))
    start_s, end_s = x_range(yaw)
    drag_across(page, yaw, 0.1, 0.3)
    span_s = pytest.approx([start_s + share * (end_s - start_s) for share in (0.1, 0.3)], abs=0.2)
    wait_for(lambda: x_range(plot_named(page, "Pitch")) == span_s)
    health = page.locator(".health")
    expect(health).not_to_have_text(health.inner_text())
    assert x_range(yaw) == span_s
    now_s = float(health.inner_text().split()[0])
    page.get_by_role("button", name="Resume plots").click()
    wait_for(lambda: latest(yaw)["estimate"][0] > now_s)


def test_an_operator_flies_the_table_from_the_page(page, spawn):
    host = spawn("flightsw", *RUN, "--ground", "--set", f"name={MARKUP}")
    address, requests = address_from(host), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    expect(page.locator(".mode")).to_have_text("DISARMED")
    expect(page.locator(".rig")).to_have_text(MARKUP)
    press(page, "Arm", "Done: arm")
    page.get_by_label("yaw (°)").fill("nan")
    press(page, "Slew", "within ±360°")
    page.get_by_label("yaw (°)").fill("20")
    press(page, "Slew", "Done: target")
    page.get_by_label("bandwidth_rad_s").fill("4")
    press(page, "Apply gains", "Done: gains")
    with page.expect_download() as download:
        press(page, "Save gains", "Done: save")
    assert "bandwidth_rad_s = 4.0" in Path(download.value.path()).read_text()
    expect(page.locator(".verdict")).to_contain_text(download.value.suggested_filename)
    expect(page.locator(".pose")).to_contain_text("20.")
    watch_the_plots(page)
    page.get_by_label("law", exact=True).click()
    page.get_by_role("option", name="rotor-lyapunov").click()
    press(page, "Switch", "Done: law")
    expect(page.locator(".flying")).to_have_text("Gains of rotor-lyapunov")
    assert not clipped(page)
    assert page.locator("img, b").count() == 0 and page.title() == "flightsw"
    page.keyboard.press("Escape")
    summary = ending(host)
    assert (summary["reason"], summary["stop_confirmed"]) == ("the operator", True)
    expect(page.locator("#alarm")).to_be_visible()
    with page.expect_popup() as popup:  # the run, and its server, have gone
        page.get_by_role("link", name="Open the report").click()
    expect(popup.value.locator("h1")).to_have_text(MARKUP)
    expect(plot_named(popup.value, "Roll").locator(".legend")).to_contain_text("truth")
    assert all(url.startswith((address, "data:", "blob:")) for url in requests)
    log = load_log("run.ulg")
    arm, target, gains, law, disarm = (order for _, order in log.orders)
    assert (arm, target, disarm) == ("arm", "target [0.0, 0.0, 20.0]", "disarm")
    assert '"bandwidth_rad_s": 4' in gains and "rotor-lyapunov" in law
    yaw_deg = rotation(log["truth"]["q"][-1]).as_euler("xyz", degrees=True)[2]
    assert yaw_deg == pytest.approx(20, abs=2)
    assert np.isnan(log["law"]["integral_torque"][-1]).all()  # the PID's signal has ended
    assert "identical" in cli("replay", "run.ulg").stdout


def test_a_late_viewer_sees_the_mode_and_a_lost_connection_is_unmistakable(page, spawn):
    host = spawn("flightsw", *RUN, "--listen")
    rig = flightsw.connect(wait_s=30)
    ground = spawn("flightsw", "ground")
    address = ground.stdout.readline().strip()
    rig.arm()
    page.goto(address)
    expect(page.locator(".mode")).to_have_text("ARMED")
    before = page.locator(".health").inner_text()
    expect(page.locator(".health")).not_to_have_text(before)
    ground.send_signal(signal.SIGSTOP)
    expect(page.locator("#alarm")).to_contain_text("CONNECTION LOST")
    assert rig.status()["mode"] == "armed"
    ground.send_signal(signal.SIGCONT)
    expect(page.locator("#alarm")).to_be_hidden()
    page.get_by_role("button", name="STOP (Esc)").click()
    assert ending(host)["reason"] == "the operator"
    assert ground.wait(30) == 0


def test_only_the_operators_own_page_gets_in(spawn):
    host = spawn("flightsw", *RUN, "--ground", "--set", "safety.dead_man_s=1")
    address = urlsplit(address_from(host))
    assert address.hostname == "127.0.0.1"

    def status(path, **headers):
        connection = http.client.HTTPConnection(address.netloc, timeout=30)
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status

    socket = "_nicegui_ws/socket.io/?EIO=4&transport=websocket"
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    upgrade["Sec-WebSocket-Key"] = "AAAAAAAAAAAAAAAAAAAAAA=="
    for tail, headers, welcome in ("", {}, 200), (socket, upgrade, 101):
        path = address.path + tail
        assert status(path, **headers, Origin=f"http://{address.netloc}") == welcome
        assert status(f"/{tail}", **headers) == status(f"/wrong/{tail}", **headers) == 403
        assert status(path, **headers, Origin="http://example.org") == 403
        assert status(path, **headers, Origin="http://127.0.0.1:1") == 403
        assert status(path, **headers, Host="example.org") == 403
    # With no browser there, the page's own polling must not pass for an operator.
    armed_s = flightsw.connect().arm()["time_s"]
    assert ending(host)["reason"].startswith("dead-man")
    log = load_log("run.ulg")
    assert log["truth"]["time_s"][log["truth"]["status"] == hal.DRIVING][0] >= armed_s
    assert events(log).count("armed") == 1

"""Whole runs on the vendors' devices, each end in a process of its own."""

import json
import time
from pathlib import Path

import numpy as np
import pytest
from support import PATIENT, angle_deg, cli, events, law, run_json, true_error_deg, wait_for

from flightsw import hal, load_log

TIMEOUT_S = 0.8


def sets(*settings):
    return [word for setting in settings for word in ("--set", setting)]


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "tables", "efforts"),
    [
        ("vesc-wheel-table", ["vesc"], ["wheel_torque"]),
        ("maestro-ducted-fan-rig", ["vesc", "maestro"], ["wheel_torque", "fan_thrust"]),
    ],
)
def test_a_rig_flies_and_goes_safe_when_the_host_is_killed(plant, spawn, name, tables, efforts):
    timeouts = sets(*(f"{table}.timeout_s={TIMEOUT_S}" for table in tables))
    board, imu = plant("board", name, "--log", "truth.ulg", *timeouts)
    vescs = [board.stdout.readline().strip() for _ in range(1 if "maestro" in tables else 4)]
    ports = sets(f"imu.port={imu}", f"vesc.ports={json.dumps(vescs)}")
    if "maestro" in tables:
        ports += sets(f"maestro.port={board.stdout.readline().strip()}")
    options = ["--hardware", "serial", "--arm", "--log", "run.ulg", *PATIENT]
    host = spawn("flightsw", "run", name, *options, *ports, *timeouts)
    size = 800_000 if "maestro" in tables else 200_000  # by when the law is in control
    wait_for(lambda: Path("run.ulg").exists() and Path("run.ulg").stat().st_size > size)
    host.kill()
    time.sleep(TIMEOUT_S + 0.5)
    board.terminate()
    board.wait()

    log, truth = load_log("run.ulg"), load_log("truth.ulg")["truth"]
    assert sum(f"for up to {TIMEOUT_S} s" in text for text in events(log)) == len(tables)
    assert "identical" in cli("replay", "run.ulg").stdout
    driving = np.flatnonzero(truth["status"] == hal.DRIVING)
    assert (np.diff(driving) == 1).all()
    # The IMU's clock is the plant's, so it tells when the host was last alive.
    died_s = log["sample"]["device_ns"][-1] / 1e9
    assert truth["time_s"][driving[-1]] - died_s < TIMEOUT_S + 0.4
    alive = np.searchsorted(truth["time_s"], died_s)
    assert angle_deg(truth["q"][alive], log["tick"]["target_q"][-1]) < 2
    assert truth["status"][-1] == hal.TIMED_OUT
    for effort in efforts:
        assert abs(truth[effort][-1]).max() < 1e-3 * abs(truth[effort]).max()


@pytest.mark.long
def test_an_upright_xsens_flies_with_a_bridge_vescs_and_valves_on_slow_usb():
    mix = sets(
        "imu.driver=xsens",
        "estimator.mounting_euler_deg=[180, 0, 0]",
        "vesc={channels=['wheel3', 'wheel1'], torque_constant_n_m_a=0.02, pole_pairs=[7, 2]}",
        "vesc.timeout_s=0",
        "vesc.accept_no_timeout=true",
        f"maestro.timeout_s={TIMEOUT_S}",
        "sim.board.usb_latency_s=0.016",
        "sim.initial.wheel_speed_rad_s=400",
    )
    run = ["wheel-thruster-table", "--hardware", "virtual", "--duration", 1.9]
    summary = run_json(*run, *mix, *PATIENT)
    log = load_log(summary["log"])
    assert (summary["outcome"], summary["stop_confirmed"]) == ("completed", True)
    assert true_error_deg(log)[-1] < 2
    assert any("cannot time a pulse" in text for text in events(log))
    valves = log["truth"]["valve"]
    assert 0 < valves.mean(axis=0).max() < 0.9
    steps_ns = np.diff(log["sample"]["device_ns"])
    assert steps_ns.min() == 0 < np.mean(steps_ns >= 20e6)
    assert "identical" in cli("replay", summary["log"]).stdout


@pytest.mark.long
def test_an_unproven_time_out_refuses_a_run_before_anything_moves():
    options = ["--hardware", "virtual", "--set", "maestro={}", "--log", "run.ulg", *PATIENT]
    assert "cannot arm" in cli("run", "ducted-fan-rig", *options, status=2).stderr
    assert not Path("run.ulg").exists()  # so no tick ran


@pytest.mark.parametrize("name", ["vesc-wheel-table", "maestro-ducted-fan-rig"])
def test_the_device_configurations_fly_in_plain_simulation(fly, name):
    assert fly(name).exit_status == 0


@pytest.mark.long
def test_a_stand_in_is_stood_up_again_for_each_run(plant):
    """The pendulum falls over when its first flight ends."""
    _, port = plant("board", "wheel-pendulum")
    options = ["wheel-pendulum", "--hardware", "serial", "--port", port, *PATIENT]
    cli(
        "run",
        *options,
        "--set",
        "controller.law=" + law("Constant"),
        "--set",
        "controller.torque='0,0,0'",
        "--arm",
        "--no-report",
        status=3,
    )
    summary = run_json(*options, "--shadow", "--duration", 1.5)
    tick = load_log(summary["log"])["tick"]
    assert abs(tick["euler_deg"][-1, 0]) < 6 and abs(tick["rate"][-1]).max() < 0.05

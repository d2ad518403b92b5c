import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from support import PATIENT, cli

from flightsw import hal, load_log
from flightsw.bringup.preflight.stalls import judge_stalls
from flightsw.cli.ports import describe
from flightsw.config.loader import load_config
from flightsw.vehicle import Vehicle

SWAPPED = "sim.wheels.axes=[[-1,1,1],[1,1,1],[-1,-1,1],[1,-1,1]]"
TURNED = "sim.wheels.axes=[[1,1,1],[-1,1,1],[1,1,-1],[1,-1,1]]"


def failures(config, *options):
    status = 1 if "--set" in options else 0
    done = cli("preflight", config, *PATIENT, *options, "--json", "--log", "p.ulg", status=status)
    checks = json.loads(done.stdout)["checks"]
    return {each["check"]: each["text"] for each in checks if each["verdict"] == "failed"}


@pytest.mark.parametrize("config", ["wheel-table", "thruster-table", "ducted-fan-rig"])
def test_a_sound_rig_passes_and_is_hardly_moved(config):
    assert not failures(config, "--fast", "--arm")
    truth = load_log("p.ulg")["truth"]
    assert 0.02 < abs(truth["rate"][truth["status"] == hal.DRIVING]).max() < 0.7
    cli("replay", "p.ulg")


def test_nothing_is_armed_without_the_flag():
    assert not failures("wheel-table", "--fast")
    assert set(load_log("p.ulg")["truth"]["status"]) == {hal.IDLE}


@pytest.mark.parametrize(
    ("config", "setting", "named"),
    [
        ("wheel-table", "sim.faults=['wheel2:reversed@0']", {"wheel2": "reversed"}),
        ("wheel-table", TURNED, {"wheel3": "reversed"}),
        ("wheel-table", "sim.faults=['wheel4:dead@0']", {"wheel4": "dead"}),
        ("wheel-table", SWAPPED, {"wheel1": "as wheel2", "wheel2": "as wheel1"}),
        ("thruster-table", "sim.faults=['thruster7:dead@0']", {"thruster7": "dead"}),
        ("ducted-fan-rig", "sim.faults=['fan3:dead@0']", {"fan3": "dead"}),
        ("ducted-fan-rig", "sim.faults=['vane2:reversed@0']", {"vane2": "reversed"}),
        ("quadrotor-stand", "sim.faults=['fan2:dead@0']", {"fan2": "dead"}),
        ("cubesat-cage", "sim.faults=['magnetorquer2:reversed@0']", {"magnetorquer2": "reversed"}),
    ],
)
def test_a_miswired_actuator_is_named(config, setting, named):
    found = failures(config, "--fast", "--arm", "--set", setting)
    assert found.keys() == named.keys()
    assert all(named[name] in found[name] for name in named)


@pytest.mark.parametrize("attitude", ["sensor", "filter"])
@pytest.mark.parametrize(
    ("matrix", "check", "words"),
    [
        ("[[1,0,0],[0,-1,0],[0,0,1]]", "gyro y", "reversed"),
        ("[[0,1,0],[1,0,0],[0,0,1]]", "gyro x", "swapped"),
        ("[[2,0,0],[0,2,0],[0,0,2]]", "gyro x", "range and units"),
    ],
)
def test_a_bad_gyro_is_named_and_nothing_is_armed(attitude, matrix, check, words):
    settings = ["--set", f"sim.gyro.matrix={matrix}", "--set", f"estimator.attitude={attitude}"]
    assert words in failures("wheel-table", "--fast", "--arm", *settings)[check]
    assert set(load_log("p.ulg")["truth"]["status"]) == {hal.IDLE}


@pytest.mark.long
@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["bridge.baud=57600"], "Raise bridge.baud"),
        (["bridge.board=table", "sim.board.name=other"], "is not 'table'"),
        (["sim.board.usb_latency_s=0.016", "loop.duration_s=0.1"], "USB latency timer"),
    ],
)
def test_a_bad_link_is_named(settings, words):
    options = [part for setting in settings for part in ("--set", setting)]
    assert words in str(failures("wheel-table", "--hardware", "virtual", *options))


def test_a_missing_port_gets_its_fix():
    done = cli("preflight", "wheel-table", "--hardware", "serial", "--port", "absent", status=2)
    assert "Check the cable" in done.stderr


def test_a_port_is_listed_with_its_stable_name():
    master, slave = os.openpty()
    Path("usb-Arduino_Mega-if00").symlink_to(os.ttyname(slave))
    usb = {"vid": 0x2341, "pid": 0x42, "serial_number": "7", "manufacturer": None, "product": "M"}
    port = describe(SimpleNamespace(device=os.ttyname(slave), **usb), [Path()])
    assert (port["stable_name"], port["usb_id"]) == ("usb-Arduino_Mega-if00", "2341:0042")
    assert "ports" in json.loads(cli("ports", "--json").stdout)
    os.close(master), os.close(slave)


@pytest.mark.parametrize(
    ("stall_s", "oldest_s", "timeout_s", "verdict", "words"),
    [
        (0.005, 0.005, 0.1, "ok", "timeout_s = 0.02, the motors would stop 80 ms sooner"),
        (0.030, 0.005, 0.1, "ok", "timeout_s = 0.09, and 0.1 will do"),
        (0.081, 0.005, 0.1, "warning", "Set safety.timeout_s = 0.25,"),
        (0.081, 0.005, 0.25, "ok", "0.25 will do"),
        (0.005, 0.100, 0.1, "warning", "Set safety.timeout_s = 0.3,"),
        (6.000, 0.005, 10, "warning", "No time-out is long enough"),
    ],
)
def test_the_time_out_is_judged_by_the_longest_gap(stall_s, oldest_s, timeout_s, verdict, words):
    finding = judge_stalls([0.005] * 900 + [stall_s] + [0.005] * 900, oldest_s, timeout_s)
    assert finding.verdict == verdict and words in finding.text


@pytest.mark.parametrize(
    ("config", "setting"),
    [
        ("quadrotor-stand", "sim.fans.start_s=[0, 2, 0.7, 1.4]"),
        ("single-duct", "sim.seed=2"),
        ("one-wheel-turntable", "sim.seed=2"),
        ("cubesat-cage", "sim.seed=2"),
    ],
)
def test_slow_motors_late_escs_and_faint_coils_pass(config, setting):
    done = cli("preflight", config, "--fast", "--arm", "--json", "--set", setting)
    verdicts = {each["check"]: each["verdict"] for each in json.loads(done.stdout)["checks"]}
    names = Vehicle(load_config(config)).names[config == "single-duct" :]  # whose fan has no arm
    assert {verdicts[name] for name in names} == {"ok"}


def test_vanes_too_small_to_be_felt_are_not_failed():
    done = cli("preflight", "quadrotor-stand", "--fast", "--arm", "--set=fans.max_vane_deg=0.001")
    assert done.stdout.count("not checked") == 4


def test_a_wheel_that_no_gentle_nudge_would_start_is_not_failed():
    Path("rig.toml").write_text(
        "[body]\ninertia_kg_m2 = [0.002, 0.002, 0.002]\nfree_axes = ['z']\n"
        "[wheels]\naxes = [[0, 0, 1]]\ninertia_kg_m2 = 5e-5\nmax_speed_rpm = 4500\n"
        "max_torque_n_m = 0.2\ncoulomb_n_m = 0.012"
    )
    checks = json.loads(cli("preflight", "rig.toml", "--fast", "--arm", "--json").stdout)["checks"]
    (wheel,) = (each for each in checks if each["check"] == "wheel1")
    assert wheel["verdict"] == "warning" and "not checked" in wheel["text"]


def test_a_rig_that_would_fall_is_not_nudged():
    done = cli("preflight", "wheel-pendulum", "--fast", "--arm", "--log", "p.ulg", status=1)
    assert "top-heavy" in done.stdout
    assert set(load_log("p.ulg")["truth"]["status"]) == {hal.IDLE}

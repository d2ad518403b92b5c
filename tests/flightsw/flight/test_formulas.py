"""Targets that are functions of time: a user's, and the built-in shapes."""

import numpy as np
import pytest
from scipy.signal import chirp
from scipy.spatial.transform import Rotation
from support import cli, events, quaternion

import flightsw

STEPS = {"target.max_rate_rad_s": None, "target.max_accel_rad_s2": None}
AT_REST = {"sim.initial.euler_deg": [0, 0, 0], "sim.initial.rate_rad_s": [0, 0, 0]}


def test_the_feed_forward_of_a_coning_target_is_its_own_body_rate(fly):
    def coning(time_s):
        return quaternion(Rotation.from_euler("ZXZ", [0.5 * time_s, 0.1, -0.5 * time_s]))

    result = fly("wheel-table", STEPS, target=coning, duration_s=12)
    tick, truth = result.log["tick"], result.log["truth"]
    phase, across = -0.5 * tick["time_s"], 0.5 * np.sin(0.1)
    wanted = np.c_[
        across * np.sin(phase), across * np.cos(phase), 0 * phase + 0.5 * np.cos(0.1) - 0.5
    ]
    assert tick["target_rate"][5:] == pytest.approx(wanted[5:], abs=1e-6)
    assert truth["error_deg"][-500:].max() < 0.05


def test_a_jump_is_not_fed_forward(fly):
    log = fly("wheel-table", STEPS, target=lambda t: flightsw.quaternion(0, 0, 20 * (t > 1))).log
    assert not log["tick"]["target_rate"].any() and log["truth"]["error_deg"][-1] < 0.1


def test_a_function_that_the_rig_cannot_follow_is_named(fly):
    quick = fly("wheel-table", target=lambda t: flightsw.quaternion(0, 0, 5 * np.sin(6 * t)))
    assert any("too quick" in text for text in events(quick.log))
    assert "locked axis" in fly("one-wheel-turntable", target=lambda t: (0, 1, 0, 0)).reason
    assert "four numbers" in fly("wheel-table", target=lambda t: (0, 0, 10)).reason


def flown_deg(fly, name, shape, duration_s):
    result = fly("wheel-table", {f"target.{name}": shape, **AT_REST}, duration_s=duration_s)
    assert result.outcome == "completed"
    return result.log["truth"]["time_s"], result.log["truth"]["euler_deg"]


def test_a_sine_and_a_chirp(fly):
    sine = {"amplitude_deg": [5, 0, 10], "frequency_hz": 0.1, "centre_deg": [0, 3, 0]}
    t, angles = flown_deg(fly, "sine", sine | {"start_s": 2}, 15)
    wanted = np.outer(np.sin(0.2 * np.pi * (t - 2)), [5, 0, 10]) + np.array([0, 3, 0])
    assert angles[t > 6] == pytest.approx(wanted[t > 6], abs=0.15)
    sweep = {"amplitude_deg": [0, 0, 2], "start_hz": 0.05, "end_hz": 0.4, "duration_s": 20}
    t, angles = flown_deg(fly, "chirp", sweep, 20)
    assert angles[:, 2] == pytest.approx(2 * chirp(t, 0.05, 20, 0.4, "log", -90), abs=0.15)


def test_a_spin_goes_round_and_round(fly):
    t, angles = flown_deg(fly, "spin", {"rate_deg_s": [0, 0, 15]}, 30)
    assert angles[t > 3, 2] == pytest.approx(15 * (t[t > 3] - 1), abs=0.2)


def test_a_scan_sweeps_each_line_at_a_steady_rate(fly):
    scan = {"span_deg": [0, 0, 20], "sweep_s": 4, "step_deg": [0, 3, 0], "lines": 3, "start_s": 4}
    t, angles = flown_deg(fly, "scan", scan, 29)
    for line, (pitch_deg, way) in enumerate([(-3, 1), (0, -1), (3, 1), (0, -1)]):
        middle_s = 7 + 6 * line
        rows = abs(t - middle_s) < 2
        assert angles[rows, 1] == pytest.approx(pitch_deg, abs=0.2)
        assert angles[rows, 2] == pytest.approx(way * 5 * (t[rows] - middle_s), abs=0.2)


def test_check_judges_a_shape_before_it_flies():
    def check(shape, status=0):
        done = cli("check", "wheel-table", "--set", f"target.{shape}", status=status)
        return done.stdout + done.stderr

    assert "cannot follow" in check("sine={amplitude_deg=[0,0,30], frequency_hz=1}")
    assert "max_tilt_deg" in check("spin={rate_deg_s=[5,0,0]}", 2)
    assert "frequency_hz: is missing" in check("sine.amplitude_deg=[0,0,5]", 2)

"""A user's estimator, allocator and target, from a script or from a file."""

import functools
import math
import os
import subprocess
import time
from pathlib import Path

import numpy as np
import own_code
import pytest
from support import angle_deg, cli, own, run_json

import flightsw
from flightsw import UsageError, hal
from flightsw.config.loader import load_config
from flightsw.vehicle import Vehicle


def assert_within_limits(name, log):
    channels, outputs = Vehicle(load_config(name)).channels, log["tick"]["output"]
    assert (outputs >= [c.low for c in channels]).all()
    assert (outputs <= [c.high for c in channels]).all()


def broken(noun, how):
    if noun == "target":
        return {"target.code": own(how)}, how
    table, name = {"estimator": ("estimator", "Passes"), "allocator": ("allocation", "Shares")}[
        noun
    ]
    return {f"{table}.code": own(name), f"{table}.settings.how": how}, name


@pytest.mark.parametrize("how", ["raises", "hangs", "nan"])
@pytest.mark.parametrize("noun", ["estimator", "allocator", "target"])
def test_code_that_fails_ends_in_a_safe_stop_that_names_it(noun, how, monkeypatch):
    monkeypatch.setenv("FLIGHTSW_HANG_S", "3" if how == "hangs" else "60")
    changes, name = broken(noun, how)
    options = [word for key, value in changes.items() for word in ("--set", f"{key}='{value}'")]
    summary = run_json("wheel-table", "--fast", *options, status=3)
    assert summary["reason"].startswith(f"{noun}: ") and f".py:{name}" in summary["reason"]
    log = flightsw.load_log(summary["log"])
    assert summary["stop_confirmed"] and log["truth"]["status"][-1] != hal.DRIVING
    assert not log["tick"]["output"][log["tick"]["time_s"] > 1.001].any()
    assert_within_limits("wheel-table", log)
    if how == "raises":
        assert "in misbehave\n    return inner(0)" in summary["traceback"]
        assert "time_s = " in summary["traceback"] and "flight/" not in summary["traceback"]


RIGS = ["wheel-table", "thruster-table", "ducted-fan-rig", "one-wheel-turntable", "papers/tomic"]


@pytest.mark.parametrize("name", RIGS)
def test_a_users_allocator_flies_each_kind_of_rig(fly, name):
    result = fly(
        name, allocator=own_code.Shares, duration_s=min(load_config(name).loop.duration_s, 20)
    )
    assert (result.outcome, result.final_true_error_deg < 1.5) == ("completed", True)
    assert flightsw.replay(result.log, allocator=own_code.Shares) is None


@pytest.mark.parametrize("name", [*RIGS[:4], "cubesat-cage"])
def test_a_wild_allocator_passes_no_limit(fly, name):
    changes = {"allocation.settings.how": "huge"}
    result = fly(name, changes, allocator=own_code.Shares, duration_s=15)
    assert not result.reason.startswith("gate")
    assert_within_limits(name, result.log)
    for i, wheel in enumerate(Vehicle(load_config(name)).wheels):
        assert abs(result.log["truth"]["wheel_speed"][:, i]).max() < wheel.max_speed_rad_s


def test_the_monitors_do_not_believe_a_users_estimator(fly):
    result = fly("wheel-table", {"estimator.settings.how": "freezes"}, estimator=own_code.Passes)
    assert result.outcome == "safety-stop" and "from the built-in one" in result.reason
    tick, truth = result.log["tick"], result.log["truth"]
    assert angle_deg(truth["q"], [1, 0, 0, 0])[tick["arming"] > 0].max() < 45
    assert tick["euler_deg"][tick["arming"] > 0][-1] == pytest.approx([15, 0, 0], abs=1e-3)


def test_an_estimator_gets_time_stamped_readings_in_body_axes(fly):
    seen = []

    class Spy(own_code.Passes):
        def step(self, sample, torque_n_m, dt_s):
            seen.append((sample["attitude"].time_s, *sample["gyro"].values))
            return super().step(sample, torque_n_m, dt_s)

    changes = {"sim.attitude.rate_hz": 20, "estimator.mounting_euler_deg": [180, 0, 90]}
    log = fly("wheel-table", changes, estimator=Spy, duration_s=4).log
    stamps_s, *rate = np.transpose(seen)
    assert np.diff(np.unique(stamps_s)) == pytest.approx(0.05)
    assert np.transpose(rate) == pytest.approx(log["truth"]["rate"][-len(seen) :], abs=0.006)


def test_a_file_and_a_class_fly_alike_and_replay_only_when_trusted(fly):
    Path("rig.toml").write_text(f'include = "wheel-table"\n[estimator]\ncode = "{own("Passes")}"')
    by_class = fly("wheel-table", estimator=own_code.Passes, duration_s=3, log=False)
    by_file = fly("rig.toml", duration_s=3)
    assert (by_file.log["tick"]["output"] == by_class.log["tick"]["output"]).all()
    assert "--law" in cli("replay", "run.ulg", status=2).stderr
    assert "identical" in cli("replay", "run.ulg", "--code", own_code.__file__).stdout


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"law": object.__new__(own_code.Pd)}, "give the class itself"),
        ({"law": math.sin}, "a class with"),
        ({"law": type("Law", (), {"step": lambda self, *given: 0})}, r"__init__\(self, settings"),
        ({"law": type("Law", (own_code.Pd,), {"step": lambda self, state: 0})}, "target, dt_s"),
        ({"target": (1, 0, 0, 0)}, "function from seconds"),
        ({"estimator": "nowhere.py:Ekf"}, "there is no file"),
        ({"allocator": own_code.Shares, "overrides": {"allocation.settings.hw": 1}}, "'how'"),
        ({"law": own_code.Pd, "overrides": {"controller.kp": [[1, 2]]}}, "3 rows of 3"),
        ({"law": own_code.Pd, "overrides": {"controller.kp": [[1], [1, 2]]}}, "one length"),
        ({"law": own_code.Pd, "overrides": {"controller.kp": ["a"] * 3}}, "rows of numbers"),
    ],
)
def test_what_cannot_fly_is_refused_and_leaves_no_file(given, words):
    with pytest.raises(UsageError, match=words):
        flightsw.run("wheel-table", fast=True, **given)
    assert not any(Path().iterdir())


def test_loading_a_file_never_flies_a_real_rig():
    flight = "flightsw.run('wheel-table', hardware='serial', port='nowhere', arm=True)"
    Path("mine.py").write_text(f"import flightsw\n{flight}")
    said = cli("check", "wheel-table", "--set", "controller.law=mine.py:Law", status=2).stderr
    assert "__main__" in said


def test_a_default_that_no_file_may_hold_still_replays(fly):
    class Unbounded:
        def __init__(self, settings, vehicle):
            self.push = min(settings.number("push", 0.01), settings.number("most", math.inf))

        def step(self, state, target, dt_s):
            return 0, 0, self.push

    log = fly("wheel-table", law=Unbounded, duration_s=0.2).log
    assert log["tick"]["torque_demand"][-1, 2] == log.config["controller"]["push"] == 0.01
    assert flightsw.replay(log, law=Unbounded) is None


def test_a_run_can_leave_no_file_behind():
    result = flightsw.run("wheel-table", law=own_code.Pd, fast=True, duration_s=1, log=False)
    assert len(result.log["tick"]["q"]) == 201 and not any(Path().iterdir())


@pytest.mark.parametrize(
    ("signals", "words"),
    [(None, "must set self.signals"), ([1, 2], "needs 4"), (["a", 1], "the numbers for")],
)
def test_wrong_signals_get_a_clear_message(fly, signals, words):
    class Law:
        def __init__(self, settings, vehicle, signals):
            self.signal_names, self.signals = ["error[3]", "size"], signals

        def step(self, state, target, dt_s):
            return 0, 0, 0

    assert words in fly("wheel-table", law=functools.partial(Law, signals=signals)).reason
    good = functools.partial(Law, signals=[np.arange(3), 7])
    assert fly("wheel-table", law=good, duration_s=1).log["law"]["size"][-1] == 7


def test_an_edited_helper_is_loaded_again(fly):
    Path("mine.py").write_text(
        "from edited_gains import PUSH\n"
        "class Law:\n  def __init__(self, s, v): pass\n  def step(self, *_): return 0, 0, PUSH"
    )
    for push in (0.01, 0.02):
        Path("edited_gains.py").write_text(f"PUSH = {push}")
        log = fly("wheel-table", law="mine.py:Law", duration_s=0.1).log
        assert log["tick"]["torque_demand"][-1, 2] == push


@pytest.mark.long
def test_a_breakpoint_may_stay_open_in_lockstep(spawn):
    Path("mine.py").write_text(
        "class Law:\n  def __init__(self, s, v): pass\n  def step(self, state, *_):\n"
        "    if abs(state.time_s - 0.5) < 1e-6: breakpoint()\n    return 0, 0, 0"
    )
    options = ["--fast", "--duration", 1, "--no-report", "--set", "controller.law=mine.py:Law"]
    environment = {**os.environ, "FLIGHTSW_HANG_S": "1"}
    host = spawn("flightsw", "run", "wheel-table", *options, stdin=subprocess.PIPE, env=environment)
    assert "mine.py" in host.stdout.readline()
    time.sleep(3)
    output, _ = host.communicate("p state.time_s\ncontinue\n")
    assert "0.5" in output and "completed" in output


def test_a_law_can_be_tested_alone():
    tester = flightsw.LawTester(
        "wheel-table", {"controller.kp": np.diag([1, 2, 3])}, law=own_code.Pd
    )
    torque = tester.step(euler_deg=[0, 0, 10], target_deg=[0, 0, 4])
    inertia = tester.vehicle.free_inertia_kg_m2[2][2]
    assert torque == pytest.approx([0, 0, -3 * inertia * math.radians(6)])
    tester.law.how, tester.state.time_s = "raises", 2
    with pytest.raises(ZeroDivisionError):
        tester.step()


def test_the_filters_tuning_is_open_and_its_bias_is_logged(fly):
    log = fly("one-wheel-turntable", duration_s=3).log
    assert log["estimator"]["gyro_bias"][-1] == pytest.approx([0.02, -0.015, 0.008], abs=1e-3)
    drifting = {"sim.gyro.bias_rad_s": [0.01, 0, 0], "estimator.filter.bias_in_motion": False}

    def tilt_error_deg(time_s):
        changes = drifting | {"estimator.filter.tilt_time_s": time_s}
        log = fly("mega-wheel-table", changes).log
        return abs(log["tick"]["euler_deg"] - log["truth"]["euler_deg"])[-1, 0]

    # A bias b that is not learned leaves the tilt behind by b times the filter's time.
    assert [tilt_error_deg(1), tilt_error_deg(3)] == pytest.approx([0.573, 1.72], rel=0.15)

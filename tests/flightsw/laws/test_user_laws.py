"""What a user's law may get wrong."""

import json
from pathlib import Path

import pytest
from support import PATIENT, cli, law, run_json

from flightsw import hal, load_log

LAW = "class Law:\n  def __init__(self, s, v): {}\n  def step(self, s, t, dt): return {}\n"


def check(constructor, status=2, torque="(0, 0, 0)"):
    Path("mine.py").write_text(LAW.format(constructor, torque))
    return cli("check", "wheel-table", "--set", "controller.law=mine.py:Law", status=status).stderr


@pytest.mark.parametrize(
    ("constructor", "words"),
    [
        ("self.signal_names = 'abc'", "a list of different names"),
        ("self.signal_names = ['a', 'a']", "a list of different names"),
        ("self.holds = 'yaw'", "holds must be"),
        ("1 / 0", "ZeroDivisionError at line 2"),
    ],
)
def test_a_bad_law_is_refused(constructor, words):
    assert words in check(constructor)


def test_a_law_may_import_the_file_beside_it():
    Path("my_gains.py").write_text("K = 0")
    assert not check("import my_gains", status=0)


def test_a_failure_in_flight_names_its_line(fly):
    assert "ValueError at line" in fly("wheel-table", {"controller.law": law("Raises")}).reason


def test_a_law_that_hangs_is_interrupted():
    options = ["--set", f"controller.law={law('Hangs')}", *PATIENT, "--set", "safety.timeout_s=1"]
    options += ["--set", "loop.priority=0"]  # or it would starve the other tests' loops
    summary = run_json("wheel-table", *options, status=3)
    assert "did not return" in summary["reason"]
    truth = load_log(summary["log"])["truth"]
    assert truth["status"][-1] == hal.TIMED_OUT
    assert abs(truth["wheel_torque"][-1]).max() < 1e-9


@pytest.mark.long
def test_garbage_is_freed_and_a_terminal_that_stops_reading_holds_nothing_up(spawn):
    options = ["--set", f"controller.law={law('Litters')}", "--duration", 2, *PATIENT]
    host = spawn("flightsw", "run", "wheel-table", *options, "--json", "--no-report")
    summary = json.loads(host.stdout.read())  # and standard error is never read
    assert (summary["outcome"], summary["ticks"] > 150) == ("completed", True)


@pytest.mark.long
def test_a_law_that_keeps_all_its_garbage_is_stopped():
    options = ["--fast", "--set", f"controller.law={law('Hoards')}"]
    assert "1024 MB" in run_json("wheel-table", *options, status=3)["reason"]

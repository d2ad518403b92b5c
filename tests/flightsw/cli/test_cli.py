import json
import os
import pty
import shutil
from pathlib import Path

import pytest
from support import PATIENT, cli, run_json

import flightsw
from flightsw.version import is_compiled


def test_an_installed_wheel_is_compiled_where_there_is_a_compiler():
    expected = "site-packages" in flightsw.__file__ and shutil.which("cc") is not None
    assert cli("--version").stdout.endswith("(compiled)\n" if expected else "(interpreted)\n")
    assert is_compiled() == expected


def test_from_init_to_a_report():
    assert "papers/tawfik" in cli("list").stdout
    cli("init", "my rig.toml")
    assert "already exists" in cli("init", "my rig.toml", status=2).stderr
    assert "quaternion-pid at 200 Hz" in cli("check", "my rig.toml").stdout
    lines = cli("run", "my rig.toml", "--fast", "--duration", 1).stdout.splitlines()
    assert lines[1] == "outcome  completed after 1.0 s"
    assert Path(lines[-1].removeprefix("report").strip()).read_text().startswith("<!doctype html>")


def test_json_is_one_object_with_the_promised_keys():
    summary = run_json("wheel-table", "--fast", "--duration", 1)
    assert (summary["outcome"], summary["ticks"], summary["missed_slots"]) == ("completed", 201, 0)
    assert {"loop_wall_s", "lateness_p50_us", "lateness_p99_us"} <= set(summary)
    assert Path(summary["log"]).exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--set loop.rate=5 --hardware serial --port /nonexistent", "Did you mean 'rate_hz'"),
        ("--set nothing", "KEY=VALUE"),
        ("--hardware serail", "Did you mean 'serial'"),
        ("--hardware serial", "Add --port"),
        ("--hardware serial --port /nonexistent", "no such port"),
        ("--hardware serial --port /dev/null", "not a serial port"),
        ("--hardware virtual --fast", "Leave out --fast"),
        ("--hardware what://ever", "like tcp://127.0.0.1:5555"),
        ("--port /nonexistent", "Add --hardware serial"),
        ("--shadow --arm", "cannot go with --arm"),
        ("--duration -1", "duration_s"),
        ("--fast --log /proc/nowhere/x.ulg", "cannot write"),
        ("--fast --set sim.gyro.enabled=false", "--observer-only"),
    ],
)
def test_bad_usage_gets_one_line_and_leaves_no_log(arguments, words):
    done = cli("run", "wheel-table", "--json", *arguments.split(), status=2)
    assert words in done.stderr
    assert done.stderr.count("\n") == 1
    assert json.loads(done.stdout)["outcome"] == "refused"
    assert not Path("logs").exists()


def test_a_safety_stop_exits_3():
    summary = run_json("wheel-table", "--fast", "--set", "sim.initial.rate_rad_s=[2,0,0]", status=3)
    assert (summary["outcome"], summary["reason"][:9]) == ("safety-stop", "body-rate")


def test_a_terminal_gets_a_live_status_line(spawn):
    master, slave = pty.openpty()
    process = spawn(
        "flightsw", "run", "wheel-table", "--duration", 1, "--no-report", *PATIENT, stderr=slave
    )
    assert process.wait() == 0
    assert "armed  estimated error" in os.read(master, 65536).decode()
    os.close(master)
    os.close(slave)


@pytest.mark.parametrize(
    ("command", "flag"), [("identify", "-o"), ("calibrate", "-o"), ("run", "--log")]
)
def test_no_command_replaces_its_own_input(command, flag):
    cli("init", "rig.toml")
    done = cli(command, "rig.toml", "--fast", flag, "./rig.toml", "--overwrite", status=2)
    assert "both read and written" in done.stderr
    cli("check", "rig.toml")


def test_an_output_that_cannot_be_written_is_refused_before_the_flight():
    cli("init", "rig.toml")
    done = cli("identify", "rig.toml", "--fast", "-o", "rig.toml/out.toml", status=2)
    assert "is not a folder" in done.stderr and "armed" not in done.stderr

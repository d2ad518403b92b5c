import csv
import json
import shlex
import signal
from pathlib import Path

import numpy as np
import pytest
from page_reader import plots_in, rows_under
from support import cli, law, run_json, wait_for

RANDOM = ["--random", "sim.body.inertia_kg_m2=+-30%", "--random", "sim.initial.euler_deg=~3"]
SMALL = ["wheel-table", "--set", "loop.duration_s=1", *RANDOM]


def campaign(*args, status=0):
    return json.loads(cli("campaign", *args, "--json", status=status).stdout)


def rows(folder="campaign"):
    with Path(folder, "results.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.long
def test_one_worker_two_and_a_dask_cluster_agree(spawn):
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    spawn("dask", "scheduler", *local, "--port", 0, "--scheduler-file", "s.json", stderr=None)
    wait_for(lambda: Path("s.json").exists() and Path("s.json").read_text().endswith("}"))
    address = json.loads(Path("s.json").read_text())["address"]
    for _ in range(2):
        spawn("dask", "worker", address, *local, "--nthreads", 1, "--no-nanny", stderr=None)
    places = {"a": ["--workers", 1], "b": ["--workers", 2], "c": ["--scheduler", address]}
    for folder, where in places.items():
        campaign(*SMALL, "--cases", 24, "-o", folder, *where)
    assert rows("a") == rows("b") == rows("c")
    assert len({row["rms_error_deg"] for row in rows("a")}) == 24


@pytest.mark.long
def test_failures_do_not_end_it_and_the_worst_case_repeats():
    faults = 'sim.faults=[[], ["gyro:nan@0.5"]]'
    strict = ["--set", "expect.rms_error_deg=50", "--sweep", faults, "--cases", 3]
    found = campaign(*SMALL, *strict, "--sweep", "controller.bandwidth_rad_s=1..4:2", status=1)
    assert (found["cases"], found["pass_rate"]) == (12, 0.5)
    again = run_json(*shlex.split(found["worst_command"])[2:], status=3)
    worst = rows()[found["worst_case"]]
    assert (repr(again["measures"]["rms_error_deg"]), again["reason"]) == (
        worst["rms_error_deg"],
        worst["reason"],
    )
    assert len(plots_in(found["report"])) == 5
    by_gain = rows_under(found["report"], "For each value of controller.bandwidth_rad_s")
    assert [row[:2] for row in by_gain] == [["1.0", "3 of 6"], ["4.0", "3 of 6"]]
    mean_deg = np.mean([float(row["rms_error_deg"]) for row in rows()[3:6]])
    assert by_gain[1][3] == f"{mean_deg:.3g}°"
    gains = ["--sweep", "controller.bandwidth_rad_s=1..4:2"]
    fifth = campaign(*SMALL, *strict, *gains, "--again", 4)
    assert repr(fifth["measures"]["rms_error_deg"]) == rows()[4]["rms_error_deg"]
    assert Path(fifth["report"]).exists()
    assert "from 0 to 11" in campaign(*SMALL, *strict, *gains, "--again", 12, status=2)["reason"]


@pytest.mark.long
def test_a_case_that_kills_its_worker_is_recorded():
    dying = ["--set", f"controller.law={law('Dies')}", "--sweep", "controller.after_s=9,0.5,8,7"]
    campaign("wheel-table", "--set", "loop.duration_s=1", *dying, status=1)
    assert [row["outcome"] for row in rows()] == ["completed", "crashed", "completed", "completed"]


@pytest.mark.long
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_it_resumes_after_an_interruption(spawn, number):
    arguments = [*SMALL, "--cases", 80, "--workers", 1]
    first, journal = spawn("flightsw", "campaign", *arguments), Path("campaign/cases.jsonl")
    wait_for(lambda: journal.exists() and journal.read_text().count("\n") > 3)
    first.send_signal(number)
    assert "Traceback" not in first.communicate()[1]  # which also waits for its workers
    journal.write_bytes(journal.read_bytes()[:-20])
    assert "Resuming after" in cli("campaign", *arguments).stderr
    campaign(*arguments, "-o", "whole")
    assert rows() == rows("whole")
    assert "another campaign" in campaign(*SMALL, status=2)["reason"]


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--sweep=sim.sead=1,2", "Did you mean 'seed'"),
        ("--sweep=controller.gain=1,2", "is not a setting of quaternion-pid"),
        ("--random=sim.gyro.noize=+-5%", "no configured number"),
        ("--sweep=loop.rate_hz=[]", "range is empty"),
        ("--random=sim.wheels.lag_s=0.02..0.01", "range is empty"),
        ("--sweep=loop.rate_hz=100..200", "LOW..HIGH:COUNT"),
        ("--cases=0", "from 1 to"),
    ],
)
def test_a_bad_design_is_refused(option, words):
    assert words in cli("campaign", "wheel-table", option, status=2).stderr
    assert not Path("campaign").exists()


def test_replay_shows_what_other_gains_would_have_commanded(fly):
    plain = {"controller.integral_ratio": 0}
    log = fly("wheel-table", plain, duration_s=2).log
    same = cli("replay", "run.ulg", "--set", "controller.integral_ratio=0").stdout
    assert same.splitlines()[3].split() == ["difference", "0", "0"]
    other = ["--set", f"controller.law={law('Constant')}", "--set", "controller.torque='0,0,0.01'"]
    table = [line.split() for line in cli("replay", "run.ulg", *other).stdout.splitlines()]
    assert float(table[1][3]) == pytest.approx(
        np.linalg.norm(log["tick"]["torque_demand"], axis=1).max(), rel=1e-3
    )
    assert float(table[2][3]) == 0.01
    assert len(plots_in("run-replayed.html")) == 3


def test_runs_are_laid_over_each_other(fly):
    for name in ("<b>$a", "b"):
        fly("wheel-table", duration_s=0.5, log=f"{name}.ulg")
    cli("report", "<b>$a.ulg", "b.ulg", "-o", "both.html")
    assert {"1: <b>$a, truth", "2: b, truth"} <= plots_in("both.html")["Yaw"].keys()
    assert "<b>" not in Path("both.html").read_text()
    Path("mine.html").write_text("my own page")
    assert "not a page from flightsw" in cli("report", "b.ulg", "-o", "mine.html", status=2).stderr

import json
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from page_reader import plots_in
from support import BIN, PATIENT, cli, law, run_json

from flightsw import load_log
from flightsw.analysis.timing.diagnosis import advice
from flightsw.analysis.timing.measure import Timing
from flightsw.config.loader import load_config

DAWDLES = ["wheel-table", "--set", f"controller.law={law('Dawdles')}", "--no-report"]


def timing(*args, status=0):
    return json.loads(cli("timing", *args, "--json", status=status).stdout)


@pytest.mark.long
def test_a_real_time_measurement_has_every_figure_and_its_plots():
    found = timing("wheel-table", "--duration", 0.9, *PATIENT)
    for name in ("lateness", "period", "compute", "estimate", "law", "sample_age", "latency"):
        figures = list(found[f"{name}_us"].values())
        assert len(figures) == 4 and figures == sorted(figures)
    assert found["latency_us"]["p50"] > found["sample_age_us"]["p50"] > 10
    assert found["empty_loop"].keys() == {"lateness_us", "missed_slots", "missed_fraction"}
    assert found["limit"]
    assert len(plots_in("timing.html")) == 4


def test_the_gate_names_the_stage_that_has_regressed():
    quick = [*DAWDLES, "--fast", "--duration", 1.5]
    timing(*quick, "--set", "controller.busy_us=1", "--save-baseline", "base.json")
    found = timing(*quick, "--set", "controller.busy_us=1000", "--baseline", "base.json", status=1)
    assert "the law stage has regressed" in str(found["problems"])
    assert found["limit"].endswith("most of it in law")
    other_rate = ["--set", "loop.rate_hz=100", "--baseline", "base.json"]
    assert "rate_hz = 200" in timing(*quick, *other_rate, status=2)["reason"]
    assert "already exists" in timing(*quick, "--save-baseline", "base.json", status=2)["reason"]


def test_budgets_are_checked_on_a_run_and_on_its_log():
    slow = [*DAWDLES[:3], "--set", "controller.busy_us=300", "--duration", 0.3, *PATIENT]
    run = run_json(*slow, "--set", "expect.compute_p99_us=200", status=1)
    assert "expect.compute_p99_us is 200" in run["missed_expectations"][0]
    found = timing("--from-log", run["log"], "--no-report", status=1)
    logged = load_log(run["log"])
    assert found["compute_us"]["max"] == round(logged["timing"]["compute_ns"].max() / 1e3, 2)
    assert found["missed_slots"] == run["missed_slots"]
    stages = sum(v for k, v in logged["stages"].items() if k.endswith("_ns") and k != "record_ns")
    assert np.all(stages <= logged["timing"]["compute_ns"])
    timing("--from-log", run["log"], "--no-report", "--set", "expect.compute_p99_us=1e9")


@pytest.mark.parametrize("core", ["3", "any, since other runs have them all", "refused (Invalid)"])
def test_only_a_core_that_the_loop_had_is_to_be_isolated(core, monkeypatch):
    monkeypatch.setattr("flightsw.analysis.timing.diagnosis._read", lambda path: "")
    late, granted = [{"lateness": np.full(9, 1e4)}], f"real time: core {core}, memory locked"
    tips = advice(Timing(load_config("wheel-table"), {}, granted, True, late, late))
    assert any("isolcpus" in tip for tip in tips) == (core == "3")


@pytest.mark.long
def test_the_pytest_fixture_writes_junit():
    Path("test_mine.py").write_text(
        f"""import pytest
@pytest.mark.parametrize("busy_us", [1, 1000])
def test_my_law(check_timing, busy_us):
    mine = {{"controller.law": "{law("Dawdles")}", "controller.busy_us": busy_us}}
    check_timing("wheel-table", overrides=mine, baseline="base.json", fast=True, duration_s=1)
"""
    )
    subprocess.run([BIN / "pytest", "--junitxml=junit.xml"], capture_output=True)
    first, second = ElementTree.parse("junit.xml").iter("testcase")
    assert "first baseline" in first.find("skipped").get("message")
    assert "the law stage" in second.find("failure").get("message")
    assert float(second.find(".//property[@name='law_us.p50']").get("value")) > 1000

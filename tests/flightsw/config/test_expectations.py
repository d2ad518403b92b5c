import numpy as np
import pytest
from support import cli, rotation, run_json, true_error_deg

from flightsw.config.files import shipped
from flightsw.config.loader import load_config


@pytest.mark.long
@pytest.mark.parametrize("name", shipped())
def test_every_shipped_configuration_meets_its_expectations(fly, name):
    result = fly(name)
    assert (result.outcome, result.missed_expectations) == ("completed", [])
    assert load_config(name).expect.misses(dict.fromkeys(result.measures, 1e9))


def test_the_measures_agree_with_the_log(fly):
    step = {"target": {"euler_deg": [0, 0, 30], "max_rate_rad_s": None, "max_accel_rad_s2": None}}
    start = {"sim.initial.euler_deg": [0, 0, 0], "controller.damping_ratio": 0.4}
    result = fly("wheel-table", step | start, duration_s=10)
    tick, truth, measures = result.log["tick"], result.log["truth"], result.measures
    error = true_error_deg(result.log)[1:]
    yaw = rotation(truth["q"]).as_euler("xyz", degrees=True)[:, 2]
    assert measures["final_error_deg"] == pytest.approx(error[-1])
    assert measures["rms_error_deg"] == pytest.approx(np.sqrt(np.mean(error**2)))
    assert measures["overshoot_deg"] == pytest.approx(yaw.max() - 30, abs=0.02)
    assert measures["settling_time_s"] == pytest.approx(0.005 * np.flatnonzero(error > 1)[-1])
    assert measures["saturated_fraction"] == pytest.approx(tick["saturated"][1:].mean())
    assert min(measures["overshoot_deg"], measures["saturated_fraction"]) > 0.01


def test_a_miss_exits_1_and_says_by_how_much():
    brief = ["wheel-table", "--fast", "--duration", 3, "--no-report"]
    assert run_json(*brief)["missed_expectations"] == []  # they were written for all 20 s
    strict = ["--set", "expect.rms_error_deg=0.01", "--set", "expect.settling_time_s=1"]
    text = cli("run", *brief, *strict, status=1).stdout
    assert "expect.rms_error_deg is 0.01, and the run gave" in text
    assert " over" in text and "never settled" in text

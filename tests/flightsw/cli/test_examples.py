"""Each program in examples/ does what it says, by the plant's truth."""

import runpy
from pathlib import Path

import pytest
from support import ROOT

import flightsw

pytestmark = pytest.mark.long
PATIENT = {"safety.timeout_s": 2, "safety.max_missed_fraction": 1}


def example(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


def arrives(result, most_deg):
    return result.outcome == "completed" and result.final_true_error_deg < most_deg


def test_lqr():
    result = example("lqr")["main"]()
    assert arrives(result, 1) and not result.gain_warnings and not any(Path().iterdir())
    assert abs(result.log["truth"]["wheel_speed"][-1]).max() < 60


def test_mekf():
    names = example("mekf")
    result = names["main"]()
    assert arrives(result, 0.05)
    assert result.log["estimator"]["bias"][-1] == pytest.approx(names["BIAS_RAD_S"], abs=3e-4)


def test_mpc():
    names = example("mpc")
    result = names["main"](**PATIENT)
    assert arrives(result, 1) and not result.log.info["lockstep"]
    assert flightsw.replay(result.log, law=names["Mpc"]) is None


def test_sine():
    truth = example("sine")["main"]().log["truth"]
    assert truth["error_deg"][-2000:].max() < 0.2 < 14.8 < truth["euler_deg"][-2000:, 2].max()


def test_policy():
    before, after, result = example("policy")["main"](**PATIENT)
    assert after > 3 * before and arrives(result, 1) and "virtual" in result.log.info["hardware"]

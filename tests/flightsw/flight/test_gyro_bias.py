"""An uncalibrated gyro, judged by where the rig truly ends."""

import re

import pytest
from support import cli, events

from flightsw.log.replay import first_difference

MEGA = "mega-wheel-table"
HELD = {"sim.held_until_armed": True}


def before_arming(result):
    said = events(result.log)
    return " ".join(said[: said.index("armed")])


@pytest.mark.long
@pytest.mark.parametrize(
    ("rig", "estimator", "bias_deg_s"),
    [
        (MEGA, "filter", [1.5, -3, 2.5]),
        (MEGA, "filter", [19, -20, -18]),
        ("wheel-table", "filter-mag", [8, -5, 12]),
        ("wheel-table", "sensor", [19, -20, -18]),
    ],
)
def test_the_bias_is_measured_at_rest_and_taken_out(fly, rig, estimator, bias_deg_s):
    settings = {"sim.gyro.bias_deg_s": bias_deg_s, "estimator.attitude": estimator, **HELD}
    result = fly(rig, settings)
    figures = re.search(r"taken out: \[(.*?)\]", before_arming(result))[1]
    assert [float(x) for x in figures.split(",")] == pytest.approx(bias_deg_s, abs=0.03)
    assert result.outcome == "completed"
    assert result.final_true_error_deg < 1
    assert first_difference(result.log, []) is None


@pytest.mark.parametrize("rate_rad_s", [[0.15, -0.1, 0.3], [0.02, 0, 0], [0, 0, 0.05]])
def test_a_rig_that_moves_is_told_so_and_its_motion_is_not_taken_for_bias(fly, rate_rad_s):
    said = before_arming(fly(MEGA, {"sim.initial.rate_rad_s": rate_rad_s}, duration_s=1.5))
    assert "bias cannot be measured" in said
    assert "taken out:" not in said


def test_a_sound_gyro_beside_an_attitude_sensor_does_not_delay_arming(fly):
    assert fly("wheel-table", HELD, duration_s=0.1).log["tick"]["mode"][5] == 1


def test_preflight_names_an_uncalibrated_gyro():
    assert "uncalibrated" not in cli("preflight", MEGA, "--fast").stdout
    raw = "--set=sim.gyro.bias_deg_s=[0.5, 0, 0.4]"
    assert "the gyro is uncalibrated" in cli("preflight", MEGA, "--fast", raw).stdout

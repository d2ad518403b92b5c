import numpy as np
import pytest
from support import at, cli, events, rotation, true_error_deg

from flightsw.config.loader import read_table
from flightsw.errors import ConfigError
from flightsw.log.replay import first_difference

FIELD_T = np.array([100e-6, 0, 120e-6])
TUMBLING = {
    "controller": {"law": "b-dot", "gain_n_m_s": 4e-4},
    "body.inertia_kg_m2": [0.03, 0.03, 0.03],
    "sim.body.com_offset_m": [0, 0, 0],
    "sim.mag.field_turn_deg_s": [0, 0, 0],
    "safety.max_tilt_deg": 180,
    "loop.duration_s": 60,
}


def without(*tables):
    return {key: value for key, value in read_table("cubesat-cage").items() if key not in tables}


def fill(log):
    return abs(log["truth"]["wheel_speed"]).max() / (6000 * np.pi / 30)


@pytest.mark.parametrize("rig", [without("wheels"), "cubesat-cage"], ids=["coils", "with wheels"])
@pytest.mark.parametrize("rate_rad_s", [[0.05, -0.04, 0.08], [0.1, 0.2, -0.1]])
def test_b_dot_slows_a_tumble_as_theory_says(fly, rig, rate_rad_s):
    """On a sphere, the rate across the field falls as exp(−kt/J), and that along it stays."""
    result = fly(rig, TUMBLING | {"sim.initial.rate_rad_s": rate_rad_s})
    truth, along = result.log["truth"], FIELD_T / np.linalg.norm(FIELD_T)
    rate = rotation(truth["q"]).apply(truth["rate"])
    across = np.linalg.norm(np.cross(rate, along), axis=1)
    decay = -np.polyfit(truth["time_s"], np.log(across), 1)[0]
    assert decay == pytest.approx(4e-4 / 0.03, rel=0.1)
    assert np.ptp(rate @ along) < 0.002
    assert (result.outcome, [e for e in events(result.log) if "warning" in e]) == ("completed", [])


def test_a_rig_with_only_coils_may_be_a_little_top_heavy(fly):
    changes = TUMBLING | {"body.com_offset_m": [0, 0, -1e-6]}
    assert fly(without("wheels"), changes, duration_s=1).outcome == "completed"


@pytest.mark.long
def test_the_coils_keep_the_wheels_from_filling_for_ten_minutes(fly):
    log = fly("cubesat-cage", duration_s=600).log
    assert true_error_deg(log)[at(log["tick"], 20) :].max() < 0.2
    assert log["tick"]["time_s"][-1] > 599.9
    assert fill(log) < 0.6
    bare = fly(without("magnetorquers"), duration_s=600)
    assert fill(bare.log) > 0.95
    assert true_error_deg(bare.log).max() > 10


def test_the_torque_is_the_dipole_across_the_field_and_within_its_limits(fly):
    fast = {"controller.gain_n_m_s": 1, "sim.initial.rate_rad_s": [0.1, 0.2, -0.1]}
    log = fly(without("wheels"), TUMBLING | fast, duration_s=5).log
    truth = log["truth"]
    assert abs(truth["dipole"]).max() == pytest.approx(1.2)
    assert log["tick"]["saturated"].any()
    body = rotation(truth["q"])
    impulse = np.cross(body.apply(truth["dipole"]), FIELD_T).sum(axis=0) * 0.01
    gained = 0.03 * np.diff(body.apply(truth["rate"])[[0, -1]], axis=0)[0]
    assert gained == pytest.approx(impulse, abs=0.02 * np.linalg.norm(impulse))
    assert first_difference(log, []) is None


def test_the_heading_filter_never_sees_the_coils_own_field(fly):
    settings = {"estimator.attitude": "filter-mag", "sim.mag.field_turn_deg_s": [0, 0, 0]}
    log = fly("cubesat-cage", settings | {"sim.initial.wheel_speed_rad_s": 300}, duration_s=20).log
    assert np.linalg.norm(log["sample"]["mag"] - FIELD_T, axis=1).max() > 100e-6
    assert true_error_deg(log)[-1] < 1
    assert not [text for text in events(log) if "magnetometer" in text]


@pytest.mark.parametrize("fault", ["mag:bias=5e-5@3", "mag:garbage@3", "mag:off@3"])
def test_the_coils_rest_while_the_magnetometer_cannot_be_trusted(fly, fault):
    result = fly("cubesat-cage", {"sim.initial.wheel_speed_rad_s": 300}, faults=fault, duration_s=6)
    truth = result.log["truth"]
    assert abs(truth["dipole"][: at(truth, 3)]).max() > 1
    assert abs(truth["dipole"][min(at(truth, 3.6), len(truth["q"]) - 1) :]).max() < 1e-3
    assert any("mag" in text for text in events(result.log) if not text.startswith("injected"))


@pytest.mark.parametrize(
    ("rig", "settings", "words"),
    [
        ("wheel-table", {"controller": {"law": "b-dot"}}, r"Add \[magnetorquers\]"),
        ("cubesat-cage", {"estimator.attitude": "accel-mag"}, "blind while the coils are on"),
        ("cubesat-cage", {"magnetorquers.settle_s": 0.01}, "at least 0.03"),
        (without("wheels"), {}, "cannot give both ways"),
    ],
)
def test_what_coils_cannot_do_is_refused(fly, rig, settings, words):
    with pytest.raises(ConfigError, match=words):
        fly(rig, settings)


@pytest.mark.long
@pytest.mark.parametrize("hardware", ["sim", "virtual"])
def test_coils_are_driven_over_each_protocol(fly, hardware):
    patient = {"safety.timeout_s": 2, "safety.max_missed_fraction": 1}
    settings = patient | {"sim.initial.wheel_speed_rad_s": 300}
    result = fly("cubesat-cage", settings, hardware=hardware, fast=False, duration_s=2)
    assert result.outcome == "completed"
    assert np.linalg.norm(result.log["sample"]["mag"], axis=1).max() > 200e-6
    cli("replay", "run.ulg")

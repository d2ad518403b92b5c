"""Raw IMUs: the filter, the mounting and the calibration."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.spatial.transform import Rotation
from support import Bench, angle_deg, capture, cli, from_euler, quaternion, rotation

from flightsw import hal

FILTER = {"estimator.attitude": "filter"}
STILL = {"attitude": None, "accel": [0, 0, -9.8]}


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "reference_deg"),
    [
        ("broad_02_undisturbed_slow_rotation_B.mat", [1.38, 1.31, 0.43]),
        ("broad_30_disturbed_stationary_magnet_C.mat", [2.57, 2.25, 1.25]),
    ],
)
def test_the_broad_recordings_score_within_a_tenth_of_the_reference(name, reference_deg):
    """BROAD is by D. Laidig, M. Caruso, A. Cereatti and T. Seel, CC BY 4.0."""
    data = loadmat(capture(name))
    settings = {
        "estimator": {"attitude": "filter-mag", "mounting_euler_deg": [180, 0, 0]},
        "loop.rate_hz": data["sampling_rate"].item(),
    }
    bench, estimates = Bench("papers/tomic", settings), []
    for gyro, accel, mag in zip(data["imu_gyr"], data["imu_acc"], data["imu_mag"], strict=True):
        bench.sample.device_ns += bench.config.period_ns
        bench.step(attitude=None, gyro=gyro, accel=accel, mag=1e-6 * mag)
        estimates.append(bench.tick.state.q)
    scored = data["movement"].ravel().astype(bool) & np.isfinite(data["opt_quat"]).all(axis=1)
    to_enu = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
    sensor = to_enu * rotation(np.array(estimates)[scored]) * from_euler([180, 0, 0])
    _, _, z, w = (sensor * rotation(data["opt_quat"][scored]).inv()).as_quat().T
    errors = 2 * np.array([np.arccos(abs(w)), np.arctan(abs(z / w)), np.arccos(np.hypot(w, z))])
    assert np.degrees(np.sqrt(np.mean(errors**2, axis=1))) == pytest.approx(reference_deg, rel=0.1)


def test_time_steps_come_from_the_devices_clock():
    bench = Bench(overrides=FILTER)
    for step in range(301):  # the host's clock gives only half of this time
        bench.sample.device_ns += 7_000_000 if step % 2 else 13_000_000
        bench.step(gyro=[0, 0, 0.5], **STILL)
    assert angle_deg(bench.tick.state.q, quaternion(from_euler([0, 0, np.degrees(1.5)]))) < 0.3


def test_gyro_bias_is_learnt_at_rest_but_a_driven_turn_is_not_taken_for_it():
    for orders, rate_left in ([], 0), (["arm"], 0.01):
        bench = Bench(overrides=FILTER | {"target.schedule": []})
        bench.step(*orders, gyro=[0, 0, 0.01], count=2000, **STILL)
        assert bench.tick.state.rate_rad_s[2] == pytest.approx(rate_left, abs=1e-3)
        assert (bench.sample.status == hal.DRIVING) == bool(orders)


@pytest.mark.parametrize("attitude", ["sensor", "filter-mag"])
def test_a_turned_imu_flies_only_if_its_mounting_is_given(fly, attitude):
    turned = {"estimator.attitude": attitude, "sim.mounting_euler_deg": [170, 20, 90]}
    assert fly("wheel-table", turned).outcome == "safety-stop"
    given = turned | {"estimator.mounting_euler_deg": [170, 20, 90]}
    assert fly("wheel-table", given).final_true_error_deg < 0.5
    cli("replay", "run.ulg")


FLAWED = """include = ["wheel-table"]
[estimator]
attitude = "filter-mag"
[sim.gyro]
bias_rad_s = [0.02, -0.03, 0.015]
[sim.accel]
bias_m_s2 = [0.3, -0.2, 0.4]
matrix = [[1.03, 0.01, 0], [0.01, 0.97, -0.02], [0, -0.02, 1.01]]
[sim.mag]
bias_t = [30e-6, -12e-6, 55e-6]
matrix = [[1.15, 0.05, -0.03], [0.05, 0.9, 0.08], [-0.03, 0.08, 1.0]]
"""


def test_calibration_finds_the_errors_and_the_table_then_flies_true(fly):
    Path("rig.toml").write_text(FLAWED)
    found = json.loads(cli("calibrate", "rig.toml", "--fast", "--json").stdout)
    true = Bench("rig.toml").config.sim
    assert found["gyro_bias_rad_s"] == pytest.approx(true.gyro.bias_rad_s, abs=3e-4)
    assert found["accel_bias_m_s2"] == pytest.approx(true.accel.bias_m_s2, abs=0.005)
    assert np.dot(found["accel_matrix"], true.accel.matrix) == pytest.approx(np.eye(3), abs=1e-3)
    assert found["mag_bias_t"] == pytest.approx(true.mag.bias_t, abs=1e-7)
    undone = np.dot(found["mag_matrix"], true.mag.matrix)
    assert undone / undone[0, 0] == pytest.approx(np.eye(3), abs=2e-3)
    assert fly("rig.toml").final_true_error_deg > 5
    assert fly("rig.toml", {"include": "calibration.toml"}).final_true_error_deg < 0.5
    assert (
        "already exists" in cli("calibrate", "rig.toml", "-o", "calibration.toml", status=2).stderr
    )
    Path("calibration.toml").unlink()
    cli("replay", "run.ulg")


def test_a_rig_that_drifts_is_not_taken_to_be_at_rest():
    floating = ["--fast", "--duration", 10, "--set", "sim.hand_deg=[]"]
    assert "never rested" in cli("calibrate", "wheel-table", *floating, status=2).stderr


def test_calibration_says_what_small_tilts_cannot_determine():
    poses = "sim.hand_deg=" + str(
        [[10, 0, 0], [0, 10, 20], [-10, 0, 0], [0, -10, 0]] * 2 + [[0, 0, 0]] * 4
    )
    done = cli("calibrate", "wheel-table", "--fast", "--duration", 18, "--set", poses)
    assert done.stdout.count("not determined") == 2
    assert "accel_" not in Path("calibration.toml").read_text()

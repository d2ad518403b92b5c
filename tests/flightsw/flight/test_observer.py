import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import Bench, at, rotation, true_error_deg

from flightsw.flight.estimation.triad import triad

NO_GYRO = {"sim.gyro.enabled": False}


@pytest.mark.parametrize("attitude", ["sensor", "accel-mag"])
@pytest.mark.parametrize("law", ["quaternion-velocity-free", "quaternion-pid"])
def test_the_table_flies_with_no_gyro(fly, law, attitude):
    sensors = {"estimator.attitude": attitude, "sim.attitude.enabled": attitude == "sensor"}
    log = fly("wheel-table", {"controller.law": law} | NO_GYRO | sensors, observer_only=True).log
    assert log.summary["outcome"] == "completed"
    assert true_error_deg(log)[-400:].max() < 1
    assert (log["tick"]["rate"] - log["truth"]["rate"])[200:].std() < 0.02


@pytest.mark.long
@pytest.mark.parametrize("case", ["el-gohary", "tomic", "lim-tracking", "lim-regulator", "lim-pid"])
def test_the_papers_cases_settle_through_the_observer(fly, case):
    result = fly(f"papers/{case}", NO_GYRO, observer_only=True)
    assert result.outcome == "completed"
    assert result.final_true_error_deg < 1


def test_the_rate_monitor_uses_the_estimate(fly):
    push = {"sim.disturbances": [{"torque_n_m": [0, 0, 0.6]}]}
    result = fly("wheel-table", push | NO_GYRO, observer_only=True)
    assert result.reason.startswith("body-rate")
    tripped = np.argmax(result.log["tick"]["mode"] == 2)
    assert np.linalg.norm(result.log["truth"]["rate"][tripped]) == pytest.approx(1.5, abs=0.05)


def test_the_two_torque_law_finds_its_spin_from_the_attitude(fly):
    overrides = {"controller.spin_source": "attitude", "controller.spin_rad_s": 1} | NO_GYRO
    log = fly("papers/tawfik", overrides, observer_only=True, duration_s=10).log
    assert log["law"]["spin"][10:] == pytest.approx(0.1, abs=1e-4)
    assert log["truth"]["rate"][at(log["truth"], 10), :2] == pytest.approx(
        (0.06559, 0.03515), abs=1e-3
    )
    assert np.diff(log["law"]["lyapunov"][2000:]).max() < 1e-6


def test_triad_recovers_any_attitude():
    half_turns = Rotation.from_rotvec(np.pi * np.eye(3))
    for attitude in [*Rotation.random(50, rng=0), *half_turns]:
        accel, mag = attitude.inv().apply([[0, 0, -9.8], [2e-5, 0, 4.5e-5]]).tolist()
        assert rotation(triad(tuple(accel), tuple(mag))).approx_equal(attitude, atol=1e-9)


@pytest.mark.parametrize("mag", [[0, 0, 0], [0, 0, 4e-5]])
def test_vectors_that_fix_no_attitude_are_a_fault(mag):
    bench = Bench(overrides={"estimator.attitude": "accel-mag"})
    assert bench.step("arm", accel=[0, 0, -9.8], mag=[2e-5, 0, 4e-5]).arming == 1
    bench.step(mag=mag, count=5)
    assert bench.reason == "bad-sample"

"""Each model of MTi, left as people leave them, either works or is explained."""

import math

import numpy as np
import pytest

from firmware_bridge.drivers.xsens import driver
from flightsw import hal
from flightsw.errors import LinkError
from sim_plant.twins.xsens import THIRD_GENERATION

pytestmark = pytest.mark.long
SETTLED = {"first_error_rad": 0.0}


def test_it_settles_before_use_and_is_restarted_only_once(imu_bench):
    bench = imu_bench("xsens", first_error_rad=math.radians(10))
    assert "restarted its filter" in bench.open().warnings[0]
    bench.assert_fit_to_fly()
    assert bench.open().warnings == []
    bench.assert_fit_to_fly()
    assert bench.twin.starts == 1
    bench.open(rate_hz=50)
    assert bench.twin.starts == 2


def test_an_attitude_that_keeps_drifting_forbids_arming(imu_bench, monkeypatch):
    monkeypatch.setattr(driver, "_MOST_SETTLING_S", 1)
    bench = imu_bench("xsens", first_error_rad=1.0, settling_s=30)
    assert "has not settled" in bench.open().refusal
    assert "has not settled" in bench.open().refusal  # though this run did not restart it


def test_a_unit_left_in_its_configuration_state(imu_bench, brief):
    bench = imu_bench("xsens", is_measuring=False, **SETTLED)
    with pytest.raises(LinkError, match="configuration state"):
        bench.open(configure=False)
    bench.open()
    bench.assert_fit_to_fly()


@pytest.mark.parametrize("configure", [True, False])
def test_the_third_generation_is_said_to_be_unsupported(imu_bench, brief, configure):
    bench = imu_bench("xsens", model=THIRD_GENERATION)
    with pytest.raises(LinkError, match=r"third-generation.*not supported"):
        bench.open(configure=configure)
    assert bench.twin.is_measuring


@pytest.mark.parametrize(("model", "omits"), [(1, False), (100, True)])
def test_a_model_with_no_attitude_serves_our_filter(imu_bench, model, omits):
    bench = imu_bench("xsens", omits_what_it_lacks=omits)
    bench.twin.become(model)
    imu = bench.open()
    imu.require([hal.GYRO, hal.ACCEL, hal.MAG])
    assert (imu.refusal, imu.warnings) == ("", [])
    assert np.linalg.norm(bench.readings(hal.ACCEL), axis=1) == pytest.approx(9.81, abs=0.3)
    imu.require([hal.ATTITUDE, hal.GYRO])
    assert 'set estimator.attitude = "filter"' in imu.refusal


def test_listening_to_the_factorys_output_says_how_to_get_a_gyro(imu_bench):
    bench = imu_bench("xsens")
    bench.twin.become(10)
    imu = bench.open(configure=False)
    imu.require([hal.GYRO, hal.ACCEL])
    assert "no gyro or accel" in imu.refusal
    assert "imu.configure = true" in imu.refusal


def test_a_slower_model_says_which_rate_it_uses(imu_bench):
    bench = imu_bench("xsens", {"imu.baud": 921_600}, model=3, **SETTLED)
    assert "Set imu.rate_hz = 100" in bench.open(rate_hz=200).warnings[-1]
    bench.assert_fit_to_fly()
    assert bench.open(rate_hz=100).warnings == []


def test_a_wrong_baud_rate_is_named(imu_bench, brief):
    with pytest.raises(LinkError, match="baud rate is probably wrong"):
        imu_bench("xsens", {"imu.baud": 460_800}).open(baud=115_200)

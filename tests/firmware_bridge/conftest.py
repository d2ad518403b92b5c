from contextlib import ExitStack

import pytest
from firmware_tools import Builds
from imu_bench import ImuBench


@pytest.fixture
def builds(tmp_path_factory):
    return Builds(tmp_path_factory)


@pytest.fixture
def imu_bench():
    with ExitStack() as stack:
        yield lambda *args, **attributes: ImuBench(stack, *args, **attributes)


@pytest.fixture
def brief(monkeypatch):
    """For tests in which no data ever comes from an IMU."""
    for module in ("imu", "vn100.driver", "xsens.driver"):
        monkeypatch.setattr(f"firmware_bridge.drivers.{module}.FIRST_DATA_S", 0.5)

"""Judging a sensor's rate on a host that stalls."""

import numpy as np

from firmware_bridge.drivers.pace import Pace


def pace(times_s):
    """As a host finds it that looks every 5 ms, but not from 0.3 to 0.8 s."""
    result, looks_s = Pace(), [t for t in np.arange(0, 3, 0.005) if not 0.3 < t < 0.8]
    for index in np.searchsorted(looks_s, times_s):
        result.add(looks_s[index - 1], looks_s[index])
    return result


def test_a_stall_neither_hides_a_slow_sensor_nor_condemns_a_quick_one():
    assert not pace(np.arange(0.01, 2, 1 / 18)).is_enough
    assert str(pace(np.arange(0.01, 2, 1 / 4))) == "about 4 Hz"
    assert pace(np.arange(0.01, 2, 1 / 20)).is_enough
    assert pace([t for t in np.arange(0.01, 1, 0.01) if t % 0.25 < 0.1]).is_enough

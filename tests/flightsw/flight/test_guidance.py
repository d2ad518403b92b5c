import numpy as np
import pytest
from support import angle_deg, at, from_euler, quaternion, rotation

from flightsw.config.loader import load_config
from flightsw.flight.guidance.guidance import Guidance


def follow(schedule, seconds):
    waypoints = [{"time_s": t, "euler_deg": angles} for t, angles in schedule]
    config = load_config("wheel-table", {"target.schedule": waypoints})
    guidance, rows = Guidance(config), []
    guidance.hold((1.0, 0.0, 0.0, 0.0))
    for step in range(seconds * 1000):
        guidance.update(step * 1_000_000, 1e-3)
        target = guidance.target
        rows.append((target.q, target.rate_rad_s, target.accel_rad_s2))
    return [np.array(column) for column in zip(*rows, strict=True)]


@pytest.mark.parametrize(
    "schedule",
    [[(0, [10, -20, 100])], [(0, [0, 0, 1])], [(0, [0, 0, 90]), (2, [20, 0, -30])]],
    ids=["long", "short", "changed in mid-slew"],
)
def test_a_slew_keeps_its_limits_and_its_feed_forward_is_its_derivative(schedule):
    q, rate, accel = follow(schedule, 12)
    assert angle_deg(q[-1], quaternion(from_euler(schedule[-1][1]))) < 1e-9
    assert np.linalg.norm(rate, axis=1).max() <= np.radians(20) * (1 + 1e-9)
    assert np.linalg.norm(accel, axis=1).max() <= np.radians(20) * (1 + 1e-9)
    turned = (rotation(q[:-1]).inv() * rotation(q[1:])).as_rotvec() / 1e-3
    assert abs(turned - (rate[1:] + rate[:-1]) / 2).max() < 1e-5
    assert abs(np.diff(rate, axis=0) / 1e-3 - (accel[1:] + accel[:-1]) / 2).max() < 2e-3


def test_without_limits_the_target_steps_at_its_times(fly):
    schedule = [{"time_s": 0.1, "euler_deg": [5, 0, 0]}, {"time_s": 0.2, "euler_deg": [0, 7, 0]}]
    overrides = {"target.schedule": schedule, "sim.initial.euler_deg": [0, 0, 30]}
    tick = fly("papers/tawfik", overrides, duration_s=0.3).log["tick"]
    for time_s, angles in [(0.099, [0, 0, 30]), (0.1, [5, 0, 0]), (0.2, [0, 7, 0])]:
        assert angle_deg(tick["target_q"][at(tick, time_s)], quaternion(from_euler(angles))) < 1e-6

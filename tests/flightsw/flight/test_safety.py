import math

import pytest
from support import Bench, from_euler, law, quaternion

from flightsw import hal
from flightsw.flight.safety.supervisor import ARMED, DISARMED, SAFE

OFF_TARGET = quaternion(from_euler([5, 0, 0]))
HEALTHY = {"attitude": OFF_TARGET, "gyro": [0.1, 0, 0], "wheel_speed": [0] * 4}
TIMEOUT_TICKS = 60


def armed(**overrides):
    bench = Bench(overrides=overrides)
    assert any(bench.step("arm", count=2, **HEALTHY).outputs)
    return bench


def test_nothing_is_driven_before_an_arm_order_or_after_a_disarm():
    bench = Bench()
    assert not any(bench.step(count=5, **HEALTHY).outputs)
    assert bench.step("arm").arming == 1
    command = bench.step("disarm")
    assert (bench.tick.supervisor.mode, command.arming, any(command.outputs)) == (
        DISARMED,
        0,
        False,
    )
    assert bench.step("arm").arming == 2


@pytest.mark.parametrize(
    ("trouble", "reason"),
    [
        ({"gyro": None, "count": TIMEOUT_TICKS + 1}, "stale-sample"),
        ({"attitude": None, "count": TIMEOUT_TICKS + 1}, "stale-sample"),
        ({"wheel_speed": None, "count": TIMEOUT_TICKS + 1}, "stale-sample"),
        ({"gyro": [0, math.nan, 0], "count": 3}, "bad-sample"),
        ({"attitude": [0, 0, 0, 0], "count": 3}, "bad-sample"),
        ({"attitude": [math.inf, 0, 0, 0], "count": 3}, "bad-sample"),
        ({"wheel_speed": [0, 0, 1e300, 0], "count": 3}, "bad-sample"),
        ({"gyro": [1, 1, 1]}, "body-rate"),
        ({"attitude": quaternion(from_euler([0, 41, 0]))}, "tilt"),
        ({"wheel_speed": [0, -560, 0, 0]}, "wheel-speed"),
        ({"periods": TIMEOUT_TICKS + 1, "gyro": None}, "overrun"),
        ({"periods": 3, "count": 200, "gyro": [0, 0, 0]}, "overrun"),
    ],
)
def test_each_monitor_latches_the_safe_mode(trouble, reason):
    bench = armed(**{"safety.unchecked": hal.SENSOR_NAMES})  # which would drop these jumps
    command = bench.step(**trouble)
    assert (bench.reason, command.arming, any(command.outputs)) == (reason, 0, False)
    for order in ("arm", "disarm", "arm"):
        command = bench.step(order, count=3, **HEALTHY)
        assert (bench.tick.supervisor.mode, command.arming, any(command.outputs)) == (
            SAFE,
            0,
            False,
        )


@pytest.mark.parametrize(
    "close_call",
    [
        {"gyro": None, "count": TIMEOUT_TICKS},
        {"gyro": [1.49, 0, 0]},
        {"periods": TIMEOUT_TICKS},
    ],
)
def test_a_close_call_is_no_fault(close_call):
    bench = armed()
    bench.step(**close_call)
    assert bench.tick.supervisor.mode == ARMED


def test_a_tilt_just_inside_the_limit_is_no_fault():
    bench = Bench()
    assert bench.step("arm", count=3, attitude=quaternion(from_euler([0, 39, 170]))).arming == 1


@pytest.mark.parametrize("status", [hal.TIMED_OUT, hal.EMERGENCY_STOP, hal.RESTARTED, 99])
def test_a_far_end_that_went_safe_is_never_armed_again(status):
    bench = armed()
    bench.status = status
    bench.step(count=2)
    assert bench.reason == "far-end"


def test_a_rig_past_a_limit_only_warns_until_it_is_told_to_arm():
    bench = Bench()
    bench.step(count=3, attitude=quaternion(from_euler([60, 0, 0])))
    assert [event[:13] for event in bench.tick.supervisor.events] == ["warning: tilt"]
    assert (bench.step("arm").arming, bench.reason) == (0, "tilt")


def test_arming_waits_for_the_first_readings_but_not_for_ever():
    bench = Bench()
    assert bench.step("arm", gyro=None, count=100).arming == 0
    assert bench.step(gyro=[0, 0, 0]).arming == 1
    silent = Bench()
    silent.step("arm", gyro=None, count=300)
    assert silent.reason == "stale-sample"


def test_shadow_computes_but_never_arms():
    bench = Bench(shadow=True)
    command = bench.step(count=3, **HEALTHY)
    assert command.arming == 0
    assert any(bench.tick.controller.demand_n_m)


@pytest.mark.parametrize("name", ["Raises", "Exits", "WrongShape"])
def test_a_failing_law_stops_the_motors(fly, name):
    result = fly("wheel-table", {"controller.law": law(name)})
    assert (result.outcome, result.reason[:4], result.exit_status) == ("safety-stop", "law:", 3)
    assert result.duration_s < 0.5
    assert abs(result.log["truth"]["wheel_torque"][-1]).max() < 1e-9


def test_a_law_cannot_hide_a_full_wheel_from_the_limits():
    bench = Bench(overrides={"controller.law": law("Meddles")})
    assert max(bench.step("arm", wheel_speed=[530] * 4).outputs) <= 0


def test_disarming_does_not_hide_a_fault():
    bench = Bench()
    bench.step("arm", count=2)
    bench.step("disarm", periods=100)
    assert bench.reason == "overrun"

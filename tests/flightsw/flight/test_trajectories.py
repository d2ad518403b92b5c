"""Dense files and streams of targets, judged by the truth against the formula behind them."""

from pathlib import Path

import numpy as np
import pytest
from support import cli, events, from_euler, rotation

from flightsw.flight.orders import Aim
from flightsw.log.replay import first_difference
from flightsw.runtime.backends import Request
from flightsw.runtime.flight import fly as fly_plan
from flightsw.runtime.plan import make_plan, prepare

NO_LIMITS = {"target.max_rate_rad_s": None, "target.max_accel_rad_s2": None}


def sway(time_s, heading_deg=0):
    return np.column_stack(
        [5 * np.sin(0.9 * time_s), 0 * time_s, heading_deg + 15 * np.sin(0.6 * time_s)]
    )


def write(time_s, angles_deg, digits=6):
    wrapped = (angles_deg + 180) % 360 - 180
    np.savetxt("a.csv", np.column_stack([time_s, wrapped.round(digits)]), header="t roll pitch yaw")
    return {"target.csv": "a.csv"}


def miss_deg(log, wanted_deg):
    truth = log["truth"]
    return np.degrees(
        (from_euler(wanted_deg(truth["time_s"])).inv() * rotation(truth["q"])).magnitude()
    )


def rms(values):
    return np.sqrt(np.mean(values**2))


EVEN = np.arange(0, 10.001, 0.05)
UNEVEN = np.cumsum([0, *np.random.default_rng(1).uniform(0.005, 0.2, 120)])


@pytest.mark.long
@pytest.mark.parametrize(
    ("time_s", "digits", "heading_deg", "limits"),
    [
        (EVEN, 6, 0, {}),
        (EVEN, 6, 0, NO_LIMITS),
        (UNEVEN, 6, 0, {}),
        (np.arange(0, 10.001, 0.01), 1, 0, NO_LIMITS),
        (EVEN, 0, 0, {}),
        (np.arange(0, 12.001, 1.0), 6, 0, {}),
        (EVEN, 2, 175, {}),
    ],
    ids=["even", "no limits", "uneven", "rounded", "whole degrees", "one a second", "wrapping"],
)
def test_a_dense_file_is_followed(fly, time_s, digits, heading_deg, limits):
    settings = write(time_s, sway(time_s, heading_deg), digits) | limits
    settings["sim.initial.euler_deg"] = [3, -2, heading_deg + 5]
    result = fly("wheel-table", settings, duration_s=10)
    miss, tick = miss_deg(result.log, lambda t: sway(t, heading_deg)), result.log["tick"]
    assert rms(miss[600:]) < (0.3 if digits == 0 else 0.15)
    assert not tick["saturated"][600:].any()
    assert result.measures["rms_error_deg"] == pytest.approx(rms(miss), abs=0.12)
    assert not result.warnings
    assert not [text for text in events(result.log) if "cannot follow" in text]


def test_the_feed_forward_is_the_trajectorys_own_derivatives():
    _, tick = prepare("wheel-table", write(EVEN, sway(EVEN)))
    guidance, step_s = tick.controller.guidance, 1e-4
    for time_s in np.arange(0.5, 9.5, 0.173):
        guidance.update(round(1e9 * time_s), 0.005)
        around = from_euler(sway(time_s + step_s * np.arange(-1, 2)))
        before, after = (around[:2].inv() * around[1:]).as_rotvec() / step_s
        assert guidance.goal.rate_rad_s == pytest.approx((before + after) / 2, abs=5e-4)
        assert guidance.goal.accel_rad_s2 == pytest.approx((after - before) / step_s, abs=8e-3)


def test_a_trajectory_past_the_limits_is_held_to_them_and_the_error_says_so(fly):
    settings = write(EVEN, sway(3 * EVEN))
    result = fly("wheel-table", settings, duration_s=6)
    rate = result.log["tick"]["target_rate"]
    assert np.linalg.norm(rate, axis=1).max() <= np.radians(20) * (1 + 1e-9)
    assert np.linalg.norm(np.diff(rate, axis=0), axis=1).max() / 0.005 <= np.radians(20.001)
    miss = miss_deg(result.log, lambda t: sway(3 * t))
    assert result.measures["rms_error_deg"] == pytest.approx(rms(miss), rel=0.02)
    assert rms(miss) > 5
    assert any("cannot follow the trajectory" in text for text in events(result.log))


def test_a_step_in_a_dense_file_is_a_step():
    angles_deg = np.outer(EVEN >= 2, [0, 0, 30])
    guidance = prepare("wheel-table", write(EVEN, angles_deg) | NO_LIMITS)[1].controller.guidance
    for time_ms in range(0, 4000, 5):
        guidance.update(time_ms * 10**6, 0.005)
        yaw_deg = rotation(guidance.target.q).as_euler("xyz", degrees=True)[2]
        assert yaw_deg == pytest.approx(30 * (time_ms >= 2000), abs=1e-6)
        assert np.linalg.norm(guidance.target.accel_rad_s2) < 1e-6


@pytest.mark.parametrize(
    ("time_s", "angles_deg", "settings", "words"),
    [
        (EVEN, sway(EVEN), [], "a trajectory of 201 rows, followed from 0 s to 10 s"),
        (np.arange(12), np.outer(np.arange(12) % 2, [0, 0, 1]), [], "a list of 12 attitude"),
        (EVEN + 100, sway(EVEN), [], "warning: no row of the targets comes due"),
        (EVEN + 15, sway(EVEN), [], "warning: 100 of the 201 rows of the targets never come due"),
        ([0, 2, 4], np.outer([0, 90, 0], [0, 0, 1]), [], "the slew at 2 s takes 6.1 s"),
        (EVEN, sway(EVEN), ["--set=wheels.max_torque_n_m=0.005"], "more than the actuators give"),
    ],
)
def test_check_says_how_the_targets_were_read(time_s, angles_deg, settings, words):
    write(time_s, angles_deg)
    said = cli("check", "wheel-table", "--set=target.csv=a.csv", *settings).stdout
    assert words in said
    assert ("warning" in said) == (not words.startswith("a "))


def operate(orders, duration_s, settings=None):
    """Gives each yaw at its time, as an operator would."""

    def operator(loop):
        if orders and orders[0][0] <= 1e-9 * loop.time_ns:
            loop.orders.append(Aim((0, 0, orders.pop(0)[1])))

    start = {"target.schedule": [], "sim.initial.euler_deg": [0, 0, 0], **(settings or {})}
    plan = make_plan("wheel-table", start | {"loop.duration_s": duration_s}, Request("sim", True))
    return fly_plan(plan, Path("run.ulg"), operator=operator)


@pytest.mark.long
@pytest.mark.parametrize(("gap_s", "limits"), [(0.1, {}), (0.02, NO_LIMITS), (0.4, {})])
def test_a_stream_of_targets_is_followed_and_ends_on_its_last(gap_s, limits):
    times_s = np.arange(0.4, 6.81, gap_s)
    late_s = np.random.default_rng(2).uniform(0, 0.015, len(times_s))
    result = operate(list(zip(times_s + late_s, 5 * (times_s - 0.4), strict=True)), 10, limits)
    miss = miss_deg(result.log, lambda t: np.outer((t - 0.4).clip(0, 6.4), [0, 0, 5]))
    assert miss[600:1360].max() < 0.5
    assert miss.max() < 5
    assert miss[-1] < 0.3
    assert first_difference(result.log, []) is None


def test_repeating_a_target_does_not_restart_its_slew():
    result = operate([(time_s, 30) for time_s in np.arange(0, 4, 0.1)], 4)
    assert miss_deg(result.log, lambda t: np.outer(t * 0 + 1, [0, 0, 30]))[-1] < 0.5

"""Whole runs of rigs on one or two axes, with cheap motors. Each is judged by the plant's truth."""

import numpy as np
import pytest
import random_builds
from support import PATIENT, Bench, cli, events, from_euler, quaternion, rotation, run_json

from flightsw import load_log
from flightsw.errors import ConfigError
from flightsw.runtime.plan import prepare

BOX = {
    "loop": {"rate_hz": 100, "duration_s": 6},
    "body": {"inertia_kg_m2": [0.003, 0.003, 0.002]},
    "wheels": {
        "axes": [[0, 0, 1]],
        "inertia_kg_m2": 5e-5,
        "max_torque_n_m": 0.012,
        "max_speed_rpm": 4500,
    },
    "target": {"euler_deg": [0, 0, -70]},
}
Z = {"body.free_axes": ["z"]}
MOTOR = {"wheels.stall_torque_n_m": 0.02, "wheels.no_load_speed_rpm": 4500}
VOLTAGE = Z | MOTOR | {"wheels.drive": "voltage"}
SLEW = {"target.max_rate_rad_s": 5, "target.max_accel_rad_s2": 4, "safety.max_rate_rad_s": 9}


def angles_deg(result):
    return np.degrees(np.unwrap(rotation(result.log["truth"]["q"]).as_euler("xyz"), axis=0))


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({}, r'set body.free_axes = \["z"\]'),
        ({"body.free_axes": ["x", "z"]}, r'about x, .*set body.free_axes = \["z"\]'),
        ({"body.free_axes": ["z", "z"]}, "twice"),
        (Z | {"target.euler_deg": [0, 4, 0]}, "pitch of 4°, and y is not in body.free_axes"),
        (Z | {"target.rate_rad_s": [1, 0, 0]}, "about z alone"),
        (Z | {"target.rate_rad_s": [0, 0, 3]}, "safety.max_rate_rad_s"),
        (Z | {"controller.law": "two-torque-velocity-free"}, "Change body.free_axes"),
        (Z | {"wheels.drive": "voltage"}, "wheels.stall_torque_n_m: is missing"),
        (Z | {"sim.wheels.stall_torque_n_m": 1}, "sim.wheels.no_load_speed_rad_s: is missing"),
        (VOLTAGE | {"wheels.supply_v": 9}, "wheels.rated_v"),
        (Z | {"body.com_offset_m": [0, 0, 1]}, "body.mass_kg"),
        (Z | {"body.com_offset_m": [0.1, 0, 0], "body.mass_kg": 1}, "inertia about the pivot"),
    ],
)
def test_a_refusal_names_the_key_that_would_mend_it(changes, problem):
    with pytest.raises(ConfigError, match=problem):
        prepare(BOX, changes)


@pytest.mark.parametrize(
    "changes",
    [
        Z,
        Z | {"controller.law": "lqr", "estimator.observer_only": True},
        Z | {"sim.mounting_euler_deg": [3, -2, 0]},
        Z | {"wheels.drive": "speed", "sim.wheels.lag_s": 0.05},
        VOLTAGE | {"wheels.dead_band": 0.3, "sim.initial.wheel_speed_rad_s": 250},
        VOLTAGE | {"sim.tachometer.enabled": False, "sim.wheels.no_load_speed_rpm": 3800},
        Z | {"wheels.tachometer": False, "sim.faults": ["wheel_speed:bias=900@0"]},
    ],
)
def test_one_wheel_turns_a_turntable(fly, changes):
    result = fly(BOX, changes)
    assert (result.outcome, result.failed_parts) == ("completed", [])
    assert angles_deg(result)[-1] == pytest.approx([0, 0, -70], abs=0.5)
    is_blind = "sim.tachometer.enabled" in changes or "wheels.tachometer" in changes
    assert any("model of the motors" in text for text in events(result.log)) == is_blind


@pytest.mark.parametrize("changes", [SLEW, {"controller.approach_rate_rad_s": 1.9} | SLEW])
@pytest.mark.parametrize("is_step", [False, True])
def test_a_target_may_be_many_turns(fly, changes, is_step):
    changes = Z | changes | {"target.euler_deg": [0, 0, -750], "safety.max_error_deg": 20}
    if is_step:
        changes = {key: value for key, value in changes.items() if "target.max" not in key}
    result = fly(BOX, changes, duration_s=12)
    turned_deg = angles_deg(result)[-1, 2]
    assert result.outcome == "completed"
    assert result.final_true_error_deg == pytest.approx(abs(turned_deg + 750), abs=1e-6)
    is_slow = is_step and "controller.approach_rate_rad_s" not in changes
    assert turned_deg == pytest.approx(-np.degrees(6) if is_slow else -750, abs=0.5)
    assert result.measures["overshoot_deg"] < 15


def test_a_target_may_be_a_steady_rate(fly):
    changes = VOLTAGE | SLEW | {"target.rate_rpm": [0, 0, 30], "sim.body.drag_n_m_s": 1e-4}
    rates = fly(BOX, changes).log["truth"]["rate"][:, 2]
    assert rates[50] == pytest.approx(2, abs=0.1)
    assert rates[400:] == pytest.approx(np.pi, abs=2e-3)


@pytest.mark.parametrize(
    ("rig", "axes", "goal_deg"),
    [("wheel-table", "xy", [25, -20, 0]), ("thruster-table", "yz", [0, 25, 40])],
)
def test_a_gimbal_reaches_its_target_and_never_turns_about_its_locked_axis(
    fly, rig, axes, goal_deg
):
    changes = {"body.free_axes": list(axes), "target.euler_deg": goal_deg, "loop.rate_hz": 100}
    angles = angles_deg(result := fly(rig, changes, duration_s=9))
    assert (result.outcome, result.failed_parts) == ("completed", [])
    assert angles[-1] == pytest.approx(goal_deg, abs=0.7)
    assert abs(angles[:, goal_deg.index(0)]).max() < 1e-8


def test_a_tilt_about_a_locked_axis_is_a_fault_and_a_heading_is_not():
    for angles, reason in [([5, 0, 120], None), ([0, 20, 0], "tilt")]:
        bench = Bench(
            BOX,
            {
                "body.free_axes": ["x"],
                "wheels.axes": [[1, 0, 0]],
                "target": {"euler_deg": [0, 0, 0]},
            },
        )
        bench.step("arm", count=3, attitude=quaternion(from_euler(angles)))
        assert bench.reason == reason
        assert rotation(bench.tick.state.q).as_rotvec(degrees=True) == pytest.approx(
            [angles[0], 0, 0]
        )


def test_the_torque_at_hand_falls_with_speed_and_the_law_is_told(fly):
    changes = VOLTAGE | {"sim.initial.wheel_speed_rad_s": 400, "controller.bandwidth_rad_s": 9}
    log = fly(BOX, changes, duration_s=0.1).log
    assert log["tick"]["torque_demand"][1, 2] < -0.012
    assert log["tick"]["output"][1, 0] == 1
    assert log["tick"]["torque"][1, 2] == pytest.approx(-0.02 * (1 - 400.5 / 471.2), rel=0.01)
    assert log["truth"]["wheel_torque"][2, 0] == pytest.approx(
        -log["tick"]["torque"][1, 2], rel=0.01
    )


@pytest.mark.parametrize("drive", ["voltage", "speed"])
def test_a_motor_that_is_faster_than_believed_stays_near_its_limit(fly, drive):
    push = [{"torque_n_m": [0, 0, 0.006]}]
    changes = {
        "wheels.drive": drive,
        "sim.wheels.no_load_speed_rpm": 7000,
        "sim.disturbances": push,
    }
    result = fly(BOX, Z | MOTOR | changes | {"safety.max_rate_rad_s": 50}, duration_s=7)
    assert result.outcome == "completed"
    assert 0.95 < result.log["truth"]["wheel_speed"].max() / 471.2 < 1.03


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("wheel1:dead@2", "wheel1 does not respond"),
        ("wheel1:stuck-on@2", "wheel1 is stuck on"),
        ("wheel1:reversed@0", "wheel1 is reversed"),
        ("wheel_speed:stuck@2.3", "tachometer"),
    ],
)
def test_a_fault_of_a_voltage_drive_is_named(fly, fault, words):
    result = fly("one-wheel-turntable", {"sim.faults": [fault]})
    assert result.outcome == "safety-stop"
    assert words in result.reason + str(result.failed_parts)


def test_the_gate_judges_a_duty_by_the_torque_that_it_gives():
    for duty, speed, reason in [(0.9, 480, None), (0.9, 0, "gate"), (0.5, 0, None)]:
        bench = Bench(BOX, VOLTAGE)
        bench.step("arm", f"drive [{duty}]", count=2, wheel_speed=[speed])
        assert bench.reason == reason
    bench = Bench(BOX, VOLTAGE | {"wheels.max_speed_rad_s": 300})
    bench.step("arm", "drive [0.7]", count=2, wheel_speed=[301])
    assert "at its speed limit" in bench.tick.supervisor.fault.detail


@pytest.mark.long
@pytest.mark.parametrize("rig", random_builds.RIGS)
def test_a_slice_of_the_random_builds(rig):
    for seed in range(3):
        assert random_builds.fly(rig, seed, ".", stand_s=12)[1] == []


@pytest.mark.long
@pytest.mark.parametrize("rig", random_builds.RIGS)
def test_each_rig_flies_over_zeromq_as_in_process_and_replays(rig, plant, fly):
    address = plant("serve", rig)[1]
    summary = run_json(rig, "--fast", "--hardware", address, "--duration", 2)
    assert summary["final_true_error_deg"] == fly(rig, duration_s=2).final_true_error_deg
    assert "identical" in cli("replay", summary["log"]).stdout


@pytest.mark.long
def test_a_board_is_sent_duties_and_one_that_takes_torques_is_refused(plant):
    rig, turn = "one-wheel-turntable", "--set=target.euler_deg=[0,0,20]"
    log = load_log(run_json(rig, "--hardware=virtual", "--duration=3.5", turn, *PATIENT)["log"])
    assert rotation(log["truth"]["q"][-1]).as_rotvec(degrees=True)[2] == pytest.approx(20, abs=5)
    port = plant("board", rig, "--set", "wheels.drive=current")[1]
    refusal = cli("run", rig, "--hardware=serial", "--port", port, "--arm", status=2).stderr
    assert 'drives wheel1 by current, and wheels.drive is "voltage"' in refusal

"""Sensors that give plausible numbers, but wrong ones. Each run is judged by the plant's truth."""

import numpy as np
import pytest
from scipy.io import loadmat
from support import Bench, capture, cli, events, rotation, true_error_deg

from flightsw.config.loader import load_config
from flightsw.parts.part import rotors_of

pytestmark = pytest.mark.long

WHEELS, RIG, MEGA = "wheel-table", "ducted-fan-rig", "mega-wheel-table"
HOLD = {"target.euler_deg": [0, 0, 0]}
SILENT = {"sim.tachometer": {"noise_rad_s": 0, "quantum_rad_s": 0}}


def fill(result, rig):
    return (
        abs(result.log["truth"]["wheel_speed"]).max()
        / rotors_of(load_config(rig))[0].max_speed_rad_s
    )


def warnings(result):
    return " ".join(text for text in events(result.log) if text.startswith("warning"))


@pytest.mark.parametrize(
    ("rig", "fault", "settings"),
    [
        (RIG, "wheel_speed:stuck@2", {}),
        (RIG, "flywheel_speed:stuck@4.2", SILENT),
        (RIG, "flywheel_speed:stuck@9", {}),
        (WHEELS, "wheel3_speed:stuck@5", HOLD),
        (WHEELS, "wheel_speed:stuck@5", HOLD | SILENT | {"sim.body.com_offset_m": [1e-4, 0, 0]}),
        (WHEELS, "wheel2_speed:zero@0", {}),
    ],
)
def test_a_frozen_tachometer_is_named_and_its_wheel_stays_inside_the_limit(
    fly, rig, fault, settings
):
    result = fly(rig, settings, faults=[fault], duration_s=200)
    assert (result.outcome, "tachometer" in result.reason) == ("safety-stop", True)
    assert fill(result, rig) < 1


@pytest.mark.parametrize("fault", ["flywheel_speed:scale=0.4@0", "flywheel_speed:bias=-150@2"])
def test_a_tachometer_that_reads_low_does_not_defeat_the_limit(fly, fault):
    result = fly(RIG, {"flywheel.speed_rpm": 31300}, faults=[fault], duration_s=14)
    assert "flywheel" in warnings(result)
    assert 0.7 < fill(result, RIG) < 1


@pytest.mark.parametrize("quantum_rad_s", [0.25, 100])
@pytest.mark.parametrize("jump_rad_s", [-160, -300, -500])
def test_a_jump_from_a_still_reading_does_not_pass_for_one_count(fly, jump_rad_s, quantum_rad_s):
    still = {"sim.tachometer": {"noise_rad_s": 0, "quantum_rad_s": quantum_rad_s}}
    result = fly(RIG, still, faults=[f"flywheel_speed:bias={jump_rad_s}@2"], duration_s=12)
    assert fill(result, RIG) < 1
    assert quantum_rad_s > 1 or "tachometer" in result.reason + warnings(result)


@pytest.mark.parametrize("bias_rad_s", [0.08, -0.2, 0.6])
def test_a_gyro_that_shifts_cannot_tip_the_table_over(fly, bias_rad_s):
    result = fly(MEGA, faults=[f"gyro:bias={bias_rad_s}@6"])
    down = rotation(result.log["truth"]["q"]).apply([0, 0, 1])[:, 2]
    assert result.reason.startswith("sensors-disagree") and "gyro" in result.reason
    assert np.degrees(np.arccos(down.min())) < 30


def test_check_and_run_say_that_nothing_guards_yaw(fly):
    assert "nothing guards yaw" in cli("check", MEGA).stdout
    assert "nothing guards yaw" not in cli("check", WHEELS).stdout
    said = events(fly(MEGA, duration_s=0.5).log)
    assert any("nothing guards yaw" in text for text in said[: said.index("armed")])


@pytest.mark.parametrize("estimator", ["accel-mag", "filter-mag"])
@pytest.mark.parametrize("fault", ["bias=1e-5", "bias=-6e-6", "drift=3e-6"])
def test_a_magnet_is_named_and_does_not_swing_the_table(fly, estimator, fault):
    settings = HOLD | {"estimator.attitude": estimator}
    result = fly(WHEELS, settings, faults=[f"mag:{fault}@6"], duration_s=16)
    assert "magnetometer" in warnings(result)
    assert result.outcome == ("completed" if estimator == "filter-mag" else "safety-stop")
    assert true_error_deg(result.log)[1200:].max() < (15 if "drift" in fault else 1)


@pytest.mark.parametrize("observer_only", [False, True])
def test_an_attitude_that_jumps_does_not_jerk_the_rig(fly, observer_only):
    def torque_n_m(result):
        return abs(result.log["tick"]["torque"][1190:]).max()

    options = {"observer_only": observer_only, "duration_s": 7}
    lone = fly(WHEELS, HOLD, faults=["attitude:swap@6+0.005"], **options)
    assert (lone.outcome, "dropped" in warnings(lone)) == ("completed", True)
    assert torque_n_m(lone) < 0.03
    lasting = fly(WHEELS, HOLD, faults=["attitude:bias=0.07@6"], **options)
    assert "the attitude sensor jumped by 7°" in lasting.reason
    assert torque_n_m(lasting) < 0.03


@pytest.mark.parametrize(("rate_hz", "loop_hz"), [(30, 1000), (20, 200), (500, 500)])
def test_the_observer_follows_a_slow_or_noisy_sensor(fly, rate_hz, loop_hz):
    settings = {"sim.attitude": {"rate_hz": rate_hz, "noise_deg": 0.3}, "loop.rate_hz": loop_hz}
    result = fly(WHEELS, settings, observer_only=True)
    assert (result.exit_status, warnings(result)) == (0, "")


def test_a_faster_loop_is_not_advised_for_a_late_sensor():
    assert "loop.rate_hz" not in (said := cli("check", WHEELS, "--set=loop.delay_s=0.2").stdout)
    assert "Lower the gains with bandwidth_rad_s = " in said


def test_vibration_that_hides_gravity_is_named(fly):
    settings = {"estimator.attitude": "accel-mag", "sim.accel.vibration_m_s2": 20}
    settings["sim.mag.noise_t"] = 1e-7
    assert "accelerometer" in fly(RIG, settings, observer_only=True).reason


@pytest.mark.parametrize("gap_s", [0.1, 1.5])
def test_a_target_that_creeps_or_steps_a_little_does_not_hide_lost_control(fly, gap_s):
    rows = [{"time_s": t, "euler_deg": [0, 0, 0.2 * t]} for t in np.arange(0, 20, gap_s)]
    steps = {"target": {"schedule": rows, "max_rate_rad_s": None, "max_accel_rad_s2": None}}
    result = fly(RIG, steps, faults=["vane2:stuck-on@3"])
    assert result.reason.startswith("lost-control")
    assert 0.005 * (true_error_deg(result.log) > 20)[result.log["tick"]["mode"] == 1].sum() < 1


def test_a_rig_that_never_sets_out_for_a_step_has_lost_control(fly):
    step = {"target": {"euler_deg": [0, 0, 90], "max_rate_rad_s": None, "max_accel_rad_s2": None}}
    assert fly(WHEELS, step).outcome == "completed"
    feeble = {
        "sim.body.inertia_kg_m2": [300, 300, 300],
        "sim.wheels.inertia_kg_m2": 1.0,
        "allocation.detect_failures": False,
        "sim.initial.rate_rad_s": [0, 0, 0],
    }
    assert fly(WHEELS, step | feeble).reason.startswith("lost-control")


@pytest.mark.parametrize(
    ("rig", "settings", "strength"),
    [
        (WHEELS, {"sim.faults": ["wheel4:weak=0.4@1"]}, 0.4),
        ("thruster-table", {"sim.thrusters.thrust_n": 0.2}, 0.5),
        (WHEELS, {"sim.wheels.viscous_n_m_s": 2e-4}, None),
    ],
)
def test_weak_parts_get_their_figure_and_stay_in_use(fly, rig, settings, strength):
    result = fly(rig, settings)
    assert {part["fault"] for part in result.failed_parts} == {"weak"}
    for part in result.failed_parts if strength else []:
        assert part["strength"] == pytest.approx(strength, abs=0.12)
    assert result.final_true_error_deg < 1


@pytest.mark.parametrize(
    ("name", "is_disturbed"),
    [("02_undisturbed_slow_rotation_B", False), ("30_disturbed_stationary_magnet_C", True)],
)
def test_the_broad_recordings_draw_a_warning_only_for_their_magnet(name, is_disturbed):
    """BROAD is by D. Laidig, M. Caruso, A. Cereatti and T. Seel, CC BY 4.0."""
    data = loadmat(capture(f"broad_{name}.mat"))
    settings = {
        "estimator": {"attitude": "filter-mag", "mounting_euler_deg": [180, 0, 0]},
        "loop.rate_hz": data["sampling_rate"].item(),
        "safety": {"max_rate_rad_s": 50, "max_tilt_deg": 180},
    }
    bench = Bench("papers/tomic", settings)
    for gyro, accel, mag in zip(data["imu_gyr"], data["imu_acc"], data["imu_mag"], strict=True):
        bench.sample.device_ns += bench.config.period_ns
        bench.step(attitude=None, gyro=gyro, accel=accel, mag=1e-6 * mag)
    said = bench.tick.supervisor.events
    assert any("magnetometer" in text for text in said) if is_disturbed else said == []

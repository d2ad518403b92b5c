"""Quadrotors, single ducts, real ESCs and measured thrust, judged by the plant's truth."""

from pathlib import Path

import mujoco
import numpy as np
import pytest
import random_layouts
from support import PATIENT, cli, events, rotation, run_json, true_error_deg

from flightsw import ConfigError, hal, load_log
from flightsw.config.loader import from_table, load_config
from flightsw.vehicle import Vehicle
from sim_plant.physics.plant import Plant

QUAD = "quadrotor-stand"
CURVE_US, CURVE_GF = [1300, 1498, 1696, 1960], [19, 47, 88, 146]
CURVE = [[us, 0.00980665 * gf] for us, gf in zip(CURVE_US, CURVE_GF, strict=True)]
SMALL = {"fans.max_thrust_n": 1.4, "fans.collective_n": 2.8}
RIGHT_ANGLES = {
    "loop": {"duration_s": 16},
    "body": {"inertia_kg_m2": [0.02, 0.03, 0.03], "free_axes": ["y", "z"], "mass_kg": 1},
    "fans": {
        "positions_m": [[0.2, 0, 0], [-0.2, 0, 0]],
        "directions": [[0, 0, -1], [0, 1, 0]],
        "spins": [1, 1],
        "max_thrust_n": 2,
    },
}


@pytest.mark.long
def test_a_slice_of_the_random_layouts():
    endings = {ending for seed in range(40) for ending in random_layouts.check(seed)}
    assert {"linear: tilt", "not linear: yaw", "not linear: least squares"} <= endings


def test_the_quadrotors_mixing_and_motion_agree_with_mujoco():
    """MuJoCo knows only where each rotor is, so its torques owe nothing to our mixing."""
    ideal = {"lag_s": 0, "rotor_momentum_n_m_s": 0, "start_s": 0}
    body = {"com_offset_m": [0, 0, 0.004], "drag_n_m_s": 0}
    config = load_config(
        QUAD, {"sim.fans": ideal, "sim.body": body, "sim.initial.euler_deg": [0, 0, 0]}
    )
    fans, shift = config.fans, 1.3 * 0.004**2
    places = [" ".join(map(str, position)) for position in fans.positions_m]
    sites = [f'<site name="s{i}" pos="{place}"/>' for i, place in enumerate(places)]
    motors = [
        f'<motor site="s{i}" gear="0 0 -1 0 0 {-0.016 * s}"/>' for i, s in enumerate(fans.spins)
    ]
    model = mujoco.MjModel.from_xml_string(
        f"""<mujoco><option integrator="RK4" timestep="1e-4" gravity="0 0 9.80665"/><worldbody>
        <body><joint type="ball"/>{"".join(sites)}
        <inertial pos="0 0 0.004" mass="1.3" diaginertia="{0.022 - shift} {0.022 - shift} 0.04"/>
        </body></worldbody><actuator>{"".join(motors)}</actuator></mujoco>"""
    )
    plant, data, rng = Plant(config), mujoco.MjData(model), np.random.default_rng(0)
    allocator, thrusts = fans.allocator(config, list("xyz")), [0.0] * 4
    for step in range(1, 31):
        torque = rng.uniform(-0.04, 0.04, 3)
        allocator.allocate((0.0, 0.0, -12.0), tuple(torque.tolist()), thrusts)
        plant.command(1, thrusts)
        plant.advance(step * 100_000_000)
        data.ctrl[:] = thrusts
        mujoco.mj_step(model, data, 1000)
        assert data.qfrc_actuator == pytest.approx(torque, abs=1e-9)
    assert np.linalg.norm(data.qvel) > 0.2
    assert plant.body.rate_rad_s == pytest.approx(data.qvel, abs=1e-7)
    assert rotation(plant.body.q).approx_equal(rotation(data.qpos), atol=1e-7)


def test_the_quadrotor_flies_on_its_encoders_alone(fly):
    result = fly(QUAD)
    assert Vehicle(load_config(QUAD)).names == ["fan1", "fan2", "fan3", "fan4"]
    assert (result.exit_status, result.warnings) == (0, [])
    assert true_error_deg(result.log)[-1] < 1
    sample = result.log["sample"]
    assert (sample["gyro_ns"] < 0).all()
    counts = rotation(sample["attitude"]).as_euler("xyz") / (2 * np.pi / 8192)
    assert counts == pytest.approx(counts.round(), abs=1e-6)


def test_a_coarse_encoder_steps_its_angles(fly):
    log = fly("wheel-table", {"sim.attitude": {"noise_deg": 0, "quantum_deg": 10}}).log
    yaws_deg = rotation(log["sample"]["attitude"][5:]).as_euler("xyz", degrees=True)[:, 2]
    assert yaws_deg / 10 == pytest.approx((yaws_deg / 10).round(), abs=1e-6)
    assert np.ptp(yaws_deg) >= 30


def test_two_rotors_at_right_angles_fly_once_gravity_pulls_the_other_way(fly):
    with pytest.raises(ConfigError, match=r"both ways.*com_offset_m"):
        from_table(RIGHT_ANGLES, {})
    pair = {
        "fans.positions_m": [[0.2, 0, 0], [-0.2, 0, 0], [-0.2, 0, 0]],
        "fans.directions": [[0, 0, -1], [0, 1, 0], [0, -1, 0]],
        "fans.spins": [1, 1, -1],
    }
    reaction = {"fans.torque_per_thrust_m": 0.1, "fans.spins": [-1, 1]}
    goal = {"body.com_offset_m": [0.015, 0, 0.002], "target.euler_deg": [0, 5, 20]}
    goal |= {"sim.body.stop_tilt_deg": 20, "sim.initial.euler_deg": [0, -20, 0]}
    for layout in (pair, reaction):
        result = fly(RIGHT_ANGLES, layout | goal)
        assert result.outcome == "completed" and result.final_true_error_deg < 1


@pytest.mark.long
@pytest.mark.parametrize("rig", ["ducted-fan-rig", QUAD])
def test_escs_may_start_anywhere_within_two_seconds(fly, rig):
    fans, rng = load_config(rig).fans, np.random.default_rng(0)
    starts = [*(2 * np.eye(4)), *(2 - 2 * np.eye(4)), [2, 2, 0, 0], *rng.uniform(0, 2, (6, 4))]
    for seed, start_s in enumerate(starts):
        result = fly(rig, {"sim.fans.start_s": start_s, "sim.seed": seed}, duration_s=6.5)
        tick, names = result.log["tick"], Vehicle(load_config(rig)).names
        thrusts = tick["output"][tick["arming"] > 0][:, ["fan" in name for name in names]]
        assert (result.outcome, result.failed_parts) == ("completed", []), start_s
        assert thrusts.min() >= fans.idle * fans.max_thrust_n
        assert thrusts[0].max() < 0.06 * fans.max_thrust_n
        assert true_error_deg(result.log)[-1] < 3


def test_the_law_and_the_flywheel_wait_for_the_fans(fly):
    log = fly("ducted-fan-rig", faults=["fan1:dead@0+2"], duration_s=5).log
    tick, truth = log["tick"], log["truth"]
    began = np.argmax(tick["controlling"])
    assert truth["fan_thrust"][began].sum() == pytest.approx(80, rel=0.05)
    assert not tick["output"][:began, 0].any() and tick["output"][-1, 0] > 0


@pytest.mark.parametrize(
    "text",
    [
        "pulse_us,thrust_gf\n1300,19\n1498,47\n1696,88\n1960,146\n",
        "ESC signal (µs);Thrust (kgf)\r\n1960;0,146\r\n1696;0,088\r\n1498;0,047\r\n1300;0,019\r\n",
        "Time (s),ESC signal (µs),Torque (N·m),Thrust (N),Voltage (V)\n"
        + "".join(f"{i},{us},0.01,{-n},11.1\n" for i, (us, n) in enumerate(CURVE * 2)),
    ],
)
def test_a_thrust_stands_file_is_read(text):
    Path("thrust.csv").write_text(text, newline="")
    table = load_config(QUAD, SMALL | {"fans.thrust_table": "thrust.csv"}).fans.thrust_table
    assert np.array(table) == pytest.approx(np.array(CURVE))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("pulse,thrust\n1300,19\n1960,146\n", "newtons or grams"),
        ("pulse_us,thrust_gf\n30,19\n96,146\n", "no ESC's pulse"),
        ("pulse_us,thrust_gf\n1300,19\n1500,90\n1700,40\n1960,146\n", "falls"),
        ("pulse_us,thrust_gf\n1300,19\n1500,47\n", "measure further"),
    ],
)
def test_a_thrust_table_that_cannot_be_right_is_refused(text, words):
    Path("thrust.csv").write_text(text)
    with pytest.raises(ConfigError, match=words):
        load_config(QUAD, SMALL | {"fans.thrust_table": "thrust.csv"})


@pytest.mark.long
def test_a_maestro_sends_the_measured_pulse_for_each_thrust(start):
    h = start(QUAD, SMALL | {"fans.thrust_table": CURVE, "maestro": {"timeout_s": 1}})
    wanted_us = [*CURVE_US[:3], CURVE_US[0]]
    h.drive(thrusts_n := [CURVE[i][1] for i in (0, 1, 2, 0)])
    h.until(lambda: h.twin.pins[3].target > 4 * 1100, thrusts_n)  # the first commands are at idle
    assert [pin.target / 4 for pin in h.twin.pins[:4]] == pytest.approx(wanted_us, abs=0.3)


def test_a_sagging_battery_is_reported_and_the_vehicle_keeps_its_height(fly):
    sagging = {"sim.fans": {"battery_j": 1.1e5, "empty_voltage_ratio": 0.8}}
    result, full = fly("ducted-fan-flight", sagging, log="a.ulg"), fly("ducted-fan-flight")
    truth, tick = result.log["truth"], result.log["tick"]
    share = truth["fan_thrust"][-400:].sum() / tick["output"][-400:, 1:5].sum()
    assert share < 0.85 and tick["fan_strength"][-1] == pytest.approx(share, abs=0.06)
    assert "Charge the battery" in " ".join(events(result.log))
    assert "battery" not in " ".join(events(full.log))
    assert truth["position"][-1, 2] == pytest.approx(full.log["truth"]["position"][-1, 2], abs=2)


@pytest.mark.long
@pytest.mark.parametrize("rig", [QUAD, "single-duct", "planar-platform"])
def test_each_rig_flies_on_each_back_end_and_replays(rig, plant, fly):
    assert fly(rig).exit_status == 0
    assert "identical" in cli("replay", "run.ulg").stdout
    remote = fly(rig, hardware=plant("serve", rig)[1], duration_s=7, log="remote.ulg").log
    assert (
        remote["tick"]["output"]
        == load_log("run.ulg")["tick"]["output"][: len(remote["tick"]["q"])]
    ).all()
    log = load_log(run_json(rig, "--hardware", "virtual", "--duration", 7, *PATIENT)["log"])
    assert log["truth"]["status"][-5] == hal.DRIVING and np.median(true_error_deg(log)[-200:]) < 3
    assert "identical" in cli("replay", log.path).stdout

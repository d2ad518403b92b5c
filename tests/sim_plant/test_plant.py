import mujoco
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import rotation

from flightsw import hal
from flightsw.config.loader import load_config
from sim_plant.physics.plant import Plant

INERTIA = np.array([[0.22, 0.01, -0.02], [0.01, 0.24, 0.015], [-0.02, 0.015, 0.28]])
AXES = np.array([[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]]) / np.sqrt(3)
ROTOR = 1.5e-3
MS = 1_000_000


def make_plant(**overrides):
    base = {
        "body.inertia_kg_m2": INERTIA,
        "sim.body.com_offset_m": [0, 0, 0],
        "sim.initial.rate_rad_s": [0.3, -0.2, 0.4],
        "sim.initial.wheel_speed_rad_s": [30, -10, 5, 20],
    }
    changes = {key.replace("__", "."): value for key, value in overrides.items()}
    return Plant(load_config("wheel-table", base | changes))


def still_plant(**overrides):
    rest = {"sim__initial__rate_rad_s": [0, 0, 0], "sim__initial__wheel_speed_rad_s": 0}
    return make_plant(**rest | overrides)


def drive(plant, torques, milliseconds):
    for _ in range(milliseconds):
        plant.command(1, [float(torque) for torque in torques])
        plant.advance(plant.time_ns + MS)


def speeds(plant):
    return np.array([rotor.speed_rad_s for rotor in plant.body.rotors])


def world_momentum(plant):
    body = INERTIA @ plant.body.rate_rad_s + ROTOR * speeds(plant) @ AXES
    return rotation(plant.body.q).apply(body)


def mujoco_table(offset_m, step_s):
    """The same table, as a hub on a ball joint and four thin discs on hinges."""
    hub = INERTIA - 10 * (offset_m @ offset_m * np.eye(3) - np.outer(offset_m, offset_m))
    wheels = ""
    for axis in AXES:
        hub = hub - ROTOR * (0.6 * np.eye(3) + 0.4 * np.outer(axis, axis))
        wheels += f"""<body zaxis="{" ".join(map(str, axis))}"><joint axis="0 0 1" damping="1e-5"/>
            <inertial pos="0 0 0" mass="1e-3" diaginertia="{0.6 * ROTOR} {0.6 * ROTOR} {ROTOR}"/>
            </body>"""
    # MuJoCo's own diagonalisation is good to only about 1e-7, so it is given principal axes.
    moments, frame = np.linalg.eigh(hub)
    frame *= np.linalg.det(frame)
    turn = Rotation.from_matrix(frame).as_quat(scalar_first=True)
    words = [" ".join(map(str, values)) for values in (offset_m, turn, moments)]
    return mujoco.MjModel.from_xml_string(
        f"""<mujoco><option integrator="RK4" timestep="{step_s}" gravity="0 0 9.80665"/>
        <worldbody><body><joint type="ball"/>
        <inertial pos="{words[0]}" mass="10" quat="{words[1]}" diaginertia="{words[2]}"/>
        {wheels}</body></worldbody></mujoco>"""
    )


@pytest.mark.parametrize(("offset_m", "substeps"), [([0, 0, 0], 1), ([2e-4, -1e-4, 5e-4], 10)])
def test_agrees_with_mujoco_after_ten_seconds(offset_m, substeps):
    # MuJoCo's attitude update is second order, so under gravity it needs the shorter step.
    plant = make_plant(
        sim__body__com_offset_m=offset_m, wheels__coulomb_n_m=0, sim__wheels__lag_s=0
    )
    model = mujoco_table(np.array(offset_m, dtype=float), 1e-3 / substeps)
    data = mujoco.MjData(model)
    data.qpos[:4], data.qvel[:] = plant.body.q, [*plant.body.rate_rad_s, *speeds(plant)]
    for torques in np.random.default_rng(0).uniform(-0.02, 0.02, (100, 4)):
        drive(plant, torques, 100)
        data.qfrc_applied[3:] = torques
        mujoco.mj_step(model, data, 100 * substeps)
    assert abs(data.qvel[:3] - plant.body.rate_rad_s).max() < 1e-8
    assert abs(data.qvel[3:] - speeds(plant)).max() < 1e-8


def test_conserves_momentum_through_friction_sticking_and_lag():
    plant, stuck = make_plant(wheels__coulomb_n_m=0.01), 0
    before = world_momentum(plant)
    for torques in np.random.default_rng(1).uniform(-0.02, 0.02, (50, 4)):
        drive(plant, torques, 200)
        stuck += sum(speeds(plant) == 0)
    assert stuck > 0
    assert abs(world_momentum(plant) - before).max() < 1e-10


def test_a_wheel_sticks_until_breakaway_and_coasts_to_a_dead_stop():
    plant = still_plant()
    drive(plant, [1.3 * 8e-4, 0, 0, 0], 500)
    assert not speeds(plant).any()
    drive(plant, [1.5 * 8e-4, 0, 0, 0], 1000)
    assert speeds(plant)[0] == pytest.approx(0.5 * 8e-4 / ROTOR, rel=0.05)
    drive(plant, [0] * 4, 1000)
    assert not speeds(plant).any()


def test_a_motor_lags_and_keeps_its_drivers_limits():
    plant = still_plant(sim__wheels__lag_s=0.05, sim__wheels__cutoff_speed_rad_s=20)
    drive(plant, [5, 0, 0, 0], 50)
    assert plant.body.rotors[0].motor_n_m == pytest.approx(0.1 * (1 - np.exp(-1)), rel=0.01)
    drive(plant, [5, 0, 0, 0], 2000)
    assert 19.9 < speeds(plant)[0] < 20 + 0.1 * 0.05 / ROTOR


def test_disturbances_act_in_their_window():
    push = {"torque_n_m": [0, 0, 2], "start_s": 0.1, "end_s": 0.4}
    wave = {"torque_n_m": [0, 0, 1], "frequency_rad_s": [0, 0, 3]}
    overrides = {"sim.initial.rate_rad_s": [0, 0, 0], "sim.disturbances": [push, wave]}
    plant = Plant(load_config("papers/tawfik", overrides))
    plant.advance(1000 * MS)
    assert plant.body.rate_rad_s[2] == pytest.approx((2 * 0.3 + (1 - np.cos(3)) / 3) / 20)


def gyro_readings(plant, count, period_ms=1):
    rows = []
    for _ in range(count):
        plant.advance(plant.time_ns + period_ms * MS)
        rows.append(plant.readings(plant.sensors).get(hal.GYRO, [np.nan] * 3))
    return np.array(rows)


def test_noise_bias_and_quantisation_are_as_configured_and_seeded():
    rows = gyro_readings(still_plant(), 3000)
    assert rows.std(axis=0) == pytest.approx([1e-3] * 3, rel=0.06)
    assert rows.mean(axis=0) == pytest.approx([3e-4, -2e-4, 4e-4], abs=7e-5)
    assert rows / 1.3e-4 == pytest.approx(np.round(rows / 1.3e-4))
    assert (gyro_readings(still_plant(), 50) == rows[:50]).all()
    assert (gyro_readings(still_plant(sim__seed=2), 50) != rows[:50]).any()


def test_bias_walks_with_the_root_of_time():
    gyro = {"noise_rad_s": 0, "quantum_rad_s": 0, "hourly_walk_rad_s": 0.6}
    steps = np.diff(gyro_readings(still_plant(sim__gyro=gyro), 1000, period_ms=4), axis=0)
    assert steps.std() == pytest.approx(0.6 * np.sqrt(0.004 / 3600), rel=0.05)


def test_a_sensor_keeps_its_own_rate_and_delay():
    perfect = {"noise_rad_s": 0, "quantum_rad_s": 0, "hourly_walk_rad_s": 0, "bias_rad_s": [0] * 3}
    prompt = gyro_readings(make_plant(sim__gyro=perfect), 100)
    slow = gyro_readings(make_plant(sim__gyro=perfect | {"rate_hz": 50, "delay_s": 0.007}), 100)
    assert list(np.flatnonzero(np.isfinite(slow[:, 0])) + 1) == [7, 27, 47, 67, 87]
    assert (slow[26::20] == prompt[19:80:20]).all()


def test_accelerometer_and_magnetometer_see_the_world_in_body_axes():
    plant = still_plant(sim__initial__euler_deg=[20, -10, 70])
    readings, to_world = plant.readings(plant.sensors), rotation(plant.body.q).apply
    assert to_world(readings[hal.ACCEL]) == pytest.approx([0, 0, -9.81], abs=0.1)
    assert to_world(readings[hal.MAG]) == pytest.approx([20e-6, 0, 45e-6], abs=1e-6)

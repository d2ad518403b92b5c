"""Axles, gimbals, top-heavy rigs and cheap motors, against MuJoCo and closed forms."""

import mujoco
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import rotation

from flightsw import hal
from flightsw.config.loader import load_config
from sim_plant.physics.plant import Plant

SKEWED = [[0.22, 0.01, -0.02], [0.01, 0.24, 0.015], [-0.02, 0.015, 0.28]]
SMOOTH = {"wheels.coulomb_n_m": 0, "sim.wheels.lag_s": 0, "sim.held_until_armed": False}
SMOOTH |= {"sim.wheels.dead_band": 0, "sim.wheels.imbalance_kg_m": 0}
TABLE = {
    "body.inertia_kg_m2": SKEWED,
    "body.com_offset_m": [2e-3, -1e-3, 5e-3],
    "sim.body.com_offset_m": [2e-3, -1e-3, 5e-3],
    "sim.body.drag_n_m_s": 0.01,
    "sim.initial.euler_deg": [30, -20, 50],
    "sim.initial.rate_rad_s": [0.9, -0.7, 1.1],
    "sim.initial.wheel_speed_rad_s": [30, -10, 5, 20],
    "target.euler_deg": [0, 0, 0],
}
FALLING = {"sim.body.stop_tilt_deg": 170}


def words(values):
    return " ".join(map(str, np.ravel(values)))


def drive(plant, commands, seconds):
    for _ in range(round(seconds / 0.05)):
        plant.command(1, [float(command) for command in commands])
        plant.advance(plant.time_ns + 50_000_000)


def speeds(plant):
    return np.array([rotor.speed_rad_s for rotor in plant.body.rotors])


def twin(plant, config, step_s):
    """A hub on hinges or a ball, with thin discs. A voltage motor is a torque and a damper."""
    mass, offset = config.body.mass_kg, np.array(config.body.com_offset_m)
    hub = plant.body.inertia_kg_m2 - mass * (offset @ offset * np.eye(3) - np.outer(offset, offset))
    discs, drag = "", plant.body.drag_n_m_s[0]
    for wheel in plant.vehicle.wheels:
        spin = wheel.inertia_kg_m2
        hub = hub - spin * (0.5 * np.eye(3) + 0.5 * np.outer(wheel.axis, wheel.axis))
        discs += f"""<body zaxis="{words(wheel.axis)}">
            <joint axis="0 0 1" damping="{wheel.viscous_n_m_s + wheel.back_emf_n_m_s}"/>
            <inertial pos="0 0 0" mass="1e-3" diaginertia="{spin / 2} {spin / 2} {spin}"/></body>"""
    moments, frame = np.linalg.eigh(hub)
    turn = Rotation.from_matrix(frame * np.linalg.det(frame)).as_quat(scalar_first=True)
    hinges = [np.eye(3)["xyz".index(axis)] for axis in reversed(config.body.free_axes)]
    joints = "".join(f'<joint axis="{words(axis)}" damping="{drag}"/>' for axis in hinges)
    return mujoco.MjModel.from_xml_string(
        f"""<mujoco><option integrator="RK4" timestep="{step_s}" gravity="0 0 9.80665"/>
        <worldbody><body>{joints if len(hinges) < 3 else f'<joint type="ball" damping="{drag}"/>'}
        <inertial pos="{words(offset)}" mass="{mass}" quat="{words(turn)}"
        diaginertia="{words(moments)}"/>{discs}</body></worldbody></mujoco>"""
    )


@pytest.mark.parametrize(
    ("rig", "changes", "seconds"),
    [
        *[
            ("wheel-table", TABLE | {"body.free_axes": list(a)}, 2)
            for a in ["y", "z", "xy", "xz", "yz"]
        ],
        ("wheel-pendulum", FALLING | {"body.inertia_kg_m2": [0.0056, 0.0055, 0.0006]}, 0.5),
        ("balancing-cube", FALLING, 0.5),
    ],
)
def test_agrees_with_mujoco(rig, changes, seconds):
    config = load_config(rig, SMOOTH | changes)
    plant, free = Plant(config), ["xyz".index(axis) for axis in reversed(config.body.free_axes)]
    body, step_s, n = plant.body, 1e-3 if len(free) < 3 else 2e-5, len(free)
    data = mujoco.MjData(model := twin(plant, config, step_s))

    def hinge_axes():
        mujoco.mj_forward(model, data)
        return rotation(data.xquat[1]).inv().apply(data.xaxis[:n]) if n < 3 else np.eye(3)

    data.qpos[: n + (n == 3)] = rotation(body.q).as_euler("xyz")[free] if n < 3 else body.q
    data.qvel[:] = [*hinge_axes() @ body.rate_rad_s, *speeds(plant)]
    full = np.array([channel.high for channel in plant.vehicle.channels])
    full_n_m = np.array([wheel.max_torque_n_m for wheel in plant.vehicle.wheels])
    start = rotation(body.q)
    for shares in np.random.default_rng(0).uniform(-0.2, 0.2, (round(seconds / 0.1), len(full))):
        drive(plant, shares * full, 0.1)
        data.qfrc_applied[n:] = shares * full_n_m
        mujoco.mj_step(model, data, round(0.1 / step_s))
    errors = [
        abs(data.qvel[:n] @ hinge_axes() - body.rate_rad_s).max(),
        abs(data.qvel[n:] - speeds(plant)).max(),
        (rotation(data.xquat[1]).inv() * rotation(body.q)).magnitude(),
    ]
    assert max(errors) < 1e-8
    assert (start.inv() * rotation(body.q)).magnitude() > 0.1


def turntable(**changes):
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return Plant(load_config("one-wheel-turntable", SMOOTH | {"sim.body.drag_n_m_s": 0} | changes))


@pytest.mark.parametrize(
    ("duty", "dead_band", "supply"), [(1, 0, 1), (-0.6, 0.2, 1), (1, 0.2, 0.8)]
)
def test_a_voltage_motor_spins_up_as_its_closed_form_says(duty, dead_band, supply):
    plant = turntable(
        sim__wheels__dead_band=dead_band, wheels__rated_v=12, sim__wheels__supply_v=12 * supply
    )
    no_load_rad_s, reduced_kg_m2 = 5000 * np.pi / 30, 6e-5 * (1 - 6e-5 / 0.003)
    top_rad_s = supply * no_load_rad_s * np.sign(duty) * (abs(duty) - dead_band) / (1 - dead_band)
    for time_s in (0.5, 1.0, 1.5):
        drive(plant, [duty], 0.5)
        left = np.exp(-time_s * 0.02 / no_load_rad_s / reduced_kg_m2)
        assert speeds(plant)[0] == pytest.approx(top_rad_s * (1 - left), rel=1e-9)


def test_a_duty_in_the_dead_band_does_nothing_zero_brakes_and_a_stop_coasts():
    plant = turntable(sim__wheels__dead_band=0.2)
    drive(plant, [0.19], 0.1)
    assert speeds(plant)[0] == 0
    for brakes, arming, slows in [(False, 1, True), (False, 0, False), (True, 0, True)]:
        plant = turntable(
            sim__initial__wheel_speed_rad_s=300, sim__wheels__brakes_when_stopped=brakes
        )
        plant.command(arming, [0.0])
        plant.advance(100_000_000)
        assert speeds(plant)[0] == pytest.approx(281.1 if slows else 300, abs=0.1)


def test_a_speed_drive_ramps_at_its_most_torque_and_then_holds():
    plant = turntable(wheels__drive="speed", wheels__max_torque_n_m=0.006)
    drive(plant, [50], 0.2)
    assert speeds(plant)[0] == pytest.approx(0.2 * 0.006 / 6e-5 / 0.98, rel=1e-6)
    drive(plant, [50], 0.5)
    assert speeds(plant)[0] == pytest.approx(50, rel=1e-6)


def test_a_heavy_spot_shakes_the_body_by_its_force_times_its_arm():
    spot = {"sim__wheels__imbalance_kg_m": 1e-4, "sim__wheels__positions_m": [[0.1, 0, 0]]}
    plant, rates = turntable(**spot, sim__initial__wheel_speed_rad_s=200), []
    for step in range(1, 200):
        plant.advance(step * 1_000_000)
        rates.append(plant.body.rate_rad_s[2])
    assert np.ptp(rates) / 2 == pytest.approx(1e-4 * 200 * 0.1 / (0.003 - 6e-5), rel=0.01)


def test_an_accelerometer_off_the_axle_feels_the_turn():
    plant = turntable(sim__accel={"position_m": [0.1, 0, 0], "noise_m_s2": 0, "delay_s": 0})
    drive(plant, [-1], 0.5)
    rate, accel = plant.body.rate_rad_s[2], -plant.body.rotors[0].torque_n_m() / (0.003 - 6e-5)
    felt = plant.readings(plant.sensors)[hal.ACCEL]
    shaking = 2 * (speeds(plant)[0] / 523.6) ** 2
    assert felt == pytest.approx([-0.1 * rate**2, 0.1 * accel, -9.80665], abs=shaking + 0.01)
    assert shaking < 0.4 * 0.1 * accel < 0.4 * 0.1 * rate**2

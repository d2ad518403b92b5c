import math

import mujoco
import numpy as np
import pytest
from scipy import signal
from scipy.optimize import minimize
from support import at, cli, rotation, true_error_deg

from flightsw.config.loader import load_config
from sim_plant.physics.actuators import Load
from sim_plant.physics.air import Atmosphere
from sim_plant.physics.plant import Plant

HOVER = np.array([0, 0, -108.0, 0, 0, 0])
ARMS = np.array([[0.4, 0, 0.1], [0, 0.4, 0.1], [-0.4, 0, 0.1], [0, -0.4, 0.1]])
ACROSS = np.array([[0, 1, 0], [-1, 0, 0], [0, -1, 0], [1, 0, 0]])
LIMITS = [(0, 50)] * 4 + [(-math.radians(30), math.radians(30))] * 4
MS = 1_000_000


def wrench(commands):
    thrust, vane = np.reshape(commands, (2, 4, 1))
    forces = thrust * (np.cos(vane) * [0, 0, -1] + np.sin(vane) * ACROSS)
    reaction = [0, 0, -0.015 * thrust[:, 0] @ [1, -1, 1, -1]]
    return np.concatenate([forces.sum(axis=0), np.cross(ARMS, forces).sum(axis=0) + reaction])


def authority(direction):
    """How far from hover the true actuators reach in this direction."""
    reach = {
        "type": "eq",
        "fun": lambda x: wrench(x[:8] * [*[50] * 4, *[1] * 4]) - HOVER - 50 * x[8] * direction,
    }
    bounds = [(0, 1)] * 4 + LIMITS[4:] + [(0, None)]
    best = minimize(
        lambda x: -x[8], [0.54] * 4 + [0] * 5, bounds=bounds, constraints=reach, method="SLSQP"
    )
    assert best.success
    return 50 * best.x[8]


@pytest.fixture
def allocate():
    config = load_config("ducted-fan-flight")
    allocator = config.fans.allocator(config, list("xyz"), 1)

    def commands(demand):
        outputs = [0.0] * 9
        allocator.allocate(tuple(demand[:3].tolist()), tuple(demand[3:].tolist()), outputs)
        assert all(low <= x <= high for x, (low, high) in zip(outputs[1:], LIMITS, strict=True))
        return outputs[1:]

    return commands


def test_any_demand_up_to_80_percent_of_authority_is_met(allocate):
    rng = np.random.default_rng(0)
    for direction in [
        *np.eye(6),
        *-np.eye(6),
        *rng.normal(size=(60, 6)) * [1, 1, 1, 0.4, 0.4, 0.4],
    ]:
        for part in (0.3, 0.8):
            demand = HOVER + part * authority(direction) * direction
            assert wrench(allocate(demand)) == pytest.approx(demand, abs=1e-6)


def test_rounding_does_not_choose_between_equally_good_commands(allocate):
    rng = np.random.default_rng(0)
    for _ in range(400):
        demand = HOVER + rng.normal(size=6) * [15, 15, 15, 8, 8, 5]
        nearby = demand + 1e-7 * rng.normal(size=6)
        assert allocate(nearby) == pytest.approx(allocate(demand), abs=1e-4)


def test_roll_and_pitch_come_first(allocate):
    rng = np.random.default_rng(1)
    for _ in range(100):
        demand = rng.uniform(-1, 1, 6) * [200, 200, 0, 12, 12, 100] + [
            0,
            0,
            -rng.uniform(0, 400),
            0,
            0,
            0,
        ]
        assert wrench(allocate(demand))[3:5] == pytest.approx(demand[3:5], abs=1e-6)


def test_no_demand_passes_a_limit(allocate):
    rng = np.random.default_rng(2)
    for _ in range(300):
        allocate(rng.normal(size=6) * 10.0 ** rng.uniform(-9, 15, 6) * rng.integers(0, 2, 6))


def calm(config="ducted-fan-rig", **overrides):
    base = {"sim.air": None, "sim.body.com_offset_m": [0, 0, 0], "flywheel.viscous_n_m_s": 0}
    return Plant(
        load_config(config, base | {k.replace("__", "."): v for k, v in overrides.items()})
    )


def test_free_precession():
    plant = calm(
        body__inertia_kg_m2=[0.59, 0.9, 1.15],
        sim__initial={"rate_rad_s": [0.01, 0, 0], "wheel_speed_rad_s": 3000},
    )
    rates = []
    for step in range(1, 10_000):
        plant.advance(step * MS)
        rates.append(plant.body.rate_rad_s[0])
    half_period_s = np.diff(np.flatnonzero(np.diff(np.sign(rates)))).mean() / 1000
    assert np.pi / half_period_s == pytest.approx(7.84e-4 * 3000 / np.sqrt(0.59 * 0.9), rel=0.01)


def test_fans_lag_and_vanes_keep_their_rate():
    plant = calm()
    plant.command(1, [0.0] + [50.0] * 4 + [9.0] * 4)
    plant.advance(30 * MS)
    thrust, vane = plant.truth()[-8], plant.truth()[-1]
    assert thrust == pytest.approx(50 * (1 - np.exp(-1)) ** 2, rel=0.03)
    assert vane == pytest.approx(np.radians(300) * 0.03)
    plant.advance(290 * MS)
    assert plant.truth()[-1] == pytest.approx(np.radians(30), rel=1e-3)


def test_fan_rotors_trade_momentum_with_the_body():
    plant = calm(fans__spins=[1, 1, 1, 1], fans__torque_per_thrust_m=0)
    plant.command(1, [0.0] + [50.0] * 4 + [0.0] * 4)
    plant.advance(290 * MS)
    assert (1.15 - 7.84e-4) * plant.body.rate_rad_s[2] == pytest.approx(-4 * 0.08, rel=1e-3)


def test_six_degrees_of_freedom_agree_with_mujoco():
    centre, rotor = np.array([0.02, -0.03, 0.05]), 3.92e-3
    # About the origin, for principal moments (0.5, 0.6, 0.9) about the centre of mass.
    total = np.diag([0.5, 0.6, 0.9]) + 11 * (centre @ centre * np.eye(3) - np.outer(centre, centre))
    plant = calm(
        "ducted-fan-flight",
        body__inertia_kg_m2=total,
        sim__body__com_offset_m=centre,
        sim__step_s=1e-3,
        sim__fans={"lag_s": 0, "rotor_momentum_n_m_s": 0, "vane_lag_s": 0, "vane_rate_rad_s": 1e9},
        sim__initial={"rate_rad_s": [0.3, -0.2, 0.4], "wheel_speed_rad_s": 300},
    )
    position = " ".join(map(str, centre))
    moments = f"{0.5 - 0.6 * rotor} {0.6 - 0.6 * rotor} {0.9 - rotor}"
    model = mujoco.MjModel.from_xml_string(
        f"""<mujoco><option integrator="RK4" timestep="1e-4" gravity="0 0 9.80665"/><worldbody>
        <body><freejoint/><site name="origin"/>
        <inertial pos="{position}" mass="10" diaginertia="{moments}"/>
        <body pos="{position}"><joint name="wheel" axis="0 0 1"/>
        <inertial pos="0 0 0" mass="1" diaginertia="{0.6 * rotor} {0.6 * rotor} {rotor}"/></body>
        </body></worldbody><actuator><motor joint="wheel"/>"""
        + "".join(f'<motor site="origin" gear="{" ".join(map(str, row))}"/>' for row in np.eye(6))
        + "</actuator></mujoco>"
    )
    data, rng = mujoco.MjData(model), np.random.default_rng(0)
    data.qvel[3:] = [0.3, -0.2, 0.4, 300]
    for step in range(1, 21):
        commands = [rng.uniform(-0.5, 0.5), *rng.uniform(25, 29, 4), *rng.uniform(-0.1, 0.1, 4)]
        plant.command(1, [float(x) for x in commands])
        plant.advance(step * 100 * MS)
        data.ctrl[:] = [commands[0], *wrench(commands[1:])]
        mujoco.mj_step(model, data, 1000)
    assert plant.body.rate_rad_s == pytest.approx(data.qvel[3:6], abs=1e-6)
    assert plant.body.velocity_m_s == pytest.approx(data.qvel[:3], abs=1e-5)
    assert plant.body.position_m == pytest.approx(data.qpos[:3], abs=1e-5)
    assert rotation(plant.body.q).approx_equal(rotation(data.qpos[3:7]), atol=1e-6)


def sample_air(count, dt_s, height_m=0.0):
    config = load_config(
        "ducted-fan-flight", {"sim.air.pressure_centre_m": [0, 0, 0], "sim.air.gust_n_m": 0}
    )
    air, body, rows = Atmosphere(config.sim.air, 3), Plant(config).body, []
    body.position_m = (0.0, 0.0, -height_m)
    for _ in range(count):
        air.step(body, dt_s, Load())
        rows.append((*air.wind_m_s, *air.torque_n_m))
    return np.array(rows)


@pytest.mark.long
def test_turbulence_has_drydens_variance_and_spectrum():
    wind = sample_air(400_000, 0.25)[:, :3]
    assert wind.std(axis=0) == pytest.approx([3.8] * 3, rel=0.04)
    hz, measured = signal.welch(wind, 4, nperseg=4096, axis=0)
    tau = np.array([121, 60, 30]) / 5
    x = (2 * np.pi * hz[:, None] * tau) ** 2
    dryden = 2 * 3.8**2 * tau * np.where([1, 0, 0], 2 / (1 + x), (1 + 3 * x) / (1 + x) ** 2)
    for low, high in [(0.002, 0.01), (0.01, 0.04), (0.04, 0.15), (0.15, 0.5)]:
        band = (low < hz) & (hz < high)
        assert (measured / dryden)[band].mean(axis=0) == pytest.approx([1] * 3, rel=0.1)


def test_ground_gusts_have_their_bandwidth_and_fade_by_five_metres():
    ground = sample_air(20_000, 0.01)[:, 3:]
    assert ground.std() == pytest.approx(1.5, rel=0.05)
    assert np.corrcoef(ground[:-1, 0], ground[1:, 0])[0, 1] == pytest.approx(
        np.exp(-0.06 * np.pi), abs=0.02
    )
    assert sample_air(50, 0.01, 2.5)[:, 3:] == pytest.approx(ground[:50] / 2)
    assert not sample_air(50, 0.01, 5.0)[:, 3:].any()


def test_the_rig_holds_while_its_flywheel_spins_up_and_down(fly):
    log = fly("ducted-fan-rig").log
    truth = log["truth"]
    assert true_error_deg(log)[10:].max() < 2
    assert truth["wheel_speed"][at(truth, 10), 0] == pytest.approx(1000 * np.pi, rel=0.01)
    assert abs(truth["wheel_speed"][-1, 0]) < 100
    cli("replay", "run.ulg")


def test_in_safe_mode_fans_stop_and_the_flywheel_coasts(fly):
    push = {"sim.disturbances": [{"torque_n_m": [0, 0, 60], "start_s": 9}]}
    result = fly("ducted-fan-rig", push)
    assert result.outcome == "safety-stop"
    assert result.log["truth"]["fan_thrust"][-1].max() < 1e-3
    assert result.log["truth"]["wheel_speed"][-1, 0] > 3100


@pytest.mark.long
def test_the_flight_follows_the_path(fly):
    log = fly("ducted-fan-flight").log
    truth = log["truth"]
    assert log.summary["outcome"] == "completed"
    assert np.sqrt(np.mean(true_error_deg(log) ** 2)) < 5
    climb = 2.5 * np.array([np.cos(np.radians(80)), 0, -np.sin(np.radians(80))])
    assert truth["velocity"][at(truth, 10)] == pytest.approx(climb, abs=0.5)
    assert truth["velocity"][at(truth, 25) :].mean(axis=0) == pytest.approx([5, 0, 0], abs=0.2)
    cli("replay", "run.ulg")


def test_free_flight_is_refused_on_a_real_rig():
    arguments = ["--hardware", "serial", "--port", "/nonexistent", "--arm"]
    assert "a fall" in cli("run", "ducted-fan-flight", *arguments, status=2).stderr

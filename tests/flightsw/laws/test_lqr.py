"""lqr against SciPy and the plant, and what `check` says of gravity."""

import numpy as np
import pytest
from scipy.linalg import expm, solve_continuous_are
from support import quaternion, rotation

from flightsw.config.loader import load_config
from flightsw.errors import ConfigError
from flightsw.laws.linear_model import linear_model
from flightsw.laws.lqr_design import state_problem
from flightsw.laws.settings import LawSettings
from flightsw.math.riccati import lqr_gain
from flightsw.runtime.briefing import briefing
from flightsw.runtime.plan import prepare
from flightsw.runtime.tuning.review import review, rig_model
from flightsw.vehicle import Vehicle
from sim_plant.physics.plant import Plant

RIGS = ["one-wheel-turntable", "wheel-pendulum", "balancing-cube", "ducted-fan-rig"]
# Its mass is 2 cm above the pivot, so gravity tips it by 1.96 N·m a radian.
TOP_HEAVY = {
    "body": {"mass_kg": 10, "inertia_kg_m2": [0.4, 0.4, 0.5]},
    "torquers": {"max_torque_n_m": 2},
    "loop": {"rate_hz": 100, "duration_s": 12},
    "target": {"euler_deg": [10, 0, 0]},
    "sim": {"body": {"com_offset_m": [0, 0, -0.02]}},
}
TOLD = {"body.com_offset_m": [0, 0, -0.02]}


@pytest.mark.parametrize("rig", RIGS)
@pytest.mark.parametrize("bandwidth", [0.2, 3.0, 30.0])
def test_the_gain_is_scipys(rig, bandwidth):
    settings = LawSettings({"law": "lqr", "bandwidth_rad_s": bandwidth}, "controller")
    p = state_problem(settings, Vehicle(load_config(rig)))
    expected = np.linalg.solve(p.R, p.B.T @ solve_continuous_are(p.A, p.B, p.Q, p.R))
    assert abs(lqr_gain(p.A, p.B, p.Q, p.R) - expected).max() < 1e-7 * abs(expected).max()


@pytest.mark.parametrize("axes", ["xyz", "xy", "yz", "x"])
def test_the_linear_model_predicts_a_small_motion_of_the_plant(axes):
    changes = {
        "body.free_axes": list(axes),
        "body.inertia_kg_m2": [[0.016, 0.001, 0], [0.001, 0.015, 0.001], [0, 0.001, 0.004]],
        "body.momentum_bias_n_m_s": [0, 0.01, 0.05],
        "wheels": {"drive": "current", "coulomb_n_m": 0},
        "sim.wheels": {"lag_s": 0, "dead_band": 0, "imbalance_kg_m": 0},
        "sim.body.drag_n_m_s": 0,
        "sim.initial.euler_deg": [0.002, -0.001, 0],
    }
    plant = Plant(load_config("balancing-cube", changes))
    model, body = linear_model(plant.vehicle), plant.body

    def state():
        turn, rate = rotation(body.q).as_rotvec(), np.array(body.rate_rad_s)
        return [*turn @ model.directions, *rate @ model.directions] + [
            rotor.speed_rad_s for rotor in body.rotors
        ]

    torque, size = 2e-5 * np.array([1, -2, 0.5])[: len(axes)], len(model.states)
    flow = expm(0.2 * np.block([[model.A, model.B], [np.zeros((len(axes), size + len(axes)))]]))
    expected = flow[:size] @ [*state(), *torque]
    along = np.array([wheel.axis for wheel in plant.vehicle.wheels]) @ model.directions
    plant.command(1, (-np.linalg.pinv(along.T) @ torque).tolist())
    plant.advance(200_000_000)
    assert state() == pytest.approx(expected, rel=2e-3, abs=1e-7)


def test_it_finds_an_upright_that_neither_the_sensor_nor_the_model_knows(fly):
    lean = {"sim.body.com_offset_m": [0, 0.004, -0.11], "sim.mounting_euler_deg": [-1, 0, 0]}
    truth = fly("wheel-pendulum", lean, duration_s=12).log["truth"]
    roll_deg = rotation(truth["q"][-1]).as_euler("xyz", degrees=True)[0]
    assert roll_deg == pytest.approx(-np.degrees(np.arctan(0.004 / 0.11)), abs=0.1)
    assert abs(truth["wheel_speed"][-1, 0]) < 3 < 15 < abs(truth["wheel_speed"]).max()


def test_a_cube_described_in_its_own_edges_stands_and_turns(fly):
    turn = rotation([0.9, 0.3, -0.2, 0]).inv()  # from the diagonal's axes to some others
    config = load_config("balancing-cube")
    matrix, pose_deg = turn.as_matrix(), turn.inv().as_euler("xyz", degrees=True)
    spun_deg = (rotation([0.966, 0, 0, 0.259]) * turn.inv()).as_euler("xyz", degrees=True)
    changes = {
        "body.inertia_kg_m2": matrix @ np.diag(config.body.inertia_kg_m2) @ matrix.T,
        "body.com_offset_m": turn.apply(config.body.com_offset_m),
        "wheels.axes": turn.apply([wheel.axis for wheel in Vehicle(config).wheels]),
        "estimator.attitude": "sensor",
        "sim.attitude.enabled": True,
        "sim.gyro.bias_rad_s": [0, 0, 0],
        "sim.initial.euler_deg": pose_deg + np.array([2, 0, 0]),
        "sim.body.stop_tilt_deg": 90,
        "safety": {"max_tilt_deg": 70, "max_error_deg": 45},
        "target.euler_deg": spun_deg,
    }
    result = fly("balancing-cube", changes, duration_s=5)
    assert (result.outcome, result.final_true_error_deg < 0.3) == ("completed", True)
    assert quaternion(turn) != pytest.approx((1, 0, 0, 0), abs=0.1)


def said(source, changes):
    config, tick = prepare(source, changes)
    return " ".join(review(rig_model(config, tick), tick.laws.recipes) + briefing(config, tick))


@pytest.mark.parametrize(
    "law", ["quaternion-pid", "quaternion-velocity-free", "dual-spin-tracking"]
)
def test_gains_too_low_for_gravity_are_warned_of_and_the_advice_helps(fly, law):
    low = {"controller": {"law": law, "bandwidth_rad_s": 1.4}}
    assert "body.com_offset_m = [0.0, 0.0, -0.02]" in said(TOP_HEAVY, low)
    assert "too low" in said(TOP_HEAVY, low | TOLD)
    assert "gravity" not in said(TOP_HEAVY, {"controller": {"law": law, "bandwidth_rad_s": 3}})
    assert fly(TOP_HEAVY, low).reason.startswith("tilt")
    assert fly(TOP_HEAVY, low | TOLD).final_true_error_deg < 0.2


def test_lower_gains_are_not_advised_if_they_would_let_it_fall():
    given = {"controller.bandwidth_rad_s": 3}
    assert "Lower the gains" in said(TOP_HEAVY, given | {"loop.delay_s": 0.13})
    assert "Lower the gains" not in (text := said(TOP_HEAVY, given | {"loop.delay_s": 0.17}))
    assert "too high" in text


def test_a_rig_that_must_balance_is_told_what_it_lacks():
    assert "warning" not in said("wheel-pendulum", {})
    assert '"lqr"' in said("wheel-pendulum", {"controller.law": "quaternion-pid"})
    assert "leans by 2.9°" in said("wheel-pendulum", {"wheels.stall_torque_n_m": 0.019})
    with pytest.raises(ConfigError, match=r"controller.mode.*body.com_offset_m"):
        prepare("one-wheel-turntable", {"controller": {"law": "lqr", "mode": "balance"}})

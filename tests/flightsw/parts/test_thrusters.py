import numpy as np
import pytest
from scipy.optimize import linprog, lsq_linear
from support import PATIENT, Bench, cli, events, rotation, run_json, true_error_deg

from flightsw import load_log
from flightsw.config.loader import load_config
from flightsw.math.mount import Mount
from flightsw.parts.mixer import Effector, Mixer
from flightsw.parts.thrusters.couples import Couples, Valve
from sim_plant.physics.plant import Plant


def random_effectors(rng, count, one_way):
    """Returns what shares a torque among them, and then their torques and limits.

    The valves come in opposite pairs, so that every torque can be had with no net force.
    """
    torques, mount = rng.normal(size=(count, 3)) * 0.1, Mount(list("xyz"))
    if one_way:
        torques, forces = np.repeat(torques / 2, 2, axis=0), rng.normal(size=(count, 3))
        forces = np.stack([forces, -forces], axis=1).reshape(-1, 3)
        rows = zip(torques.tolist(), forces.tolist(), strict=True)
        couples = Couples([Valve(tuple(t), tuple(f), 1.0) for t, f in rows], mount)
        return couples, np.vstack([torques.T, forces.T]), np.zeros(2 * count), np.ones(2 * count)
    high, low = rng.uniform(0.2, 1, count), -rng.uniform(0, 1, count)
    rows = zip(torques.tolist(), low.tolist(), high.tolist(), strict=True)
    return Mixer([Effector(tuple(t), lo, hi) for t, lo, hi in rows], True), torques.T, low, high


def efforts(mixer, demand):
    if isinstance(mixer, Couples):
        mixer.mix(tuple(demand.tolist()), (0.0, 0.0, 0.0))
        return np.array([valve.effort for valve in mixer.mixer.effectors])
    mixer.mix(tuple(demand.tolist()))
    return np.array([effector.effort for effector in mixer.effectors])


@pytest.mark.parametrize("one_way", [False, True], ids=["wheels", "thrusters"])
@pytest.mark.parametrize("count", [3, 4, 8, 12])
def test_any_feasible_demand_is_met_and_any_other_is_scaled_to_the_edge(count, one_way):
    rng, feasible = np.random.default_rng(count), 0
    for _ in range(60):
        mixer, matrix, low, high = random_effectors(rng, count, one_way)
        matrix, corner = matrix[:3], np.where(rng.random(len(low)) < 0.5, low, high)
        demand = matrix @ corner * rng.choice([1, rng.uniform(0, 3)])
        found = efforts(mixer, demand)
        assert ((low <= found) & (found <= high)).all()
        if lsq_linear(matrix, demand, (low, high), method="bvls", tol=1e-14).cost < 1e-24:
            feasible += 1
            assert matrix @ found == pytest.approx(demand, abs=1e-6)
        elif np.linalg.norm(demand) > 1e-6:
            bounds, gains = [*zip(low, high, strict=True), (0, 1)], [0] * len(low) + [-1]
            most = linprog(gains, A_eq=np.c_[matrix, -demand], b_eq=[0] * 3, bounds=bounds)
            assert matrix @ found == pytest.approx(most.x[-1] * demand, abs=1e-6)
    assert feasible > 5


def test_thrusters_give_no_net_force_and_spend_no_more_than_they_must():
    rng = np.random.default_rng(0)
    for _ in range(30):
        couples, matrix, low, high = random_effectors(rng, 10, one_way=True)
        wanted = matrix @ np.repeat(rng.uniform(0, 1, 10), 2)
        found = efforts(couples, wanted[:3])
        assert matrix @ found == pytest.approx([*wanted[:3], 0, 0, 0], abs=1e-6)
        least = linprog(np.ones(20), A_eq=matrix, b_eq=wanted, bounds=np.c_[low, high])
        assert found.sum() == pytest.approx(least.fun, abs=1e-6)


@pytest.mark.parametrize("demand_n_m", [0.002, 0.03, 0.087, 0.098, 0.15])
def test_pulses_keep_their_least_times_and_pay_the_impulse(demand_n_m):
    bench, rng = Bench("thruster-table"), np.random.default_rng(0)
    allocator, outputs = bench.tick.allocator, [0.0] * 12
    time_s, spells = 0.0, [[] for _ in outputs]
    while time_s < 20:
        dt_s = 0.005 + rng.uniform(-5e-4, 5e-4)
        time_s += dt_s
        bench.tick.state.time_s = time_s
        allocator.allocate((demand_n_m, 0.0, 0.0), bench.tick.state, dt_s, outputs)
        for pulse_s, valve in zip(outputs, spells, strict=True):
            if pulse_s and valve and valve[-1][1] >= time_s:
                valve[-1][1] = time_s + pulse_s
            elif pulse_s:
                valve.append([time_s, time_s + pulse_s])
    assert not any(spells[2:])
    edges = [np.diff(np.ravel(valve)) for valve in spells if valve]
    assert min(lengths.min() for lengths in edges) > 0.01 - 1e-9
    open_s = sum(lengths[::2].sum() for lengths in edges)
    assert open_s * 0.1 == pytest.approx(demand_n_m * 20, rel=0.05)


def test_the_far_end_times_a_pulse_after_the_valve_delay():
    still = {"sim.initial.rate_rad_s": [0, 0, 0], "sim.body.com_offset_m": [0, 0, 0]}
    plant = Plant(load_config("thruster-table", still))
    plant.command(1, [0.0237] + [0.0] * 11)
    plant.advance(6_000_000)
    assert plant.body.rate_rad_s[0] == pytest.approx(0, abs=1e-12)
    plant.advance(200_000_000)
    assert plant.body.rate_rad_s[0] == pytest.approx(0.1 * 0.0237 / 0.22)


def test_the_table_flies_on_thrusters_and_counts_its_propellant(fly):
    log = fly("thruster-table").log
    assert true_error_deg(log)[10:].max() < 1
    assert log["tick"]["propellant"][-1] == pytest.approx(log["truth"]["propellant"][-1], rel=0.01)
    open_s = log["truth"]["valve"].sum() * 0.005
    assert log["truth"]["propellant"][-1] == pytest.approx(open_s * 0.4 / (60 * 9.80665), rel=0.15)
    cli("replay", "run.ulg")


@pytest.mark.long
@pytest.mark.parametrize("hardware", ["sim", "virtual"])
@pytest.mark.parametrize("config", ["thruster-table", "ducted-fan-rig"])
def test_the_other_rigs_fly_in_real_time(config, hardware):
    log = load_log(run_json(config, "--hardware", hardware, "--duration", 4, *PATIENT)["log"])
    assert np.median(true_error_deg(log)[-200:]) < 2
    cli("replay", log.path)


def test_two_axis_jets_fly_tawfik_and_burkov(fly):
    assert fly("two-jet-table", observer_only=True).final_true_error_deg < 1
    burkov = {
        "controller.law": "energy-momentum",
        "controller": {"k_star": 1, "m_star": 2.8},
        "body.inertia_kg_m2": [2, 4, 3],
        "sim.initial.rate_rad_s": [0.6, -0.2, 0.3],
        "safety.max_tilt_deg": 180,
    }
    rate = fly("two-jet-table", burkov).log["truth"]["rate"][-1]
    assert 0.5 * rate**2 @ np.array([[2, 4, 3], [4, 16, 9]]).T == pytest.approx([1, 2.8], rel=0.02)


def test_impossible_geometry_is_refused_by_axis():
    one_way = "thrusters.positions_m=[[0,0.4,0],[0,-0.4,0],[0.4,0,0],[0.3,0,0]]"
    assert "about y" in cli("check", "two-jet-table", "--set", one_way, status=2).stderr
    in_line = "fans.positions_m=[[0.4,0,0],[0.2,0,0],[-0.2,0,0],[-0.4,0,0]]"
    assert "torque about x" in cli("check", "ducted-fan-rig", "--set", in_line, status=2).stderr


@pytest.mark.long
def test_dumping_holds_a_badly_balanced_table_for_ten_minutes(fly):
    log = fly("wheel-thruster-table", duration_s=600).log
    assert log.summary["outcome"] == "completed"
    assert true_error_deg(log)[10:].max() < 1
    assert abs(log["truth"]["wheel_speed"]).max() < 0.8 * 523.6
    assert not any("warning" in text for text in events(log))


def test_without_thrusters_it_warns_before_the_wheels_are_full(fly):
    log = fly("wheel-thruster-table", {"thrusters": None}).log
    times_s = {
        word: time_s
        for time_s, text in log.events
        for word in ("80%", "authority lost")
        if word in text
    }
    assert 20 < times_s["80%"] < times_s["authority lost"] - 3
    assert times_s["authority lost"] == pytest.approx(30, abs=2)


def test_spare_wheels_keep_away_from_rest(fly):
    hold = {"target.euler_deg": [0, 0, 0]}
    assert abs(fly("wheel-table", hold, duration_s=12).log["truth"]["wheel_speed"][-1]).min() > 60
    idle = fly("wheel-table", hold | {"allocation.null_space": False}, duration_s=12)
    assert abs(idle.log["truth"]["wheel_speed"][-1]).min() < 10


def test_spare_wheels_keep_away_from_their_limit(fly):
    start = {"target.euler_deg": [0, 0, 0], "sim.initial.wheel_speed_rad_s": [480, -480, 480, -480]}
    log = fly("wheel-table", start, duration_s=12).log
    assert abs(log["truth"]["wheel_speed"][-1]).max() < 400
    assert true_error_deg(log)[-1] < 0.1


@pytest.mark.parametrize(
    ("config", "fault"),
    [
        ("wheel-table", "wheel1:dead@3"),
        ("wheel-table", "wheel2:reversed@3"),
        ("thruster-table", "thruster1:dead@1"),
        ("thruster-table", "thruster11:dead@1"),
    ],
)
def test_the_rest_carry_on_after_one_actuator_fails(fly, config, fault):
    log = fly(config, {"sim.faults": [fault]}).log
    warnings = [text for text in events(log) if "warning" in text]
    words = "does not respond" if "dead" in fault else "is reversed: it pushes the wrong way"
    assert warnings == [f"warning: {fault.partition(':')[0]} {words}"]
    assert true_error_deg(log)[10:].max() < 5
    assert true_error_deg(log)[-1] < 0.5
    cli("replay", "run.ulg")


def test_when_the_rest_cannot_it_is_a_safety_stop(fly):
    result = fly("wheel-table", {"sim.faults": ["wheel1:dead@1", "wheel3:dead@6"]})
    assert "cannot be driven" in result.reason
    assert "wheel2 is stuck on" in fly("wheel-table", {"sim.faults": ["wheel2:stuck-on@3"]}).reason


def test_a_stuck_jet_is_named_though_the_stop_comes_before_its_trials_end(fly):
    tight = {"safety.max_error_deg": 8, "sim.initial.rate_rad_s": [0, 0, 0.02]}
    result = fly("two-jet-table", tight, faults=["thruster3:stuck-on@20"])
    assert result.reason.startswith("lost-control") and "thruster3 is stuck on" in result.reason
    assert not result.stop_confirmed


def test_a_changing_disturbance_is_not_taken_for_a_dead_thruster(fly):
    wave = {"torque_n_m": [0.09, 0.08, 0.07], "frequency_rad_s": [1, 2.3, 1.7]}
    step = {"torque_n_m": [0.05, 0, 0], "start_s": 3, "end_s": 9}
    for changes in [{"sim.disturbances": [wave, step]}, {"sim.air.gust_n_m": 0.03}]:
        log = fly("thruster-table", changes).log
        assert not any("warning" in text for text in events(log))
        assert log["tick"]["propellant"][-1] == pytest.approx(log["truth"]["propellant"][-1], 0.01)


def drift_m_s(log, config):
    """The velocity that the true valves would give a platform that is free to slide."""
    truth, directions = log["truth"], np.array(config.thrusters.directions)
    pulses_s, thrust_n = log["tick"]["output"], config.thrusters.thrust_n
    assert truth["valve"].sum() * config.period_ns / 1e9 == pytest.approx(pulses_s.sum(), rel=0.3)
    by_truth = truth["valve"] * config.period_ns / 1e9
    pushes = [rotation(truth["q"]).apply(s @ directions).sum(axis=0) for s in (by_truth, pulses_s)]
    return thrust_n * np.linalg.norm(pushes, axis=1).max() / config.body.mass_kg


@pytest.mark.parametrize("seed", range(3))
def test_a_quarter_turn_does_not_send_a_platform_sliding(fly, seed):
    result = fly("planar-platform", {"sim.seed": seed})
    assert (result.exit_status, result.warnings) == (0, [])
    assert drift_m_s(result.log, load_config("planar-platform")) < 1e-3


def test_a_layout_with_no_couples_is_warned_of_and_does_slide(fly):
    one_side = {"positions_m": [[0.2, 0, 0]] * 2, "directions": [[0, 1, 0], [0, -1, 0]]}
    changes = {"thrusters": one_side, "loop.duration_s": 4}
    result = fly("planar-platform", changes)
    assert "sends a platform on a flat floor sliding" in " ".join(events(result.log))
    assert drift_m_s(result.log, load_config("planar-platform", changes)) > 1e-2


def test_jets_with_no_torque_about_a_free_axis_may_cancel_the_others_force(fly):
    positions_m = [[0.2, 0, 0]] * 2 + [[0, 0, 0.05]] * 2
    changes = {"thrusters": {"positions_m": positions_m, "directions": [[0, 1, 0], [0, -1, 0]] * 2}}
    result = fly("planar-platform", changes)
    assert (result.outcome, result.failed_parts) == ("completed", [])
    assert result.final_true_error_deg < 1
    assert drift_m_s(result.log, load_config("planar-platform", changes)) < 1e-3


@pytest.mark.parametrize("tank_kg", [0.012, 0.02])
def test_the_gas_used_is_right_while_the_pressure_falls(fly, tank_kg):
    log = fly("thruster-table", {"sim.thrusters.tank_kg": tank_kg}).log
    used_kg = log["truth"]["propellant"][-1]
    assert used_kg > 0.25 * tank_kg
    assert log["tick"]["propellant"][-1] == pytest.approx(used_kg, rel=0.05)
    assert log["tick"]["pressure"][-1] == pytest.approx(1 - used_kg / tank_kg, abs=0.08)
    assert {part["fault"] for part in log.summary["failed_parts"]} <= {"weak"}

"""What every attitude law must do."""

from pathlib import Path

import numpy as np
import pytest
from support import Bench, angle_deg, at, cli, events, from_euler, quaternion, true_error_deg

from flightsw.config.files import shipped
from flightsw.plugins import installed
from flightsw.runtime.plan import prepare
from flightsw.runtime.tuning.review import review, rig_model

THREE_AXIS = [
    ("quaternion-pid", {}),
    ("quaternion-velocity-free", {}),
    ("sliding-pid", {}),
    ("dual-spin-tracking", {}),
    ("dual-spin-regulator", {}),
    ("rotor-lyapunov", {}),
    *(
        ("rotor-lyapunov", {"coordinates": coordinates, "form": form})
        for coordinates in ("crp", "mrp")
        for form in ("linear", "nonlinear")
    ),
]
TWO_AXIS = ("two-torque-velocity-free", {})
three_axis = pytest.mark.parametrize(("law", "settings"), THREE_AXIS)
any_attitude_law = pytest.mark.parametrize(("law", "settings"), [*THREE_AXIS, TWO_AXIS])


def rig(law, settings, **others):
    """Overrides that make papers/el-gohary a small, strong rig at rest, with step targets."""
    base = {
        "loop.rate_hz": 200,
        "controller.law": law,
        "controller": settings | ({"gain": 30} if law == "rotor-lyapunov" else {}),
        "body.inertia_kg_m2": [1, 1.2, 1.5],
        "wheels.inertia_kg_m2": 0.05,
        "wheels.max_torque_n_m": 5,
        "sim.step_s": 0.005,
        "sim.initial": {"euler_deg": [0, 0, 0], "rate_rad_s": [0, 0, 0]},
    }
    return base | {key.replace("__", "."): value for key, value in others.items()}


def home_of(law):
    homes = {"dual-spin-pid": "papers/lim-pid", "energy-momentum": "papers/burkov"}
    return (homes | {"b-dot": "cubesat-cage"}).get(law, "wheel-table")


def torques(bench, attitudes, gyros):
    rows = []
    for i, (attitude, gyro) in enumerate(zip(attitudes, gyros, strict=True)):
        field_t = [1e-4, 1e-7 * i, 1e-4] if "field" in bench.tick.laws.law.needs else None
        bench.step(*([] if i else ["arm"]), attitude=attitude, gyro=gyro, mag=field_t)
        rows.append(bench.tick.controller.demand_n_m)
    assert bench.reason is None
    assert np.any(rows)
    return np.array(rows).tobytes()


WANDER = np.array(
    [quaternion(from_euler([np.sin(t), t, 180 + 9 * t])) for t in np.arange(0, 1, 0.005)]
)
GYROS = np.random.default_rng(0).normal(size=(len(WANDER), 3)) * 0.1


@pytest.mark.parametrize("observer_only", [False, True])
@pytest.mark.parametrize("law", installed("laws"))
def test_sign_flips_of_the_quaternion_change_nothing(law, observer_only):
    overrides = {"controller.law": law, "estimator.observer_only": observer_only}
    flips = np.random.default_rng(1).choice([-1, 1], (len(WANDER), 1))
    runs = [torques(Bench(home_of(law), overrides), WANDER * s, GYROS) for s in (1, flips, -flips)]
    assert runs[0] == runs[1] == runs[2]


@pytest.mark.parametrize("law", installed("laws"))
def test_observer_only_torque_does_not_depend_on_the_gyro(law):
    overrides = {"controller.law": law, "estimator.observer_only": True}
    gyros = [GYROS, GYROS * 1e300, GYROS * np.nan, [None] * len(WANDER)]
    assert len({torques(Bench(home_of(law), overrides), WANDER, each) for each in gyros}) == 1


@three_axis
def test_a_command_of_350_degrees_turns_10(fly, law, settings):
    log = fly(
        "papers/el-gohary", rig(law, settings, target__euler_deg=[0, 0, 350]), duration_s=8
    ).log
    assert angle_deg(log["truth"]["q"], [1, 0, 0, 0]).max() < 15
    assert true_error_deg(log)[-1] < 0.1


@pytest.mark.parametrize("angles", [[180, 0, 0], [0, 0, 180], [180, 0, 90]])
@any_attitude_law
def test_a_half_turn_neither_stalls_nor_breaks(fly, law, settings, angles):
    seconds = 60 if law == TWO_AXIS[0] else 14
    result = fly(
        "papers/el-gohary", rig(law, settings, target__euler_deg=angles), duration_s=seconds
    )
    assert result.outcome == "completed"
    assert result.final_true_error_deg < 1


@any_attitude_law
def test_the_response_is_the_same_at_any_heading(fly, law, settings):
    def rates(heading):
        turned = {
            "sim__initial__euler_deg": [5, -8, heading],
            "target__euler_deg": [-10, 20, heading + 30],
        }
        return fly("papers/el-gohary", rig(law, settings, **turned), duration_s=1).log["truth"][
            "rate"
        ]

    north = rates(0)
    assert abs(north).max() > 0.05
    for heading in (90, 170, -135):
        assert rates(heading) == pytest.approx(north, abs=1e-9)


@pytest.mark.parametrize("law", ["quaternion-pid", "sliding-pid", "dual-spin-pid"])
def test_a_long_hold_in_saturation_brings_no_more_overshoot(law):
    def overshoot_deg(held_s):
        overrides = {"controller.law": law, "loop.rate_hz": 100, "torquers.max_torque_n_m": 0.5}
        bench, yaw, rate, least = Bench("papers/lim-pid", overrides), np.radians(20), 0.0, 0.0
        for step in range(100 * (held_s + 10)):
            attitude = [np.cos(yaw / 2), 0, 0, np.sin(yaw / 2)]
            command = bench.step(*([] if step else ["arm"]), attitude=attitude, gyro=[0, 0, rate])
            if step < 100 * held_s:
                assert command.outputs[2] == pytest.approx(-0.5)
            else:
                rate += 0.01 * command.outputs[2] / 1.15
                yaw += 0.01 * rate
                least = min(least, yaw)
        assert abs(np.degrees(yaw)) < 0.5
        return -np.degrees(least)

    assert overshoot_deg(30) == pytest.approx(overshoot_deg(2), rel=0.05, abs=0.05)


@pytest.mark.parametrize("law", ["quaternion-pid", "sliding-pid", "quaternion-velocity-free"])
def test_a_law_that_returns_has_no_old_state(fly, law):
    """It is wound up by a load, and comes back once another law has settled without the load."""
    switches = [{"time_s": 3, "law": "rotor-lyapunov"}, {"time_s": 10, "law": law}]
    load = [{"torque_n_m": [1, 0, 0], "end_s": 3}]
    overrides = rig(law, {}, switches=switches, sim__disturbances=load)
    log = fly("papers/el-gohary", overrides, duration_s=11).log
    demand = log["tick"]["torque_demand"]
    assert abs(demand[at(log["tick"], 2.9)]).max() > 0.9
    assert abs(demand[at(log["tick"], 10) :]).max() < 1e-3
    assert f"switched to {law}" in events(log)
    cli("replay", log.path)


def test_the_dual_spin_sign_has_hysteresis():
    def turning_after(*yaws):
        bench = Bench("papers/lim-regulator")
        for yaw in yaws:
            bench.step("arm", attitude=quaternion(from_euler([0, 0, yaw])))
        return np.sign(bench.tick.controller.demand_n_m[2])

    assert turning_after(170, 183) == -1
    assert turning_after(170, 183, 190) == 1
    assert turning_after(183) == 1


@pytest.mark.parametrize(
    ("config", "setting", "words"),
    [
        ("papers/tawfik", "controller.law=quaternion-pid", "needs torque about z"),
        ("wheel-table", "wheels.axes=[[1,0,0],[0,0,1],[1,0,1]]", "needs torque about y"),
        ("papers/tomic", "controller.law=rotor-lyapunov", "needs reaction wheels"),
        ("wheel-table", "controller.law=dual-spin-pid", "needs a momentum bias"),
        ("papers/lim-pid", "controller.kp=100", "is unstable"),
        ("papers/burkov", "controller.m_star=4.1", "Choose 2 to 4"),
        ("papers/burkov", "body.momentum_bias_n_m_s=[0,0,1]", "no wheels and no bias"),
        ("papers/el-gohary", "controller.form=nonlinear", "needs the coordinates"),
        ("wheel-table", "switches=[{time_s=1, law='sliding-pid', kpp=1}]", "switches[0].kpp"),
        ("wheel-table", "controller.law=nowhere.py:Law", "there is no file"),
    ],
)
def test_check_refuses_what_the_rig_cannot_fly(config, setting, words):
    assert words in cli("check", config, "--set", setting, status=2).stderr


def test_check_warns():
    assert "too high" in cli("check", "papers/tomic", "--set", "loop.rate_hz=100").stdout
    assert (
        "out of reach"
        in cli("check", "papers/burkov", "--set", "body.inertia_kg_m2=[2,2,3]").stdout
    )


@pytest.mark.parametrize("name", shipped())
def test_no_shipped_configuration_draws_a_warning(name):
    config, tick = prepare(name, {})
    assert review(rig_model(config, tick), tick.laws.recipes) == []


def test_the_example_law_flies_and_replays_only_when_trusted(fly):
    cli("init", "my_law.py")
    with Path("my_law.py").open("a") as file:
        file.write("open('ran', 'w').close()\n")
    result = fly(
        "wheel-table", {"controller.law": "my_law.py:MyLaw", "controller.damping_ratio": 1}
    )
    assert result.final_true_error_deg < 0.5
    assert result.log["law"]["angle_error"].shape[1] == 3
    Path("ran").unlink()
    assert "--law" in cli("replay", "run.ulg", status=2).stderr
    cli("report", "run.ulg")
    assert not Path("ran").exists()
    assert "angle error" in Path("run.html").read_text()
    cli("replay", "run.ulg", "--law", "my_law.py")
    misspelt = ["--set", "controller.law=my_law.py:MyLaw", "--set", "controller.dampng_ratio=1"]
    assert "Did you mean 'damping_ratio'" in cli("check", "wheel-table", *misspelt, status=2).stderr


def test_a_law_can_come_from_an_entry_point(monkeypatch, tmp_path):
    cli("init", "lab_laws.py")
    Path("lab-1.dist-info").mkdir()
    Path("lab-1.dist-info/METADATA").write_text("Name: lab\nVersion: 1\n")
    Path("lab-1.dist-info/entry_points.txt").write_text("[flightsw.laws]\nlab = lab_laws:MyLaw\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    cli(
        "run",
        "wheel-table",
        "--set",
        "controller.law=lab",
        "--fast",
        "--duration",
        1,
        "--log",
        "a.ulg",
        "--no-report",
    )
    assert "--law lab" in cli("replay", "a.ulg", status=2).stderr
    cli("replay", "a.ulg", "--law", "lab")


def test_the_numbers_that_a_law_keeps_from_one_tick_are_not_changed_by_the_next():
    """The compiled wheel overwrites a float in a list, if nothing else holds it."""
    bench = Bench()
    outputs = bench.step("arm", gyro=[0.01, 0.02, 0.03], wheel_speed=[1, 2, 3, 4], count=5).outputs
    kept = [*outputs, *bench.tick.state.wheel_speed_rad_s]
    written = repr(kept)
    outputs = bench.step(gyro=[0.02, 0.01, 0.0], wheel_speed=[1.5, 2.5, 3.5, 4.5]).outputs
    now = [*outputs, *bench.tick.state.wheel_speed_rad_s]
    assert repr(kept) == written and all(a != b for a, b in zip(kept, now, strict=True))

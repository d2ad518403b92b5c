"""The linear model, against python-control and against where the simulated rig goes unstable."""

import json
import re
import runpy
from pathlib import Path

import control
import numpy as np
import own_code
import pytest
from page_reader import plots_in
from support import ROOT, cli, own

import flightsw
from flightsw.config.files import shipped
from flightsw.plugins import installed

# The limits, the noise and dry friction would hide a small swing's growth.
QUIET = {
    f"sim.{key}": 0 for key in ("attitude.noise_rad", "gyro.noise_rad_s", "gyro.quantum_rad_s")
}
QUIET |= {
    "sim.gyro.hourly_walk_rad_s": 0,
    "sim.gyro.bias_rad_s": [0, 0, 0],
    "sim.match_delay": True,
}
QUIET |= {"target.euler_deg": [0, 0, 0], "sim.initial.rate_rad_s": [0, 0, 0]}
QUIET |= {"sim.initial.euler_deg": [0, 0, 0], "allocation.detect_failures": False}
QUIET |= {"safety.timeout_s": 2, "safety.unchecked": ["gyro", "attitude", "accel", "wheel_speed"]}
WHEELS = {"wheels.coulomb_n_m": 0, "sim.tachometer": {"noise_rad_s": 0, "quantum_rad_s": 0}}
RIGS = {
    "wheel-table": QUIET | WHEELS | {"sim.body.com_offset_m": [0, 0, 40e-6]},
    "one-wheel-turntable": QUIET
    | WHEELS
    | {"wheels.dead_band": 0, "sim.wheels": {"dead_band": 0, "imbalance_kg_m": 0}}
    | {"sim.gyro.vibration_rad_s": 0, "sim.accel": {"noise_m_s2": 0, "vibration_m_s2": 0}},
    "ducted-fan-rig": QUIET
    | {"sim.air.gust_n_m": 0, "sim.body.com_offset_m": [0, 0, 2e-3], "flywheel.spin_down_s": None}
    | {"sim.initial.wheel_speed_rpm": 30000, "sim.tachometer.noise_rad_s": 0},
}
LAWS = ["quaternion-pid", "lqr", own("Pd")]


def grows(name, changes, gain, length_s):
    """Flies the law's own torque, times the gain, after a faint knock."""
    simulation = flightsw.Simulation(name, changes)
    law = flightsw.LawTester(name, changes).law
    state, sizes = simulation.reset(), []
    knock = 1e-4 * np.diag(simulation.vehicle.inertia_kg_m2)
    for step in range(round(length_s / simulation.dt_s)):
        torque = gain * np.array(law.step(state, simulation.target, simulation.dt_s))
        state = simulation.step(torque + knock * (step == 0))
        sizes.append(abs(torque))
        if simulation.stopped or (state.is_saturated() and step * simulation.dt_s > length_s / 3):
            return True
    _, middle, last = (part.max(axis=0) for part in np.array_split(sizes, 3))
    return any((last > middle) & (last > 0.1 * knock))


@pytest.mark.long
@pytest.mark.parametrize("law", LAWS, ids=lambda law: law[-14:])
@pytest.mark.parametrize("name", RIGS)
def test_the_rig_goes_unstable_within_a_tenth_of_its_margins(name, law):
    changes = {"controller.law": law, **RIGS[name]}
    model = flightsw.linearize(name, changes)
    margins, gains = model.margins, flightsw.Simulation(name, changes)._config.controller
    changes |= {f"controller.{key}": value for key, value in gains.items() if key != "law"}
    for share in (0.9, 1.1):
        gain = share * 10 ** (margins.gain_margin_db / 20)
        assert grows(name, changes, gain, 12) == (share > 1), f"gain × {gain}"
        delay_s = model.delay_s + share * margins.delay_margin_s
        assert grows(name, changes | {"loop.delay_s": delay_s}, 1, 30) == (share > 1), delay_s


@pytest.mark.long
@pytest.mark.parametrize("changes", [{"estimator.observer_only": True}, {"controller.rate_hz": 20}])
def test_the_observer_and_a_slow_law_are_in_the_model(fly, changes):
    changes = RIGS["wheel-table"] | changes | {"sim.initial.euler_deg": [0.01, 0.01, 0.01]}
    model = flightsw.linearize("wheel-table", changes)
    plain = flightsw.linearize("wheel-table", RIGS["wheel-table"]).margins
    assert abs(model.margins.delay_margin_s / plain.delay_margin_s - 1) > 0.1
    for share in (0.9, 1.1):
        delay = {"loop.delay_s": model.delay_s + share * model.margins.delay_margin_s}
        error_deg = fly("wheel-table", changes | delay, duration_s=40).log["truth"]["error_deg"]
        assert (error_deg[-400:].max() > error_deg[400:800].max()) == (share > 1)


def test_python_control_finds_the_same_margins():
    model = flightsw.linearize("one-wheel-turntable")
    w = np.geomspace(0.1, 300, 3000)
    response = control.frd(model.loop.to_control()(np.exp(1j * w * model.loop.dt_s)), w)
    gains, phases, _, _, crossovers, _ = control.stability_margins(response, returnall=True)
    margins = model.margins
    assert margins.gain_margin_db == pytest.approx(20 * np.log10(min(gains[gains > 1])), abs=0.05)
    assert margins.gain_reduction_margin_db == pytest.approx(-20 * np.log10(gains[0]), abs=0.3)
    assert [margins.phase_margin_deg, margins.crossover_rad_s] == pytest.approx(
        [phases[0], crossovers[0]], rel=0.005
    )


def test_the_poles_are_where_the_law_puts_them():
    quick = {"loop.rate_hz": 5000, "torquers.max_torque_n_m": 1, "wheels": None}
    Path("rig.toml").write_text("[body]\ninertia_kg_m2 = [1, 1, 1]\nfree_axes = ['z']")
    poles = flightsw.linearize("rig.toml", quick).poles_rad_s
    wanted = np.roots(np.polymul([1, 2 * 0.9 * 3, 9], [1, 0.75]))
    assert np.sort_complex(poles[abs(poles) > 1e-3][:3]) == pytest.approx(
        np.sort_complex(wanted), rel=0.01
    )


def test_the_rigs_own_matrices():
    model = flightsw.linearize("wheel-pendulum")
    assert model.states == model.outputs == ["angle_x", "rate_x", "momentum_x"]
    assert np.linalg.matrix_rank(control.ctrb(model.A, model.B)) == 3
    vehicle = flightsw.LawTester("wheel-pendulum").vehicle
    fall = (-9.80665 * vehicle.mass_moment_kg_m[2] / vehicle.free_inertia_kg_m2[0][0]) ** 0.5
    assert sorted(model.to_control().poles().real) == pytest.approx([-fall, 0, fall], abs=1e-9)


def test_the_command_gives_the_worst_axis_and_each():
    found = json.loads(cli("margins", "ducted-fan-rig", "--json", "-o", "m.html").stdout)
    for key in ("gain_margin_db", "phase_margin_deg", "delay_margin_s"):
        assert (
            found[key] == min(found["axes"][axis][key] for axis in "xyz") < found["axes"]["z"][key]
        )
    assert len(plots_in("m.html")) == 2
    unstable = cli(
        "margins",
        "wheel-table",
        "--set",
        f"controller.law={own('Pd')}",
        "--set",
        "controller.gain=100",
    ).stdout
    assert "UNSTABLE" in unstable and re.search(r"worst +-\d", unstable)


@pytest.mark.parametrize(
    "options",
    [
        ["wheel-table", "--set", f"controller.law={own('BangBang')}"],
        ["papers/tomic", "--set", "controller.boundary_layer=0"],
        ["cubesat-cage", "--set", "controller.law=b-dot"],
    ],
)
def test_a_law_with_no_linearisation_is_said_to_have_none(options):
    assert "no linearisation" in cli("margins", *options, status=2).stderr


def test_a_users_estimator_is_in_the_model():
    class Lags(own_code.Passes):
        rate = np.zeros(3)

        def step(self, sample, torque_n_m, dt_s):
            q, rate = super().step(sample, torque_n_m, dt_s)
            self.rate = self.rate + (1 - np.exp(-dt_s / 0.05)) * (rate - self.rate)
            return q, self.rate

    in_estimator = flightsw.linearize(
        "wheel-table", {"controller.filter_s": 1e-9}, law=own_code.Pd, estimator=Lags
    )
    in_law = flightsw.linearize("wheel-table", {"controller.filter_s": 0.05}, law=own_code.Pd)
    assert in_estimator.margins.delay_margin_s == pytest.approx(
        in_law.margins.delay_margin_s, rel=1e-3
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"controller.bandwidth_rad_s": 45},
        {"controller.bandwidth_rad_s": 3, "controller.rate_hz": 3},
        {"controller.law": own("Pd"), "controller.gain": 25},
        {"controller.law": own("Pd"), "controller.kd": 0.8},
    ],
)
def test_a_thin_margin_is_warned_of_and_the_advice_mends_it(fly, changes):
    (warning,) = fly("wheel-table", changes, duration_s=0.1).gain_warnings
    options = [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]
    assert warning in cli("check", "wheel-table", *options).stdout
    if found := re.search(r"bandwidth_rad_s = (\S+)", warning):
        changes = changes | {"controller.bandwidth_rad_s": float(found[1])}
    elif found := re.search(r'The law "(.+)" suits', warning):
        changes = {"controller.law": found[1]}
    else:
        factor = float(re.search(r"to (\S+) times", warning)[1])
        changes = changes | {"controller.gain": changes.get("controller.gain", 1) * factor}
    result = fly("wheel-table", changes)
    assert (result.outcome, result.gain_warnings) == ("completed", [])


def test_fast_can_be_as_slow_as_the_rig(fly):
    slow = ["--set", "loop.delay_s=0.052"]
    assert "52 ms" in (said := cli("check", "wheel-table", *slow).stdout) and "match_delay" in said
    assert (
        "delay:" not in cli("check", "wheel-table", *slow, "--set", "sim.match_delay=true").stdout
    )
    changes = {"loop.delay_s": 0.0175, "sim.match_delay": True, "sim.initial.euler_deg": [0, 0, 1]}
    Path("rig.toml").write_text("[body]\ninertia_kg_m2 = [1, 1, 1]\n[torquers]\nmax_torque_n_m = 1")
    simulation = flightsw.Simulation("rig.toml", changes)
    rates = [simulation.step([1, 0, 0]).rate_rad_s[0] for _ in range(6)]
    assert rates == pytest.approx(np.maximum(0.005 * np.arange(1, 7) - 0.0175, 0), abs=1e-9)


@pytest.mark.long
@pytest.mark.parametrize("name", [name for name in shipped() if "/" not in name])
def test_every_law_with_its_defaults_arrives_or_is_refused_or_warned_of(fly, name):
    arrived = 0
    for law in installed("laws"):
        Path("rig.toml").write_text(f'include = ["{name}", "bare.toml", "law.toml"]')
        Path("bare.toml").write_text('[controller]\nlaw = "none"')  # which drops the rig's gains
        Path("law.toml").write_text(f'[controller]\nlaw = "{law}"')
        try:
            result = fly("rig.toml", log=False)
        except flightsw.ConfigError:
            continue
        has_arrived = result.outcome == "completed" and (result.final_true_error_deg or 0) < 1.5
        assert has_arrived or result.gain_warnings, law
        arrived += has_arrived
    assert arrived >= 1


@pytest.mark.long
@pytest.mark.parametrize(
    ("law", "most_deg"), [("quaternion-velocity-free", 15), ("sliding-pid", 1)]
)
def test_default_gains_allow_for_a_large_flywheel(fly, law, most_deg):
    result = fly("ducted-fan-flight", {"controller.law": law})
    assert (result.outcome, result.final_true_error_deg < most_deg) == ("completed", True)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda q, rate: (q, rate), ""),
        (lambda q, rate: (q, -rate), "unstable"),
        (lambda q, rate: (np.roll(q, -1), rate), "scalar first"),
        (lambda q, rate: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_a_kalman_filter_is_modelled_and_a_broken_one_is_blamed(spoil, words):
    class Spoilt(runpy.run_path(str(ROOT / "examples" / "mekf.py"))["Mekf"]):
        def step(self, *given):
            return spoil(*super().step(*given))

    said = " ".join(flightsw.linearize("wheel-table", estimator=Spoilt).warnings)
    assert (words in said and "Spoilt" in said) if words else not said


def test_a_wrong_sign_is_named():
    (said,) = flightsw.linearize("wheel-table", {"controller.gain": -1}, law=own_code.Pd).warnings
    assert "check the sign" in said

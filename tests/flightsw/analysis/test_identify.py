import json
from pathlib import Path

import numpy as np
import pytest
import random_harsh
import random_tables
from support import PATIENT, cli, rotation

from flightsw import load_log
from flightsw.analysis.identify import estimates
from flightsw.analysis.identify.from_log import read_flight
from flightsw.analysis.mismatch import mismatch, simulate
from flightsw.config.loader import load_config
from flightsw.parts.wheels.settings import Wheels

pytestmark = pytest.mark.long
TURNTABLE = "one-wheel-turntable"
TRUE = random_tables.draw(100)
OFF = [f"--set={key}={value}" for key, value in random_tables.as_overrides(TRUE, 1).items()]


def identify(*args, status=0):
    return json.loads(cli("identify", *args, "--json", status=status).stdout)


def estimate(log, config):
    return estimates.identify(read_flight(log, config), config).estimates


def test_a_slice_of_the_random_tables():
    moments, offset_m, coverage = random_tables.survey(6)
    assert moments < 0.02 and offset_m < 5e-6
    assert all(share >= 0.85 for share in coverage.values())
    assert np.mean(list(coverage.values())) > 0.92


def test_the_intervals_are_narrow_enough_to_be_of_use():
    found = identify("wheel-table", "--fast", *OFF)
    assert not found["undetermined"]
    widths = np.diag(found["uncertainty_95"]["inertia_kg_m2"])
    assert (widths < 0.005 * np.diag(TRUE["inertia_kg_m2"])).all()


def test_it_works_over_virtual_hardware():
    found = identify("wheel-table", "--hardware", "virtual", "--duration", 14, *OFF, *PATIENT)
    moments = [np.linalg.eigvalsh(j) for j in (found["inertia_kg_m2"], TRUE["inertia_kg_m2"])]
    assert moments[0] == pytest.approx(moments[1], rel=0.02)
    assert found["com_offset_m"][:2] == pytest.approx(TRUE["com_offset_m"][:2], abs=5e-6)


@pytest.mark.parametrize("config", ["thruster-table", "ducted-fan-rig"])
def test_the_other_testbeds_in_calm_air_and_in_gusts(config):
    true = np.array(load_config(config).body.inertia_kg_m2) * [1.2, 0.9, 0.85]
    rig = [config, "--fast", "--set", f"sim.body.inertia_kg_m2={true.tolist()}"]
    calm, gusty = (identify(*rig, "--set", f"sim.air.gust_n_m={size}") for size in (0, true[0] / 7))
    assert np.diag(calm["inertia_kg_m2"]) == pytest.approx(true, rel=0.03)
    widths = [np.diag(found["uncertainty_95"]["inertia_kg_m2"]) for found in (calm, gusty)]
    assert (widths[1] > 1.5 * widths[0]).all()


def test_the_advice_balances_the_table_and_the_overlay_matches_it(fly):
    found = identify("wheel-table", "--fast", *OFF, "--log", "rig.ulg")
    true, balance = random_tables.as_overrides(TRUE, 1), found["balance"]

    def stored_n_m_s(trim_mm):
        """All that gravity puts into the wheels, while the table holds a tilt."""
        hold = {
            "target.euler_deg": [10, -10, 0],
            "sim.initial": {"euler_deg": [10, -10, 0], "rate_rad_s": [0, 0, 0]},
        }
        speeds = fly("wheel-table", true | hold | {"sim.body.trim_mm": trim_mm}).log["truth"][
            "wheel_speed"
        ]
        return 1.5e-3 * np.linalg.norm(speeds[-1] @ load_config("wheel-table").wheels.axes) / 3**0.5

    assert stored_n_m_s([move["move_mm"] for move in balance["moves"]]) < stored_n_m_s([]) / 10
    level = fly("wheel-table", true | {"target.euler_deg": [0, 0, 0]}, duration_s=400).log
    full_s = next(time_s for time_s, text in level.events if "authority lost" in text)
    assert balance["wheels_last_before_s"] == pytest.approx(full_s, rel=0.15)
    assert balance["wheels_last_after_s"] > 10 * full_s
    log = load_log("rig.ulg")
    before, after = (
        mismatch(simulate(log, load_config(c))) for c in ("wheel-table", found["output"])
    )
    assert after["rate_share"] < 0.03 < before["rate_share"] / 3
    assert "Mismatch" in cli("report", "rig.ulg", "--against", found["output"]).stdout
    assert fly(found["output"]).exit_status == 0


def test_only_real_sensors_are_used():
    log = load_log(identify("wheel-table", "--fast", "--duration", 12)["log"])
    config = load_config("wheel-table")
    expected = estimate(log, config)["inertia_kg_m2"].values
    del log.topics["truth"]
    log.config["sim"] = {}
    assert (estimate(log, config)["inertia_kg_m2"].values == expected).all()


def test_what_the_data_cannot_determine_is_named_or_refused(fly):
    level = {"sim.initial.euler_deg": [0, 0, 0], "sim.initial.rate_rad_s": [0, 0, 0]}
    fly("wheel-table", level | {"target.euler_deg": [0, 0, 0]})
    assert "no excitation" in identify("wheel-table", "--from-log", "run.ulg", status=2)["reason"]
    fly("wheel-table", level | {"target.euler_deg": [0, 0, 120]})
    found = identify("wheel-table", "--from-log", "run.ulg")
    assert {"inertia_kg_m2 xx", "inertia_kg_m2 yy", "com_offset_m z"} <= set(found["undetermined"])
    assert found["inertia_kg_m2"][2][2] == pytest.approx(0.28, rel=0.01)
    assert "inertia_kg_m2" not in Path(found["output"]).read_text()
    assert "--arm" in identify("wheel-table", "--hardware", "serial", status=2)["reason"]
    assert (
        "identified.toml is kept" in cli("identify", "wheel-table", "--from-log", "run.ulg").stderr
    )


def test_a_figure_that_was_not_found_is_not_copied_over_the_users_own():
    found = {"no_load_speed_rad_s": [None], "dead_band": [0.1]}
    wheels = load_config("one-wheel-turntable").table(Wheels)
    assert wheels.as_identified(found) == {"dead_band": [0.1]}


@pytest.mark.parametrize(("changes", "most"), [({}, 0.02), (random_harsh.NO_GYRO, 0.05)])
def test_a_slice_of_the_harsh_plants(changes, most):
    worst, coverage = random_harsh.survey(range(4), changes)
    assert worst < most and np.mean(list(coverage.values())) > 0.85


@pytest.mark.parametrize("depth_m", [-0.004, 0.004])
def test_slow_fans_above_or_below_the_pivot(depth_m):
    offset, true = [0, 0, depth_m], [0.025, 0.02, 0.038]
    settings = [f"body.com_offset_m={offset}", f"sim.body.com_offset_m={offset}"]
    settings += [f"sim.body.inertia_kg_m2={true}", "sim.initial.euler_deg=[0,0,0]"]
    settings += ["sim.body.stop_tilt_deg=20"] * (depth_m < 0)
    found = identify("quadrotor-stand", "--fast", *(f"--set={each}" for each in settings))
    errors = abs(np.diag(found["inertia_kg_m2"]) - true)
    assert (errors < np.diag(found["uncertainty_95"]["inertia_kg_m2"])).all()
    assert (errors < 0.05 * np.array(true)).all()


@pytest.mark.parametrize("rig", ["one-wheel-turntable", "wheel-pendulum", "balancing-cube"])
def test_the_students_rigs(rig):
    body = load_config(rig).body
    true = 1.1 * np.array(body.inertia_kg_m2)
    found = identify(rig, "--fast", f"--set=sim.body.inertia_kg_m2={true.tolist()}")
    free, true = (
        ["xyz".index(axis) for axis in body.free_axes],
        true if true.ndim == 1 else np.diag(true),
    )
    assert np.diag(found["inertia_kg_m2"])[free] == pytest.approx(true[free], rel=0.05)


def test_a_users_table_of_times_commands_and_angles(fly):
    true = {
        "sim.body.inertia_kg_m2": (
            1.2 * np.array(load_config(TURNTABLE).body.inertia_kg_m2)
        ).tolist()
    }
    log = load_log(
        identify(TURNTABLE, "--fast", *(f"--set={k}={v}" for k, v in true.items()))["log"]
    )
    yaw_deg = rotation(log["truth"]["q"]).as_euler("xyz", degrees=True)[:, 2].round(1)
    rows = np.c_[1e3 * log["tick"]["time_s"], 100 * log["tick"]["output"], yaw_deg]
    np.savetxt("rig.csv", rows, "%.4f", ",", header="millis,Duty (%),Angle (deg)", comments="")
    found = identify(TURNTABLE, "--from-log", "rig.csv")
    assert found["inertia_kg_m2"][2][2] == pytest.approx(
        true["sim.body.inertia_kg_m2"][2], rel=0.05
    )
    assert not found["poor_fit"]
    np.savetxt("rig.csv", rows, "%.4f", ",", header="millis,pwm,Angle (deg)", comments="")
    assert "wheel1_share" in identify(TURNTABLE, "--from-log", "rig.csv", status=2)["reason"]

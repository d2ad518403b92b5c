"""Identifies wheel tables that are unlike their configuration in every way that the plant allows.

usage: python tests/random_harsh.py COUNT [--no-gyro]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from random_tables import draw_moments, intervals_held
from scipy.spatial.transform import Rotation

from flightsw.analysis.identify.estimates import identify
from flightsw.analysis.identify.excitation import Tour, tour_overrides
from flightsw.analysis.identify.from_log import read_flight
from flightsw.analysis.identify.overlay import overlay
from flightsw.config.loader import load_config
from flightsw.runtime.backends import Request
from flightsw.runtime.flight import fly
from flightsw.runtime.plan import make_plan

NO_GYRO = {"estimator.observer_only": True, "sim.gyro.enabled": False}
VOLTAGE = {
    "wheels.drive": "voltage",
    "wheels.stall_torque_n_m": 0.15,
    "wheels.no_load_speed_rad_s": 540,
}


def draw(seed):
    """Returns the truth by key, and the overrides that make it so."""
    rng = np.random.default_rng([15, seed])
    moments = draw_moments(rng)
    if rng.random() < 0.25:  # as flat as a plate
        moments[:2] *= 0.8
        moments[2] = 0.9999 * moments[:2].sum()
    turn = Rotation.from_rotvec(rng.normal(0, 0.1, 3)).as_matrix()
    depth_m = rng.uniform(1e-3, 6e-3) if rng.random() < 0.5 else rng.uniform(-5e-4, 1e-3)
    body = {
        "inertia_kg_m2": turn @ np.diag(moments) @ turn.T,
        "com_offset_m": np.array([*rng.uniform(-1e-4, 1e-4, 2), depth_m]),
        "drag_n_m_s": rng.uniform(0, 0.02, 3),
    }
    wheels = {"coulomb_n_m": rng.uniform(5e-4, 3e-3, 4), "dead_band": rng.uniform(0, 0.08, 4)}
    if is_voltage := rng.random() < 0.7:
        wheels["stall_torque_n_m"] = 0.15 * rng.uniform(0.8, 1.2, 4)
        wheels["no_load_speed_rad_s"] = 540 * rng.uniform(0.8, 1.2, 4)
    else:
        wheels["viscous_n_m_s"] = rng.uniform(0.5e-5, 4e-5, 4)
    lag_s = rng.uniform(0.005, 0.15)
    overrides = {f"sim.body.{key}": value.tolist() for key, value in body.items()}
    overrides |= {f"sim.wheels.{key}": value.tolist() for key, value in wheels.items()}
    overrides |= VOLTAGE if is_voltage else {}
    overrides |= {
        "sim.seed": seed,
        "sim.wheels.lag_s": lag_s,
        "sim.wheels.imbalance_kg_m": rng.uniform(0, 5e-5, 4).tolist(),
        "sim.mounting_euler_deg": rng.normal(0, 0.6, 3).tolist(),
        "sim.gyro.matrix": np.diag(rng.uniform(0.97, 1.03, 3)).tolist(),
        "sim.gyro.noise_rad_s": rng.uniform(1e-3, 4e-3),
        "sim.attitude.noise_deg": rng.uniform(0.02, 0.1),
        "sim.attitude.delay_s": 0,
        "sim.tachometer.noise_rad_s": rng.uniform(0.1, 1.0),
        "sim.tachometer.delay_s": rng.choice([0, 0.01, 0.02]).item(),
        # Its owner has tuned it by hand, and knows no more of its lag than that.
        "controller.bandwidth_rad_s": min(3.0, 0.25 / lag_s),
    }
    return body | wheels | {"actuator_lag_s": np.array(lag_s)}, overrides


def tour(source, overrides, path, duration_s=40.0):
    plan = make_plan(source, tour_overrides(source, overrides, duration_s), Request("sim", True))
    return fly(plan, path, operator=Tour(plan.config))


def judge(seed, changes, folder):
    """Returns the worst error in a principal moment, and which intervals hold the truth."""
    true, overrides = draw(seed)
    overrides |= changes
    result = tour("wheel-table", overrides, Path(folder, f"{seed}.ulg"))
    assert result.outcome == "completed", (seed, result.reason)
    config = load_config("wheel-table", overrides)
    found = identify(read_flight(result.log, config), config).estimates
    written = load_config("wheel-table", overrides | overlay(found, config)).body.inertia_kg_m2
    error = np.linalg.eigvalsh(written) / np.linalg.eigvalsh(true["inertia_kg_m2"]) - 1
    return abs(error).max(), intervals_held(found, true)


def survey(seeds, changes):
    with tempfile.TemporaryDirectory() as folder:
        errors, held = zip(*(judge(seed, changes, folder) for seed in seeds), strict=True)
    keys = dict.fromkeys(key for each in held for key in each)
    return max(errors), {key: np.mean([each[key] for each in held if key in each]) for key in keys}


if __name__ == "__main__":
    has_gyro = "--no-gyro" not in sys.argv
    worst, coverage = survey(range(int(sys.argv[1])), {} if has_gyro else NO_GYRO)
    print(f"worst principal moment {worst:.2%}")
    print("inside the 95% intervals:", {key: f"{share:.0%}" for key, share in coverage.items()})
    sys.exit(int(worst > (0.02 if has_gyro else 0.05) or min(coverage.values()) < 0.9))

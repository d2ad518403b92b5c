"""Identifies wheel tables whose true inertia and imbalance are drawn at random.

usage: python tests/random_tables.py COUNT
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from flightsw.analysis.identify.estimates import identify as estimate
from flightsw.analysis.identify.excitation import DURATION_S, Tour
from flightsw.analysis.identify.from_log import read_flight
from flightsw.runtime.backends import Request
from flightsw.runtime.flight import fly
from flightsw.runtime.plan import make_plan


def draw_moments(rng):
    """Within 30% of wheel-table's, and possible for a rigid body."""
    moments = np.zeros(3)
    while 2 * moments.max() >= moments.sum():
        moments = np.array([0.22, 0.24, 0.28]) * rng.uniform(0.7, 1.3, 3)
    return moments


def draw(seed):
    rng = np.random.default_rng(seed)
    moments = draw_moments(rng)
    turn = Rotation.from_rotvec(rng.normal(0, 0.1, 3)).as_matrix()
    return {
        "inertia_kg_m2": turn @ np.diag(moments) @ turn.T,
        "com_offset_m": rng.uniform(-1e-4, 1e-4, 3),
        "viscous_n_m_s": rng.uniform(0.5e-5, 2e-5, 4),
        "coulomb_n_m": rng.uniform(5e-4, 12e-4, 4),
        "actuator_lag_s": np.array(rng.uniform(0.003, 0.012)),
    }


def as_overrides(true, seed):
    places = {
        "inertia_kg_m2": "body",
        "com_offset_m": "body",
        "viscous_n_m_s": "wheels",
        "coulomb_n_m": "wheels",
    }
    overrides = {f"sim.{place}.{key}": true[key].tolist() for key, place in places.items()}
    return overrides | {"sim.wheels.lag_s": float(true["actuator_lag_s"]), "sim.seed": seed}


def intervals_held(found, true):
    """By key, which of its intervals hold the truth. A product of inertia counts once."""
    held = {key: abs(found[key].values - true[key]) <= found[key].half_widths for key in true}
    held["inertia_kg_m2"] = held["inertia_kg_m2"][np.triu_indices(3)]
    return held


def identify(seed):
    """Returns the errors in moments and horizontal offset, and which intervals hold the truth."""
    true = draw(seed)
    tour = {"target.schedule": [], "loop.duration_s": DURATION_S}
    plan = make_plan("wheel-table", as_overrides(true, seed) | tour, Request("sim", lockstep=True))
    with tempfile.TemporaryDirectory() as folder:
        log = fly(plan, Path(folder, "a.ulg"), operator=Tour(plan.config)).log
        found = estimate(read_flight(log, plan.config), plan.config).estimates
    moments = [
        np.linalg.eigvalsh(j) for j in (found["inertia_kg_m2"].values, true["inertia_kg_m2"])
    ]
    offset_m = np.hypot(*(found["com_offset_m"].values - true["com_offset_m"])[:2])
    return abs(moments[0] / moments[1] - 1).max(), offset_m, intervals_held(found, true)


def survey(count):
    moments, offsets_m, held = zip(*map(identify, range(count)), strict=True)
    return max(moments), max(offsets_m), {key: np.mean([h[key] for h in held]) for key in held[0]}


if __name__ == "__main__":
    moments, offset_m, coverage = survey(int(sys.argv[1]))
    print(f"worst principal moment {moments:.3%}, worst horizontal offset {1e6 * offset_m:.3f} µm")
    print("inside the 95% intervals:", {key: f"{share:.0%}" for key, share in coverage.items()})
    sys.exit(int(moments > 0.02 or offset_m > 5e-6 or min(coverage.values()) < 0.9))

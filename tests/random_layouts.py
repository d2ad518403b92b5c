"""Holds the fans' allocation to SciPy's solvers, on random layouts.

usage: python tests/random_layouts.py LAYOUTS
"""

import collections
import sys

import numpy as np
from scipy.linalg import lstsq
from scipy.optimize import linprog

from flightsw.config.loader import from_table
from flightsw.errors import ConfigError
from flightsw.parts.fans.settings import Fans

FULL_N = 10.0


def unit(v):
    return v / np.linalg.norm(v, axis=-1, keepdims=True)


class Layout:
    """Its physics is written here from docs/fans.md, and shares no code with the product."""

    def __init__(self, rng):
        count = rng.integers(1, 9)
        self.positions = rng.uniform(-0.4, 0.4, (count, 3))
        self.directions = unit([0, 0, -1] + rng.choice([0, 0.3, 3]) * rng.normal(size=(count, 3)))
        self.spins, self.reaction_m = rng.choice([-1, 1], count), rng.choice([0, 0.02])
        self.idle_n, self.travel = rng.choice([0, 0.02, 1.0]), rng.uniform(0.3, 0.7)
        self.owners = np.repeat(
            np.arange(count),
            rng.choice([[0, 0], [1, 1], [0, 2], [1, 4]])[rng.integers(0, 2, count)],
        )[: 32 - count]
        self.shares = 1 / np.bincount(self.owners, minlength=count)[self.owners]
        offsets = rng.choice([0, 0.05]) * rng.normal(size=(len(self.owners), 3))
        self.places = self.positions[self.owners] + offsets
        self.across = unit(np.cross(self.directions[self.owners], rng.normal(size=offsets.shape)))
        self.free = list(rng.choice(["xyz", "xyz", "xyz", "xy", "yz", "x", "z"]))
        self.collective_n = rng.uniform(0.3, 0.7) * count * FULL_N
        self.count = count

    def table(self):
        vanes = [
            {"fan": int(i) + 1, "position_m": p.tolist(), "direction": a.tolist()}
            for i, p, a in zip(self.owners, self.places, self.across, strict=True)
        ]
        fans = {
            "positions_m": self.positions.tolist(),
            "directions": self.directions.tolist(),
            "spins": self.spins.tolist(),
            "max_thrust_n": FULL_N,
            "torque_per_thrust_m": float(self.reaction_m),
            "idle": float(self.idle_n / FULL_N),
            "collective_n": float(self.collective_n),
            **({"vanes": vanes, "max_vane_rad": self.travel} if vanes else {}),
        }
        return {"body": {"inertia_kg_m2": [1, 1, 1], "free_axes": self.free}, "fans": fans}

    def torque(self, thrusts, angles):
        flows, ways = (self.shares * thrusts[self.owners])[:, None], self.directions[self.owners]
        turned = flows * (
            (np.cos(angles) - 1)[:, None] * ways + np.sin(angles)[:, None] * self.across
        )
        return thrusts @ self.fan_arms() + np.cross(self.places, turned).sum(axis=0)

    def fan_arms(self):
        reaction = self.reaction_m * self.spins[:, None] * self.directions
        return np.cross(self.positions, self.directions) + reaction

    def efforts(self, thrusts, angles):
        """Each fan's lift, and each vane's side force."""
        flows = self.shares * thrusts[self.owners]
        lost = np.bincount(self.owners, flows * (1 - np.cos(angles)), self.count)
        return np.concatenate([thrusts - lost, flows * np.sin(angles)])

    def matrix(self):
        columns = (
            np.hstack([self.directions, self.fan_arms()]),
            np.hstack([self.across, np.cross(self.places, self.across)]),
        )
        matrix = np.vstack(columns).T
        matrix[2] = [-1] * self.count + [0] * len(self.owners)
        return matrix

    def best(self, rows, values, gain):
        """How far the rows can go from those values along `gain`, up to 1, within the limits."""
        vanes, owned = len(self.owners), np.eye(self.count)[self.owners]
        reach = self.shares * np.sin(self.travel) / (1 - self.shares * (1 - np.cos(self.travel)))
        toll, one = np.tan(self.travel / 2) * owned.T, np.eye(vanes)
        limits = np.block([[-reach[:, None] * owned, one, one], [np.eye(self.count), toll, toll]])
        matrix = self.matrix()[rows]
        sums = np.column_stack([matrix, -matrix[:, self.count :], -gain])
        found = linprog(
            [0] * (self.count + 2 * vanes) + [-1],
            np.vstack([np.pad(limits, [(0, 0), (0, 1)]), sums, -sums]),
            [*[0] * vanes, *[FULL_N] * self.count, *(values + 1e-7), *(1e-7 - values)],
            bounds=[(self.idle_n, FULL_N)] * self.count + [(0, None)] * 2 * vanes + [(0, 1)],
            options={"presolve": False},  # which takes so thin a set for empty
        )
        assert found.success, found.message
        # Where a limit is all but parallel to those rows, even their slack buys something.
        return -found.fun + 1e-7 * found.ineqlin.marginals[len(limits) :].sum()


def draw(rng):
    """A layout that the product accepts."""
    while True:
        layout = Layout(rng)
        try:
            config = from_table(layout.table(), {})
        except ConfigError as error:
            assert "both ways" in error.problem
        else:
            return layout, config.table(Fans).allocator(config, layout.free)


def check_priorities(layout, rows, demand, given, slack_n_m):
    """Given all that ranks higher, SciPy can get no more of each. Returns the first that lacks."""
    kept, lacking = [], None
    for name, group in [("tilt", [3, 4]), ("thrust", [2]), ("yaw", [5])]:
        if not (group := [row for row in group if row in rows]):
            continue
        miss = (demand - given)[group]
        slack = 1e-5 + (name != "thrust") * slack_n_m
        if np.linalg.norm(miss) > slack:
            lacking = lacking or name
            gain = np.append(np.zeros(len(kept)), miss)
            more = layout.best(kept + group, given[kept + group], gain) * np.linalg.norm(miss)
            if name == "tilt":  # in the direction that was asked for
                more = layout.best(group, 0 * miss, demand[group]) * np.linalg.norm(demand[group])
                more = np.linalg.norm(more * unit(demand[group]) - given[group])
            assert more < 1e-4 + 5 * slack * (name != "thrust"), f"{name} is {more} from the best"
        kept += group
    return lacking


def check(seed):
    rng = np.random.default_rng(seed)
    layout, allocator = draw(rng)
    rows, matrix, endings = allocator.rows, layout.matrix(), []
    assert {3 + "xyz".index(axis) for axis in layout.free} <= set(rows)
    for size_n_m in (0.01, 0.5, 2, 30):
        demand = np.array([0, 0, -layout.collective_n, *size_n_m * rng.normal(size=3)])
        outputs = [0.0] * matrix.shape[1]
        allocator.allocate(tuple(demand[:3].tolist()), tuple(demand[3:].tolist()), outputs)
        thrusts, angles = np.split(np.array(outputs), [layout.count])
        assert (thrusts >= layout.idle_n).all() and (thrusts <= FULL_N).all()
        assert (abs(angles) <= layout.travel).all()
        torque, efforts = layout.torque(thrusts, angles), layout.efforts(thrusts, angles)
        assert np.allclose(allocator.torque_n_m, torque, atol=1e-7), "it misreports its torque"
        given = matrix @ efforts
        # What the linear model leaves out moves the aim by up to this much.
        levers = np.linalg.norm(layout.places - layout.positions[layout.owners], axis=1)
        spoiled_n = layout.shares * FULL_N * (1 - np.cos(layout.travel))
        slack_n_m = spoiled_n @ (levers + layout.reaction_m)
        lacking = check_priorities(layout, rows, demand, given, slack_n_m)
        if lacking in ("tilt", "yaw"):
            assert any(allocator.shortfall_n_m), "a shortfall is not reported"
        least = least_squares(layout, rows, demand - [0, 0, 0, *(torque - given[3:])])
        if least is not None:
            assert np.allclose(efforts, least, atol=1e-4), "it is not the least in the square"
            assert np.allclose((torque - demand[3:])[[r - 3 for r in rows if r > 2]], 0, atol=1e-5)
        kind = "linear" if slack_n_m == 0 else "not linear"
        endings.append(f"{kind}: {lacking or ('met' if least is None else 'least squares')}")
    return endings


def least_squares(layout, rows, demand):
    """About an even thrust. None unless it is well within the limits."""
    matrix = layout.matrix()[rows]
    even = np.array([(layout.idle_n + FULL_N) / 2] * layout.count + [0] * len(layout.owners))
    efforts = even + lstsq(matrix, demand[rows] - matrix @ even)[0]
    lifts, sides = np.split(efforts, [layout.count])
    fits = (abs(sides) < 0.5 * layout.shares * lifts[layout.owners] * np.sin(layout.travel)).all()
    return efforts if fits and (lifts > layout.idle_n + 0.1).all() and max(lifts) < 8.5 else None


if __name__ == "__main__":
    counts = collections.Counter(end for seed in range(int(sys.argv[1])) for end in check(seed))
    print(*(f"{count} {ending}" for ending, count in sorted(counts.items())), sep="\n")

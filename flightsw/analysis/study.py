"""Lim and Moerder's trade study: classical against Lyapunov control, by flywheel size."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from flightsw.analysis.campaign.workers import in_order
from flightsw.analysis.progress import with_progress
from flightsw.config.loader import load_config
from flightsw.errors import ConfigError
from flightsw.log.attitude import error_deg
from flightsw.log.reader import Array
from flightsw.pages import page
from flightsw.pages.plots import COLOURS, Plot
from flightsw.runtime.backends import Request
from flightsw.runtime.flight import fly
from flightsw.runtime.plan import make_plan
from flightsw.runtime.simulator import simulator
from flightsw.runtime.tuning.advice import verdict_on
from flightsw.runtime.tuning.review import rig_model

CONFIG = "ducted-fan-flight"
FRACTIONS = (0.0, 0.01, 0.05, 0.2)
FAMILIES = ("classical", "Lyapunov")
MEASURES = ("attitude error (°)", "velocity error (m/s)", "fan effort (N)", "vane effort (°)")
PROCEDURE = (
    "Both are tuned alike, for each flywheel, on a seed that is not scored. The two gains are the "
    "roll and pitch damping, and the share of it at which angle errors close. The search doubles "
    "and halves each, until no neighbour has a lower product of attitude error and fan effort "
    "over the first 12 s. One with under 20° of phase margin is kept only if there is no other."
)
_STARTS = list(product((4.0, 16.0, 64.0), (0.125, 0.5)))
_LEAST_PHASE_DEG = 20.0  # or the best design for one seed fails on the next
_FAILED = [math.inf] * (len(MEASURES) + 1)
_TUNING_SEED, _TUNING_S = 0, 12.0
# A thin steel ring at 80 kpsi and 30,000 rpm
_RING_RADIUS_M, _RING_SPEED_RAD_S = 0.0844, 1000 * math.pi


@dataclass(frozen=True)
class Design:
    family: str
    fraction: float
    damping_per_s: float
    closing_ratio: float

    def neighbours(self) -> list["Design"]:
        steps = [step for step in product((0.5, 1.0, 2.0), repeat=2) if step != (1.0, 1.0)]
        return [
            replace(
                self, damping_per_s=a * self.damping_per_s, closing_ratio=b * self.closing_ratio
            )
            for a, b in steps
        ]

    def overrides(self) -> dict[str, Any]:
        body = load_config(CONFIG).body
        roll, _, yaw = np.array(body.inertia_kg_m2, dtype=float)
        ring = self.fraction * (body.mass_kg or 0.0) * _RING_RADIUS_M**2
        precession, a = ring * _RING_SPEED_RAD_S / roll, self.damping_per_s
        closing = self.closing_ratio * a
        stiffness = closing * math.hypot(a, precession)
        # One gain sets the Lyapunov law's stiffness on all axes. The classical yaw copies it.
        yaw_stiffness = stiffness * (roll / yaw) ** 2
        damping = [a, a, 1.4 * math.sqrt(yaw_stiffness)]
        settings: dict[str, Any]
        if self.family == "Lyapunov":
            law, settings = (
                "dual-spin-regulator",
                {"k_nu": 4 * roll**2 * stiffness, "decay_per_s": damping},
            )
        elif ring:
            kp = np.array([closing * precession, closing * precession, yaw_stiffness])
            law, settings = "dual-spin-pid", {"kd": damping, "kp": kp, "ki": 0.15 * closing * kp}
        else:  # with no bias there is nothing to feed across
            w = math.sqrt(stiffness)
            law, settings = "quaternion-pid", {"bandwidth_rad_s": w, "damping_ratio": a / (2 * w)}
            settings["integral_ratio"] = 0.15 * closing / w
        flywheel = {"inertia_kg_m2": ring} if ring else None
        return {"controller.law": law, "controller": settings, "flywheel": flywheel}


def score(flight: tuple[Design, int]) -> list[float]:
    """The RMS of each measure, then the phase margin. All are infinite if it cannot fly."""
    design, seed = flight
    overrides = design.overrides() | {simulator().SEED_KEY: seed}
    overrides |= {"loop.duration_s": _TUNING_S} if seed == _TUNING_SEED else {}
    try:
        plan = make_plan(CONFIG, overrides, Request("sim", lockstep=True))
    except ConfigError:  # the law refuses gains that it knows to be unstable
        return _FAILED
    model = rig_model(plan.config, plan.tick, is_fast=True)
    if (verdict := verdict_on(model, plan.tick.laws.recipe)).is_unstable:
        return _FAILED
    result = fly(replace(plan, is_reviewed=False), log=False)
    if result.outcome != "completed":
        return _FAILED
    tick, truth = result.log["tick"], result.log["truth"]
    thrust = truth["fan_thrust"]
    series = [
        error_deg(tick["target_q"], truth["q"], "attitude"),
        np.linalg.norm(truth["velocity"] - tick["target_velocity"], axis=1),
        thrust - thrust.mean(axis=1, keepdims=True),  # what steers, as against what lifts
        np.degrees(truth["vane_angle"]),
    ]
    return [*(float(np.sqrt(np.mean(values**2))) for values in series), verdict.phase_deg]


def run_study(seeds: int, workers: int | None, scheduler: str | None) -> dict[Design, Array]:
    """For each tuned design, its scores with a row for each seed."""

    def fly_all(flights: list[tuple[Design, int]], label: str) -> Array:
        scores = with_progress(in_order(score, flights, workers, scheduler), len(flights), label)
        return np.array([row or _FAILED for row in scores])

    def costs(designs: list[Design]) -> list[float]:
        scores = fly_all([(design, _TUNING_SEED) for design in designs], "tuning")
        return list(
            scores[:, 0] * scores[:, 2] * np.where(scores[:, -1] < _LEAST_PHASE_DEG, 1e6, 1)
        )

    cases = product(FRACTIONS, FAMILIES)
    starts = [[Design(family, share, *gains) for gains in _STARTS] for share, family in cases]
    designs = tune(starts, costs)
    scores = fly_all([(design, 1 + k) for design in designs for k in range(seeds)], "flying")
    return dict(zip(designs, scores.reshape(len(designs), seeds, -1), strict=True))


def tune(starts: list[list[Design]], costs: Callable[[list[Design]], list[float]]) -> list[Design]:
    """For each case, a design that is no worse than any of its neighbours."""
    known: dict[Design, float] = {}
    candidates = starts
    best: list[Design] = []
    while True:
        if new := [each for case in candidates for each in case if each not in known]:
            known |= zip(new, costs(new), strict=True)
        before, best = best, [min(case, key=known.__getitem__) for case in candidates]
        if best == before:
            return best
        candidates = [[design, *design.neighbours()] for design in best]


def tabulate(results: dict[Design, Array]) -> list[list[str]]:
    """The header, then a row for each case: means over the seeds that completed."""
    rows = [["flywheel", "law", "damping, ratio", "completed", *MEASURES, "phase margin (°)"]]
    for design, scores in results.items():
        good = _completed(scores)
        gains = f"{design.damping_per_s:g}, {design.closing_ratio:g}"
        means = [f"{mean:.3f}" for mean in good.mean(axis=0)] if len(good) else ["-"] * len(_FAILED)
        rows.append(
            [f"{design.fraction:.0%}", design.family, gains, f"{len(good)}/{len(scores)}", *means]
        )
    return rows


def render_study(results: dict[Design, Array]) -> str:
    header, *rows = tabulate(results)
    parts = [page.paragraph(PROCEDURE), page.table(rows, header)]
    parts += [page.plot(_plot(results, column)) for column in range(len(MEASURES))]
    return page.page("Flywheel trade study", parts)


def _plot(results: dict[Design, Array], column: int) -> Plot:
    """A line through the means, and a dot for each seed. A design that cannot fly leaves a gap."""
    name, shares = MEASURES[column], [f"{fraction:.0%}" for fraction in FRACTIONS]
    plot = Plot(
        name[0].upper() + name[1:], "RMS", "flywheel's share of the mass", categories=shares
    )
    places = np.arange(len(FRACTIONS))
    for family, colour in zip(FAMILIES, COLOURS, strict=False):
        seeds = [
            _completed(x)[:, column] for design, x in results.items() if design.family == family
        ]
        means = np.array([each.mean() if len(each) else np.nan for each in seeds])
        plot.add(places, means, [family], colour=colour)
        dots = np.repeat(places, list(map(len, seeds))), np.concatenate(seeds)
        plot.add(*dots, [f"{family}, each seed"], "dots", colour)
    return plot


def _completed(scores: Array) -> Array:
    return np.asarray(scores[np.isfinite(scores[:, 0])])

"""The papers' cases and their variants, flown in lockstep and plotted together."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from flightsw.analysis.progress import with_progress
from flightsw.api import run
from flightsw.config.files import read_toml, shipped
from flightsw.log.attitude import error_deg
from flightsw.log.reader import Array, Log
from flightsw.pages import page
from flightsw.pages.plots import COLOURS, draw, new_axes, to_svg

Measure = tuple[str, Callable[[Log], Array]]

_ERROR: Measure = (
    "error (degrees)",
    lambda log: error_deg(log["tick"]["target_q"], log["truth"]["q"], log.info["law_holds"]),
)
_RATE: Measure = ("|ω| (rad/s)", lambda log: np.linalg.norm(log["truth"]["rate"], axis=1))
_LYAPUNOV: Measure = ("Lyapunov function", lambda log: log["law"]["lyapunov"])
_RESIDUE: Measure = (
    "|τ + d| (N·m)",
    lambda log: abs(log["tick"]["torque"] + log["truth"]["disturbance"]).max(axis=1),
)
_FORMS = ["quaternion linear", "crp linear", "crp nonlinear", "mrp linear", "mrp nonlinear"]

# For each case: what to plot, and the [controller] settings of each variant.
_CASES: dict[str, tuple[list[Measure], dict[str, dict[str, Any]]]] = {
    "papers/tawfik": ([_ERROR, _LYAPUNOV], {f"k = {k}": {"gain": k} for k in (2, 20, 40)}),
    "papers/el-gohary": (
        [_ERROR, _LYAPUNOV],
        {f: dict(zip(("coordinates", "form"), f.split(), strict=True)) for f in _FORMS},
    ),
    "papers/tomic": (
        [_ERROR, _RESIDUE],
        {
            "euler, Q = 0": {"error": "euler", "q": 0},
            "euler, sign": {"error": "euler", "boundary_layer": 0},
            "body, Q = 0": {"q": 0},
            "body, sign": {"boundary_layer": 0},
            "body, layer": {},
        },
    ),
    "papers/lim-tracking": ([_ERROR, _LYAPUNOV], {"Theorem 1": {}}),
    "papers/lim-regulator": (
        [_ERROR, _LYAPUNOV],
        {f"ε = {e}, ρ = {r}": {"epsilon": e, "rho": r} for e, r in [(0, 0), (0.3, 0.6), (1, 1)]},
    ),
    "papers/lim-damper": ([_RATE], {f"ζ = {z}": {"damping_ratio": z} for z in (0.2, 0.5, 0.8)}),
    "papers/lim-pid": ([_ERROR], {f"ζ = {z}": {"damping_ratio": z} for z in (0.3, 0.5)}),
    "papers/burkov": ([_LYAPUNOV], {"α = β = 1": {}}),
}


def render_papers() -> str:
    parts = []
    for name in with_progress(_CASES, len(_CASES), "cases"):
        parts.append(page.heading(f"{name}: {read_toml(shipped()[name])['description']}"))
        parts += _plots(name, *_CASES[name])
    return page.page("The papers' cases", parts)


def _plots(name: str, measures: list[Measure], variants: dict[str, dict[str, Any]]) -> list[str]:
    figures = [new_axes(unit) for unit, _ in measures]
    for colour, (label, settings) in zip(COLOURS, variants.items(), strict=False):
        with tempfile.TemporaryDirectory() as folder:
            overrides = {"controller": settings}
            log = run(name, fast=True, overrides=overrides, log=Path(folder, "case.ulg")).log
        for axes, (_, measure) in zip(figures, measures, strict=True):
            draw(axes, log["tick"]["time_s"], measure(log), [label], color=colour)
    for axes in figures:
        axes.set_yscale("log", nonpositive="mask")
        axes.set_ylim(bottom=max(axes.get_ylim()[0], 1e-9 * axes.get_ylim()[1]))
    return [to_svg(axes) for axes in figures]

"""Runs laid over each other."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from flightsw.log.attitude import euler_deg
from flightsw.log.errors import asked_q, errors_of, truth_at_ticks
from flightsw.log.pieces import WHOLE, Span, overall_errors_deg, pieces
from flightsw.log.reader import Array, Fields, Log, require_ticks
from flightsw.pages import page
from flightsw.pages.facts import EFFORTS, RESPONSES
from flightsw.pages.figures import ANGLES, XYZ, angle_plot, beside, effort_so_far
from flightsw.pages.plots import Plot, colour_of
from flightsw.pages.stitching import Stitched

_MEASURES = RESPONSES | EFFORTS
_ABOUT = (
    "Each run has its own colour, and its target is dashed. A line is the truth where the run had "
    "a simulated plant, and otherwise the rig's own estimate."
)


def overlay(
    title: str, unit: str, runs: dict[str, Fields], values: Callable[[Fields], Array]
) -> str:
    plot = Plot(title, unit)
    for i, (name, fields) in enumerate(runs.items()):
        plot.add(fields["time_s"], values(fields), [name], colour=colour_of(i))
    return page.plot(plot)


def overlay_axes(title: str, unit: str, runs: dict[str, Fields], field: str) -> list[str]:
    """One plot for each axis of a vector, or for each Euler angle of an attitude."""

    def column(index: int) -> Callable[[Fields], Array]:
        return lambda run: (euler_deg(run[field]) if field == "q" else run[field])[:, index]

    names = ANGLES if field == "q" else XYZ
    return [overlay(f"{title}: {name}", unit, runs, column(i)) for i, name in enumerate(names)]


def render_runs(logs: list[Log], span: Span = WHOLE) -> str:
    rows, costs, warnings = [], [], []
    plots: dict[str, Plot] = {}
    for number, log in enumerate(logs, start=1):
        require_ticks(log)
        name, measures = f"{number}: {log.path.name}", log.summary.get("measures", {})
        rows.append([name, *_outcome_cells(log)])
        costs.append([name, *(page.number(measures.get(k), u) for k, (_, u) in _MEASURES.items())])
        texts = [*log.summary.get("missed_expectations", []), *log.summary.get("warnings", [])]
        warnings += [page.banner(f"Run {number}: {text}.", "warning") for text in texts]
        stitched = Stitched(1 / len(logs))
        for piece, share in pieces(log, span):
            stitched.add(_plots(piece, number), share)
        for plot in stitched.plots():
            plots.setdefault(plot.title, replace(plot, lines=[])).lines.extend(plot.lines)
    parts = [
        page.table(rows, ["run", "final error", "RMS error", "law", "outcome", "saturated"]),
        *warnings,
        page.table(costs, ["run", *(name for name, _ in _MEASURES.values())]),
        page.paragraph(_ABOUT),
    ]
    return page.page("Runs compared", [*parts, *map(page.plot, plots.values())])


def _outcome_cells(log: Log) -> list[str]:
    true_deg, estimated_deg, rms_deg = overall_errors_deg(log)
    source = "as estimated" if true_deg is None else "in truth"
    figures = (estimated_deg if true_deg is None else true_deg), rms_deg
    return [
        *("-" if figure is None else f"{figure:.3f}° {source}" for figure in figures),
        log.config["controller"]["law"].rpartition("/")[2],
        log.summary.get("outcome", "cut short"),
        f"{log['tick']['saturated'].mean():.1%}",
    ]


def _plots(log: Log, number: int) -> Iterator[Plot]:
    truth, colour = truth_at_ticks(log), colour_of(number - 1)
    run, name = {**log["tick"], **truth}, f"{number}: {log.path.stem[:16]}"
    best = f"{name}, {'truth' if 'q' in truth else 'estimate'}"

    def line(plot: Plot, values: Array, label: str) -> Plot:
        return plot.add(run["time_s"], values, [label], colour=colour)

    yield line(Plot("Error, from what was asked", "degrees"), errors_of(log).best, best)
    wanted_deg = euler_deg(asked_q(log))
    for axis, angle_deg in enumerate(beside(wanted_deg, run["q"]).T):
        plot = line(angle_plot(axis), angle_deg, best)
        yield plot.add(run["time_s"], wanted_deg[:, axis], [f"{number}: target"], "dashed", colour)
    yield line(Plot("Size of the rate", "rad/s"), np.linalg.norm(run["rate"], axis=1), best)
    for letter, torque_n_m in zip(XYZ, run["torque"].T, strict=True):
        yield line(Plot(f"Torque: {letter}", "N·m"), torque_n_m, name)
    yield effort_so_far(log, name, colour)


def describe_what_if(logged: Fields, again: Fields) -> list[list[str]]:
    """The header, then rows. Both are `tick` topics on the same inputs."""
    count = len(again["time_s"])

    def row(name: str, run: Fields) -> list[str]:
        sizes = np.linalg.norm(run["torque_demand"][:count], axis=1)
        saturated = f"{run['saturated'][:count].mean():.1%}" if "saturated" in run else ""
        return [name, f"{np.sqrt(np.mean(sizes**2)):.4g}", f"{sizes.max():.4g}", saturated]

    change = {"torque_demand": again["torque_demand"] - logged["torque_demand"][:count]}
    header = ["torque demand", "RMS (N·m)", "peak (N·m)", "saturated"]
    return [header, row("as flown", logged), row("with --set", again), row("difference", change)]


def render_what_if(log: Log, again: Fields, settings: list[str]) -> str:
    header, *rows = describe_what_if(log["tick"], again)
    note = f"With {', '.join(settings)}. The inputs are the recorded ones, so the loop is open."
    runs = {"as flown": log["tick"], "with --set": again}
    parts = [page.paragraph(note), page.table(rows, header)]
    return page.page(
        f"{log.path.name}, replayed",
        parts + overlay_axes("Torque demand", "N·m", runs, "torque_demand"),
    )

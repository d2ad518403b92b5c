"""Runs laid over each other."""

from collections.abc import Callable

import numpy as np

from flightsw.log.attitude import euler_deg
from flightsw.log.errors import Errors, errors_of, truth_at_ticks
from flightsw.log.reader import Array, Fields, Log, require_ticks
from flightsw.pages import page
from flightsw.pages.plots import COLOURS, draw, new_axes, to_svg


def overlay(
    title: str, unit: str, runs: dict[str, Fields], values: Callable[[Fields], Array]
) -> list[str]:
    axes = new_axes(unit)
    for i, (name, fields) in enumerate(runs.items()):
        label = name[-18:].replace("$", r"\$").lstrip("_")
        draw(axes, fields["time_s"], values(fields), [label], color=COLOURS[i % len(COLOURS)])
    return [page.heading(title), to_svg(axes)]


def overlay_axes(title: str, unit: str, runs: dict[str, Fields], field: str) -> list[str]:
    """One figure for each axis of a vector, or for each Euler angle of an attitude."""
    names = ["roll", "pitch", "yaw"] if field == "q" else ["x", "y", "z"]

    def column(index: int) -> Callable[[Fields], Array]:
        return lambda run: (euler_deg(run[field]) if field == "q" else run[field])[:, index]

    return [
        part
        for i, name in enumerate(names)
        for part in overlay(f"{title}: {name}", unit, runs, column(i))
    ]


def render_runs(logs: list[Log]) -> str:
    rows, runs, warnings = [], {}, []
    for number, log in enumerate(logs, start=1):
        require_ticks(log)
        errors, name = errors_of(log), f"{number}: {log.path.stem[:9]}"
        runs[f"{name} ({'est.' if errors.true is None else 'true'})"] = _best_known(log, errors)
        true_deg, estimated_deg = errors.final_deg()
        figures = (estimated_deg if true_deg is None else true_deg), errors.rms_deg()
        rows.append(
            [
                f"{number}: {log.path.name}",
                *(
                    "-" if figure is None else f"{figure:.3f}° {errors.source}"
                    for figure in figures
                ),
                log.config["controller"]["law"].rpartition("/")[2],
                log.summary.get("outcome", "cut short"),
                f"{log['tick']['saturated'].mean():.1%}",
            ]
        )
        texts = [*log.summary.get("missed_expectations", []), *log.summary.get("warnings", [])]
        warnings += [page.banner(f"Run {number}: {text}.", "warning") for text in texts]
    header = ["run", "final error", "RMS error", "law", "outcome", "saturated"]
    parts = [page.table(rows, header), *warnings]
    parts += overlay("Error, from what was asked", "degrees", runs, lambda run: run["error"])
    parts += overlay_axes("Attitude", "degrees", runs, "q")
    parts += overlay(
        "Size of the rate", "rad/s", runs, lambda run: np.linalg.norm(run["rate"], axis=1)
    )
    return page.page("Runs compared", parts + overlay_axes("Torque", "N·m", runs, "torque"))


def _best_known(log: Log, errors: Errors) -> Fields:
    """The ticks, with the truth in place of the estimate where there is one."""
    truth = truth_at_ticks(log)
    return {
        **log["tick"],
        **{k: truth[k] for k in ("q", "rate") if k in truth},
        "error": errors.best,
    }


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

"""A run's report."""

import json
import shlex
from collections.abc import Callable, Iterator

import numpy as np

from flightsw.config.loader import blame, from_table
from flightsw.log.pieces import WHOLE, Span, overall_errors_deg, pieces
from flightsw.log.reader import Log, require_ticks
from flightsw.pages import facts, figures, page
from flightsw.pages.margins import margins_of_log
from flightsw.pages.plots import Plot, colour_of
from flightsw.pages.poses import Poses
from flightsw.pages.spectra import Spectra
from flightsw.pages.stitching import Stitched
from flightsw.runtime.simulator import simulator_of
from flightsw.scoring.verdict import describe_error
from flightsw.vehicle import Vehicle

# Each section's plots against time, and their share of the page's points.
_TRACES: dict[str, tuple[Callable[[Log, Vehicle], Iterator[Plot]], float]] = {
    "Pointing": (figures.pointing, 0.3),
    "Effort": (figures.effort, 0.3),
    "Sensors": (figures.sensors, 0.25),
    "Signals": (figures.signals, 0.15),
}
_MOST_EVENTS = 2000


def render_report(log: Log, span: Span = WHOLE) -> str:
    """The plots show only the span. The words are about the whole run."""
    require_ticks(log)
    with blame(log.path, {}):
        config = from_table(log.config, {})
    faults, end_s = simulator_of(config).fault_spans(config), log["tick"]["time_s"][-1]
    shown, replay, is_thinned = _traces(log, Vehicle(config), span)
    events = _first_and_last(log.events)
    settings = json.dumps(log.config, indent=1, ensure_ascii=False)
    sections = {
        "Moves": facts.moves(log, config.expect),
        "Pointing": [*shown["Pointing"], replay],
        "Effort": [*facts.effort(log), *shown["Effort"]],
        "Sensors": shown["Sensors"],
        "Signals": shown["Signals"],
        "Margins": margins_of_log(log, config),
        "Timing": [page.plot(_timing(log))] if "timing" in log else [],
        "Events": [page.table((f"{time_s:.3f} s", text) for time_s, text in events)],
    }
    parts = [
        page.lead(f"Error: {describe_error(*overall_errors_deg(log))}."),
        *facts.banners(log, config.expect),
        *(page.banner(f"Damaged log: {text}.", "bad") for text in log.damage),
        facts.overview(log, [text for text, _, _ in faults]),
        *_about_detail(log, span, is_thinned),
        *page.sections(sections),
        page.folded("Effective configuration", settings),
        page.data("events", [(time_s, text[:200]) for time_s, text in events]),
        page.data("faults", [[min(t, float(end_s)) for t in ends_s] for _, *ends_s in faults]),
    ]
    return page.page(config.name, parts)


def _traces(log: Log, vehicle: Vehicle, span: Span) -> tuple[dict[str, list[str]], str, bool]:
    stitched = {title: Stitched(share) for title, (_, share) in _TRACES.items()}
    spectra, poses = Spectra(), Poses()
    for piece, share in pieces(log, span):
        plots = {title: list(make(piece, vehicle)) for title, (make, _) in _TRACES.items()}
        for title, each in stitched.items():
            each.add(plots[title], share)
        spectra.add(plots["Sensors"])
        poses.add(piece, share)
    plots = {title: each.plots() for title, each in stitched.items()}
    plots["Sensors"] = [each for plot in plots["Sensors"] for each in (plot, *spectra.of(plot))]
    shown = {title: list(map(page.plot, each)) for title, each in plots.items()}
    return shown, poses.render(), any(each.is_thinned for each in stitched.values())


def _about_detail(log: Log, span: Span, is_thinned: bool) -> list[str]:
    parts = [page.paragraph("The plots show from {:g} s to {:g} s.".format(*span))] * (
        span != WHOLE
    )
    if is_thinned:
        about = (
            "To stay quick, a long line keeps only the least and greatest value of each short "
            "stretch, so no peak is lost. For every tick of a few seconds, give their times:"
        )
        command = shlex.join(["flightsw", "report", str(log.path), "--between", "10", "12"])
        parts += [page.paragraph(about), page.code(command)]
    return parts


def _first_and_last(events: list[tuple[float, str]]) -> list[tuple[float, str]]:
    if (more := len(events) - _MOST_EVENTS) <= 0:
        return events
    half = _MOST_EVENTS // 2
    gap = events[half][0], f"{more} more events, which `flightsw export` lists"
    return [*events[:half], gap, *events[-half:]]


def _timing(log: Log) -> Plot:
    timing = log["timing"]
    series = {
        "compute": timing["compute_ns"],
        "read + write": timing["read_ns"] + timing["write_ns"],
        **({} if log.info["lockstep"] else {"lateness": timing["lateness_ns"]}),
    }
    edges_ns = np.geomspace(100, max(1e5, 1.2 * max(v.max() for v in series.values())), 90)
    title = f"Loop timing, in a period of {1e6 / log.config['loop']['rate_hz']:.0f} µs"
    plot = Plot(title, "ticks", "µs", log_x=True, log_y=True)
    for i, (name, values_ns) in enumerate(series.items()):
        counts, _ = np.histogram(np.maximum(values_ns, 100), edges_ns)
        plot.add(edges_ns[:-1] / 1e3, counts, [name], "steps", colour_of(i))
    return plot

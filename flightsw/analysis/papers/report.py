"""Flies the papers' cases in lockstep, and sets our results beside theirs."""

from flightsw.analysis.papers.cases import CASES, Case
from flightsw.analysis.progress import with_progress
from flightsw.api import run
from flightsw.config.files import read_toml, shipped
from flightsw.pages import page
from flightsw.pages.plots import COLOURS, Plot

_ABOUT = (
    "Each case flies one paper's control law on a simulated body with ideal sensors. What a paper "
    "reports is taken from its text, since we had none of its figures. Our results are measured "
    "from the flights below. A Lyapunov function is the measure of error in a law's proof."
)
_LOWEST_SHARE = 1e-9  # of a plot's peak, below which there is only rounding
_POINTS = 3000  # in a line


def render_papers() -> str:
    parts = [page.paragraph(_ABOUT)]
    for name in with_progress(CASES, len(CASES), "cases"):
        parts.append(page.heading(read_toml(shipped()[name])["description"]))
        parts += _section(name, CASES[name])
    return page.page("The papers' cases", parts)


def _section(name: str, case: Case) -> list[str]:
    plots = [Plot(each.title, each.unit, group=name, log_y=True) for each in case.measures]
    rows = []
    for colour, (label, variant) in zip(COLOURS, case.variants.items(), strict=False):
        log = run(name, fast=True, overrides={"controller": variant.settings}, log=False).log
        rows.append([label, variant.paper, case.ours(log)])
        for plot, measure in zip(plots, case.measures, strict=True):
            plot.add(log["tick"]["time_s"], measure.of(log), [label], colour=colour)
    for plot in plots:
        plot.lines = [line.thinned(_POINTS) for line in plot.lines]
        plot.y_bounds = _LOWEST_SHARE * max(float(line.y.max()) for line in plot.lines), None
    return [
        page.paragraph(case.about),
        page.paragraph(f"Source: {case.citation}"),
        page.table(rows, ["variant", "what the paper reports", "what we find"]),
        *map(page.plot, plots),
        page.code(f"flightsw run {name} --fast"),
    ]

"""A campaign's totals and its page, in memory that does not grow with the cases."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from flightsw.analysis.campaign.cases import Outcome
from flightsw.analysis.campaign.design import Design
from flightsw.config.writer import toml_value
from flightsw.log.reader import Array
from flightsw.pages import page
from flightsw.pages.plots import COLOURS, new_axes, to_svg
from flightsw.scoring.score import ENVELOPE_BINS
from flightsw.scoring.verdict import NOTHING_CHECKED

_LEVELS_DEG = np.geomspace(1e-4, 180, 400)
_MOST_POINTS = 2000


class Tally:
    def __init__(self, design: Design, outcomes: Iterable[Outcome], is_checked: bool) -> None:
        self.cases = self.passed = self.warned = 0
        self.is_checked = is_checked  # whether any expectation applies
        self._first_warning = ""
        self._final_counts = np.zeros(len(_LEVELS_DEG) + 1, int)
        self._worst_final_deg = 0.0
        self.worst: Outcome | None = None
        self.failures: Counter[str] = Counter()
        self._design = design
        self._counts = np.zeros((ENVELOPE_BINS, len(_LEVELS_DEG) + 1), int)
        self._points: list[tuple[dict[str, object], float, bool]] = []
        for outcome in outcomes:
            self._add(outcome)

    def _add(self, outcome: Outcome) -> None:
        self.cases, self.passed = self.cases + 1, self.passed + (not outcome.reason)
        if outcome.reason:
            cause = outcome.reason.partition(" ")[0].rstrip(":")
            self.failures[
                outcome.outcome if outcome.outcome in ("refused", "crashed") else cause
            ] += 1
        if self.worst is None or outcome.badness > self.worst.badness:
            self.worst = outcome
        if outcome.warnings:
            self.warned += 1
            self._first_warning = (
                self._first_warning or f"case {outcome.case}: {outcome.warnings[0]}"
            )
        if (final_deg := outcome.measures.get("final_error_deg")) is not None:
            self._final_counts[np.searchsorted(_LEVELS_DEG, final_deg)] += 1
            self._worst_final_deg = max(self._worst_final_deg, final_deg)
        errors = np.array(outcome.envelope_deg)
        flown = np.flatnonzero(errors > 0)
        self._counts[flown, np.searchsorted(_LEVELS_DEG, errors[flown])] += 1
        error_deg = outcome.measures.get("rms_error_deg")
        if error_deg and outcome.case % (1 + len(self._design) // _MOST_POINTS) == 0:
            self._points.append((outcome.varied, error_deg, not outcome.reason))

    def lines(self) -> list[str]:
        share = f"{self.passed} of {self.cases} cases {{}} ({self.passed / self.cases:.1%})"
        verdict = (
            share.format("passed")
            if self.is_checked
            else f"{share.format('completed')}, but {NOTHING_CHECKED}"
        )
        warned = f"{self.warned} drew a warning, such as {self._first_warning}."
        failures = [f"{count} failed on {cause}." for cause, count in self.failures.most_common()]
        return [self._error_line(), f"{verdict}.", *failures, *[warned] * bool(self.warned)]

    def _error_line(self) -> str:
        sums, worst_deg = self._final_counts.cumsum(), self._worst_final_deg
        if not sums[-1]:
            return "Error: none, since no law held an attitude."
        median_deg = min(
            _LEVELS_DEG[min(np.searchsorted(sums, sums[-1] / 2), len(sums) - 2)], worst_deg
        )
        figures = f"median {median_deg:.2g}°, worst {worst_deg:.3g}°"
        return f"Error from the target at the end, in truth: {figures}."

    def render(self, title: str, duration_s: float, worst_command: str) -> str:
        error, verdict, *rest = self.lines()
        tone: page.Tone = "good" if self.is_checked and not self.warned else "plain"
        parts = [
            page.lead(error),
            page.banner(verdict, tone if self.passed == self.cases else "bad"),
        ]
        parts += map(page.paragraph, rest)
        parts += [page.heading("To repeat the worst case"), page.code(worst_command)]
        if self._counts.any():
            parts += [page.heading("Envelope of the true error"), self._envelope(duration_s)]
        for key in self._design.keys[:-1] if self._points else []:
            parts += [page.heading(f"True RMS error against {key}"), self._scatter(key)]
        return page.page(f"Campaign on {title}", parts)

    def _percentile_deg(self, share: float) -> Array:
        sums = self._counts.cumsum(axis=1)
        levels = (sums < np.maximum(share * sums[:, -1:], 1)).sum(axis=1)
        return np.where(sums[:, -1], _LEVELS_DEG[levels.clip(max=len(_LEVELS_DEG) - 1)], np.nan)

    def _envelope(self, duration_s: float) -> str:
        axes, time_s = (
            new_axes("degrees"),
            (np.arange(ENVELOPE_BINS) + 0.5) * duration_s / ENVELOPE_BINS,
        )
        for low, high, label in (0.0, 1.0, "all cases"), (0.05, 0.95, "5% to 95%"):
            band = self._percentile_deg(low), self._percentile_deg(high)
            axes.fill_between(
                time_s, *band, color=COLOURS[0], alpha=0.15 + 4 * low, lw=0, label=label
            )
        axes.plot(time_s, self._percentile_deg(0.5), color=COLOURS[0], label="median")
        if self.worst and self.worst.envelope_deg:
            axes.plot(time_s, self.worst.envelope_deg, color=COLOURS[1], lw=1, label="worst case")
        axes.set_yscale("log", nonpositive="mask")
        return to_svg(axes)

    def _scatter(self, key: str) -> str:
        values, errors_deg, passed = zip(*((v[key], e, p) for v, e, p in self._points), strict=True)
        try:
            numbers = np.array(values, dtype=float).reshape(len(values), -1)
            many = numbers.shape[1] > 1
            x, label = np.linalg.norm(numbers, axis=1) if many else numbers[:, 0], "its size" * many
        except (TypeError, ValueError):
            x, label = np.array([toml_value(v).strip('"').replace("$", r"\$") for v in values]), ""
        axes = new_axes("degrees", label)
        passed_name = "passed" if self.is_checked else "completed"
        for good, colour, name in (True, COLOURS[0], passed_name), (False, COLOURS[1], "failed"):
            if (chosen := np.array(passed) == good).any():
                axes.plot(x[chosen], np.array(errors_deg)[chosen], ".", color=colour, label=name)
        axes.margins(x=0.05)
        axes.set_yscale("log")
        return to_svg(axes)

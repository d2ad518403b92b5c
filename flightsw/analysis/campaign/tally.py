"""A campaign's totals, in memory that does not grow with the cases."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from flightsw.analysis.campaign.cases import Outcome
from flightsw.analysis.campaign.design import Design
from flightsw.config.writer import toml_value
from flightsw.log.reader import Array
from flightsw.scoring.score import ENVELOPE_BINS
from flightsw.scoring.verdict import NOTHING_CHECKED

_LEVELS_DEG = np.geomspace(1e-4, 180, 400)
_MOST_POINTS = 2000
_MOST_LISTED = 10
_MOST_VALUES = 200  # of one swept key


@dataclass
class Group:
    """The cases that share one swept value."""

    worst: Outcome
    cases: int = 0
    passed: int = 0
    sums: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    counts: Counter[str] = field(default_factory=Counter)

    def add(self, outcome: Outcome) -> None:
        self.cases, self.passed = self.cases + 1, self.passed + (not outcome.reason)
        self.worst = max(self.worst, outcome, key=lambda each: each.badness)
        for key, value in outcome.measures.items() if outcome.outcome == "completed" else []:
            self.sums[key] += math.inf if value is None else value
            self.counts[key] += 1

    def mean(self, key: str) -> float | None:
        """Over the cases that completed. It is infinite if one of them never settled."""
        return self.sums[key] / self.counts[key] if self.counts[key] else None


class Tally:
    def __init__(self, design: Design, outcomes: Iterable[Outcome], is_checked: bool) -> None:
        self.cases = self.passed = self.warned = 0
        self.is_checked = is_checked  # whether any expectation applies
        self._first_warning = ""
        self._final_counts = np.zeros(len(_LEVELS_DEG) + 1, int)
        self._worst_final_deg = 0.0
        self.worst_first: list[Outcome] = []
        self.groups: dict[str, dict[str, Group]] = {key: {} for key in design.sweeps}
        self.failures: Counter[str] = Counter()
        self.design = design
        self._counts = np.zeros((ENVELOPE_BINS, len(_LEVELS_DEG) + 1), int)
        self.points: list[tuple[dict[str, object], float, bool]] = []
        for outcome in outcomes:
            self._add(outcome)

    def _add(self, outcome: Outcome) -> None:
        self.cases, self.passed = self.cases + 1, self.passed + (not outcome.reason)
        if outcome.reason:
            cause = outcome.reason.partition(" ")[0].rstrip(":")
            self.failures[
                outcome.outcome if outcome.outcome in ("refused", "crashed") else cause
            ] += 1
        ranked = sorted([*self.worst_first, outcome], key=lambda each: each.badness, reverse=True)
        self.worst_first = ranked[:_MOST_LISTED]
        for key, groups in self.groups.items():
            if (text := value_text(outcome.varied[key])) in groups or len(groups) < _MOST_VALUES:
                groups.setdefault(text, Group(outcome)).add(outcome)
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
        if error_deg and outcome.case % (1 + len(self.design) // _MOST_POINTS) == 0:
            self.points.append((outcome.varied, error_deg, not outcome.reason))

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

    def percentile_deg(self, share: float) -> Array:
        """Of the error, in each part of the run."""
        sums = self._counts.cumsum(axis=1)
        levels = (sums < np.maximum(share * sums[:, -1:], 1)).sum(axis=1)
        return np.where(sums[:, -1], _LEVELS_DEG[levels.clip(max=len(_LEVELS_DEG) - 1)], np.nan)


def value_text(value: object) -> str:
    return value if isinstance(value, str) else toml_value(value)

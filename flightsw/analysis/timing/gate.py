"""Holds a measurement to the configuration's budgets, and to a saved baseline."""

import json
from pathlib import Path
from statistics import median
from typing import Any, Literal

import msgspec

from flightsw.analysis.timing.measure import Timing
from flightsw.analysis.timing.series import budget_measures
from flightsw.config.files import read_text
from flightsw.config.loader import blame
from flightsw.config.types import Positive
from flightsw.errors import UsageError

# A stage may take this many times as long, and these microseconds more.
_FLOWN_MARGIN, _WARM_MARGIN = (2.5, 25.0), (1.5, 5.0)


class Baseline(msgspec.Struct):
    timing_baseline_version: Literal[1]
    setting: dict[str, Any]
    flown_us: dict[str, Positive]
    warm_us: dict[str, Positive]


def baseline_text(timing: Timing) -> str:
    flown, warm = ({k: median(v) for k, v in timing.medians_us(w).items()} for w in (False, True))
    baseline = Baseline(1, timing.setting, flown, warm)
    return json.dumps(msgspec.to_builtins(baseline), indent=1) + "\n"


def read_baseline(path: Path) -> Baseline:
    with blame(path, {}):
        text = read_text(path)
    try:
        return msgspec.json.decode(text, type=Baseline)
    except (msgspec.DecodeError, RecursionError) as error:
        raise UsageError(f"{path} is not a baseline ({error}). Use --save-baseline.") from None


def problems(timing: Timing, baseline: Baseline | None) -> list[str]:
    found = timing.config.expect.misses(budget_measures(timing.pooled()))
    return found + (_regressions(timing, baseline) if baseline else [])


def _regressions(timing: Timing, baseline: Baseline) -> list[str]:
    for key, then in baseline.setting.items():
        if (now := timing.setting.get(key, then)) != then:
            raise UsageError(f"the baseline has {key} = {then}, not {now}. Save one for this.")
    found = _slower(timing.medians_us(warm=False), baseline.flown_us, *_FLOWN_MARGIN)
    found |= _slower(timing.medians_us(warm=True), baseline.warm_us, *_WARM_MARGIN)
    return [f"the {stage} stage has regressed: {how}" for stage, how in found.items()]


def _slower(
    now_us: dict[str, list[float]], before_us: dict[str, float], factor: float, slack_us: float
) -> dict[str, str]:
    """Noise only ever adds time, so a stage has regressed only if its best round has."""
    slowing = 1.0
    if "yardstick" in now_us and "yardstick" in before_us:
        slowing = max(min(now_us.pop("yardstick")) / before_us["yardstick"], 0.75)
    found = {}
    for stage in (stage for stage in now_us if stage in before_us):
        best_us, most_us = min(now_us[stage]), factor * slowing * before_us[stage] + slack_us
        if best_us > most_us:
            found[stage] = (
                f"{best_us:.1f} µs, from {before_us[stage]:.1f}, with a limit of {most_us:.1f}"
            )
    return found

"""The `check_timing` fixture, which pytest finds by itself once flightsw is installed."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pytest


@pytest.fixture
def check_timing(request: pytest.FixtureRequest) -> Callable[..., dict[str, Any]]:
    """Fails the test if a budget is missed or a stage has regressed, as `flightsw timing` does.

    A baseline file that does not exist yet is written, and the test is skipped.
    """

    def check(
        config: str | Path,
        *,
        baseline: str | Path | None = None,
        overrides: Mapping[str, Any] | None = None,
        hardware: str = "sim",
        fast: bool = False,
        duration_s: float | None = None,
    ) -> dict[str, Any]:
        from flightsw.analysis.timing.gate import baseline_text, problems, read_baseline
        from flightsw.analysis.timing.measure import time_config
        from flightsw.analysis.timing.summary import summarise

        path = None if baseline is None else Path(baseline)
        saved = read_baseline(path) if path and path.exists() else None
        timing = time_config(config, overrides or {}, hardware, fast, duration_s)
        summary = summarise(timing, problems(timing, saved))
        for key in (key for key in summary if key.endswith("_us")):  # for --junitxml
            request.node.user_properties += [(f"{key}.{p}", v) for p, v in summary[key].items()]
        if summary["problems"]:
            pytest.fail("; ".join(summary["problems"]), pytrace=False)
        if path and saved is None:
            path.write_text(baseline_text(timing))
            pytest.skip(f"saved the first baseline in {path}")
        return summary

    return check

"""Flies one case, and says how it went."""

import os
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from flightsw.analysis.campaign.design import Design
from flightsw.config.expect import TIMING_KEYS
from flightsw.config.writer import toml_value
from flightsw.errors import FlightswError
from flightsw.guard.aside import apart
from flightsw.guard.ending import Ending
from flightsw.laws.registry import is_built_in
from flightsw.runtime.backends import Request
from flightsw.runtime.flight import fly
from flightsw.runtime.plan import Plan, make_plan


@dataclass(frozen=True)
class Outcome:
    """Nothing here depends on the clock or the worker."""

    case: int
    varied: dict[str, Any]
    outcome: str
    reason: str  # why it failed; empty if it passed
    measures: dict[str, float | None] = field(default_factory=dict)
    envelope_deg: list[float] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def badness(self) -> tuple[bool, bool, float]:
        size = self.measures.get("rms_error_deg") or self.measures.get("final_rate_rad_s")
        return self.outcome != "completed", bool(self.reason), size or 0.0


def plan_case(design: Design, varied: dict[str, Any]) -> Plan:
    return make_plan(design.table, design.fixed | varied, Request("sim", lockstep=True))


def fly_case(design: Design, case: int) -> Outcome:
    varied = design.varied(case)
    if not _names_users_code([design.table, design.fixed, varied]):
        return _fly_case(design, case, varied)
    answer = apart(partial(_fly_case, design, case, varied))
    if isinstance(answer, Ending):
        return Outcome(case, varied, answer.summary["outcome"], answer.summary["reason"])
    return answer or Outcome(case, varied, "crashed", "its process died")


def _names_users_code(value: Any, key: str = "") -> bool:
    """Judged from the settings, since even loading that code may hang."""
    if isinstance(value, dict):
        return any(_names_users_code(inner, name) for name, inner in value.items())
    if isinstance(value, list):
        return any(_names_users_code(inner) for inner in value)
    name = key.rpartition(".")[2]
    return bool(name == "code" and value) or (name == "law" and not is_built_in(str(value)))


def _fly_case(design: Design, case: int, varied: dict[str, Any]) -> Outcome:
    try:
        result = fly(replace(plan_case(design, varied), is_reviewed=False), os.devnull)
    except FlightswError as error:
        return Outcome(case, varied, "refused", str(error))
    except Exception as error:  # one case must not end the campaign
        return Outcome(case, varied, "crashed", f"{type(error).__name__}: {error}")
    misses = [text for text in result.missed_expectations if not text.startswith(_TIMING)]
    measures = {key: value for key, value in result.measures.items() if key not in TIMING_KEYS}
    envelope = [float(f"{error:.4g}") for error in result.envelope_deg]
    return Outcome(
        case,
        varied,
        result.outcome,
        result.reason or "; ".join(misses),
        measures,
        envelope,
        result.warnings,
    )


def run_for(source: str, assignments: list[str], varied: dict[str, Any]) -> list[str]:
    """The words of the `flightsw run` that is this case."""
    settings = [*assignments, *(f"{key}={toml_value(value)}" for key, value in varied.items())]
    return ["flightsw", "run", source, "--fast", *(x for each in settings for x in ("--set", each))]


_TIMING = tuple(f"expect.{key}" for key in TIMING_KEYS)

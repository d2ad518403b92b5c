"""How a run ended."""

import os
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from flightsw.log.reader import Log, load_log
from flightsw.parts.finding import WEAK

Outcome = Literal["completed", "interrupted", "safety-stop", "link-lost"]


@dataclass(frozen=True)
class Result:
    outcome: Outcome
    reason: str
    stop_confirmed: bool
    log_path: Path
    ticks: int
    duration_s: float
    missed_slots: int
    loop_wall_s: float
    lateness_p50_us: float
    lateness_p99_us: float
    compute_p50_us: float
    final_error_deg: float | None  # as estimated; None if no law ran
    final_true_error_deg: float | None  # None without a simulated plant
    compiled: bool
    measures: dict[str, float | None] = field(default_factory=dict)  # named as in [expect]
    missed_expectations: list[str] = field(default_factory=list)
    log_loss: str = ""
    checked_expectations: list[str] = field(default_factory=list)  # met or missed
    warnings: list[str] = field(default_factory=list)  # of how it flew, whatever was expected
    # Each has the `name`, its `fault`, its `strength` as a share of what it is told, and `text`.
    failed_parts: list[dict[str, Any]] = field(default_factory=list)
    envelope_deg: list[float] = field(default_factory=list, repr=False)  # for campaigns
    gain_warnings: list[str] = field(default_factory=list)  # from before the flight
    traceback: str = ""  # of a user's code that failed, with what it was given
    moves: list[dict[str, Any]] = field(default_factory=list, repr=False)  # one for each target

    @cached_property
    def log(self) -> Log:
        return load_log(self.log_path)

    def without_file(self) -> "Result":
        """With its log read in, for a file that is about to go."""
        nowhere = Path(os.devnull)
        result = replace(self, log_path=nowhere)
        vars(result)["log"] = replace(self.log, path=nowhere)
        return result

    @property
    def exit_status(self) -> int:
        if self.outcome in ("safety-stop", "link-lost"):
            return 3
        has_failed = any(part["fault"] != WEAK for part in self.failed_parts)
        return 1 if self.log_loss or self.missed_expectations or has_failed else 0

    def as_json(self) -> dict[str, Any]:
        fields = asdict(self)
        del fields["envelope_deg"]
        return {"log": str(fields.pop("log_path")), **fields}

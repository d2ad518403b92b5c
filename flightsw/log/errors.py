"""A logged run's error from what the user asked for."""

from dataclasses import dataclass

import numpy as np

from flightsw.laws.law import NOTHING
from flightsw.log.attitude import error_deg
from flightsw.log.reader import Array, Fields, Log


@dataclass(frozen=True)
class Errors:
    """In degrees, for each tick. They are NaN where no law held an attitude."""

    estimated: Array
    true: Array | None  # from a simulated plant
    log: Log

    @property
    def best(self) -> Array:
        return self.estimated if self.true is None else self.true

    def final_deg(self) -> tuple[float | None, float | None]:
        """True, then estimated. The summary's count from the end of a slew that is under way."""
        if summary := self.log.summary:
            return summary["final_true_error_deg"], summary["final_error_deg"]
        last = np.flatnonzero(~np.isnan(self.estimated))[-1:]
        true, estimated = (
            None if errors is None or not len(last) else float(errors[last[0]])
            for errors in (self.true, self.estimated)
        )
        return true, estimated


def asked_q(log: Log) -> Array:
    """The first release followed no trajectory, so its target is what was asked for."""
    return log["tick"].get("asked_q", log["tick"]["target_q"])


def truth_at_ticks(log: Log) -> Fields:
    """The true attitude and rate, if the log has them."""
    if (truth := log.topics.get("truth")) is None:
        return {}
    rows = np.searchsorted(truth["time_s"], log["tick"]["time_s"]).clip(
        max=len(truth["time_s"]) - 1
    )
    return {name: truth[name][rows] for name in ("q", "rate") if name in truth}


def errors_of(log: Log) -> Errors:
    tick, holds = log["tick"], log.info["law_holds"]
    asked = np.where(
        ((tick["controlling"] == 1) & (holds != NOTHING))[:, None], asked_q(log), np.nan
    )
    truth = truth_at_ticks(log)
    true = error_deg(asked, truth["q"], holds) if "q" in truth else None
    return Errors(error_deg(asked, tick["q"], holds), true, log)

"""Euler angles and errors, which a log does not hold but can work out."""

from collections.abc import Callable
from typing import Any

import numpy as np

from flightsw.log.attitude import error_deg, euler_deg
from flightsw.log.errors import asked_q, errors_of
from flightsw.log.reader import Array, Log


def angle_fields(log: Log, topic: str) -> dict[str, Callable[[], Array]]:
    if "tick" not in log or "q" not in log.topics[topic]:
        return {}
    fields = log.topics[topic]
    makers: dict[str, Callable[[], Any]] = {"euler_deg": lambda: euler_deg(fields["q"])}
    if topic == "tick":
        makers["target_euler_deg"] = lambda: euler_deg(asked_q(log))
        makers["error_deg"] = lambda: errors_of(log).estimated
    elif topic == "truth":
        makers["error_deg"] = lambda: _true_error_deg(log)
    return makers


def _true_error_deg(log: Log) -> Array:
    tick, truth = log["tick"], log["truth"]
    rows = np.searchsorted(tick["time_s"], truth["time_s"]).clip(max=len(tick["time_s"]) - 1)
    errors = error_deg(asked_q(log)[rows], truth["q"], log.info["law_holds"])
    return np.where(np.isnan(errors_of(log).estimated[rows]), np.nan, errors)

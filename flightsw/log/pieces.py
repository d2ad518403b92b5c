"""A log a stretch of time after another, so that a long one is never in memory whole."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from flightsw.errors import UsageError
from flightsw.log.errors import errors_of
from flightsw.log.reader import Fields, Log, require_ticks

Span = tuple[float, float]  # in seconds
WHOLE: Span = -np.inf, np.inf


def pieces(log: Log, span: Span = WHOLE) -> Iterator[tuple[Log, float]]:
    """Each has ticks and samples, and comes with its share of the ticks in the span."""
    count = _ticks_in(log, span)
    for topics in log.store.pieces() if log.store else [log.topics]:
        inside = {name: _within(fields, span) for name, fields in topics.items()}
        kept = {name: fields for name, fields in inside.items() if len(fields["time_s"])}
        if "tick" in kept and "sample" in kept:
            yield replace(log, topics=kept, store=None), len(kept["tick"]["time_s"]) / count


def check_span(log: Log, span: Span) -> None:
    require_ticks(log)
    if not (span[0] < span[1] and _ticks_in(log, span)):
        end_s = log["tick"]["time_s"][-1]
        raise UsageError(f"{log.path} has no tick then. Give two rising times from 0 to {end_s:g}.")


def _ticks_in(log: Log, span: Span) -> int:
    return len(_within({"time_s": log["tick"]["time_s"]}, span)["time_s"])


def overall_errors_deg(log: Log) -> tuple[float | None, float | None, float | None]:
    """The final error in truth and as estimated, and then the RMS error."""
    final_deg: tuple[float | None, float | None] = None, None
    square_sum, count = 0.0, 0
    for piece, _ in pieces(log):
        errors = errors_of(piece)
        held_deg = errors.best[~np.isnan(errors.best)]
        square_sum, count = square_sum + float(held_deg @ held_deg), count + len(held_deg)
        if (latest_deg := errors.final_deg())[1] is not None:
            final_deg = latest_deg
    return *final_deg, (square_sum / count) ** 0.5 if count else None


def _within(fields: Fields, span: Span) -> Fields:
    first = np.searchsorted(fields["time_s"], span[0])
    last = np.searchsorted(fields["time_s"], span[1], side="right")
    return {name: values[first:last] for name, values in fields.items()}

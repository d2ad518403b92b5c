"""A long log, cut down to the rows that a plot needs. It is read a piece at a time."""

from dataclasses import replace

import numpy as np

from flightsw.log.errors import errors_of
from flightsw.log.reader import Array, Fields, Log

_COLUMNS = 1200  # about one for each pixel
_EVERY = 100  # ticks, so that an angle's whole turns can still be counted
_UNPLOTTED = ("q", "target_q", "asked_q", "target_rate", "time_s", "timestamp")
_OF_SAMPLES = ("wheel_speed", "velocity")


def thinned(log: Log) -> tuple[Log, float | None]:
    """Every peak is kept, and the timing stays whole. Also gives the RMS error of all the ticks."""
    if log.store is None:
        return log, errors_of(log).rms_deg()
    width = max(len(log["tick"]["saturated"]) // _COLUMNS, 1)
    names = [name for name in log.topics if name not in ("timing", "stages")]
    kept: dict[str, list[Fields]] = {name: [] for name in names}
    square_sum, count = 0.0, 0
    for topics in log.store.pieces():
        piece = replace(log, topics={n: topics[n] for n in names if len(topics[n]["time_s"])})
        if "tick" in piece:
            errors_deg = errors_of(piece).best
            square_sum += float(np.nansum(errors_deg**2))
            count += int(np.isfinite(errors_deg).sum())
            times = np.concatenate([_peak_times(piece, name, width) for name in piece.topics])
            for name, fields in piece.topics.items():
                rows = np.isin(fields["timestamp"], times)
                kept[name].append({key: values[rows] for key, values in fields.items()})
    joined = {name: _joined(pieces) for name, pieces in kept.items() if pieces}
    rms_deg = (square_sum / count) ** 0.5 if count else None
    return replace(log, topics=log.topics | joined, store=None), rms_deg


def _peak_times(piece: Log, topic: str, width: int) -> Array:
    fields = piece.with_angles(topic)
    times = fields["timestamp"]
    names = _OF_SAMPLES if topic == "sample" else fields.keys() - _UNPLOTTED
    rows = [np.arange(0, len(times), _EVERY), np.array([len(times) - 1])]
    for name in fields.keys() & names:
        values = np.nan_to_num(fields[name].reshape(len(times), -1).T.astype(float, order="C"))
        for start in range(0, len(times), width):
            block = values[:, start : start + width]
            rows += [start + block.argmin(axis=1), start + block.argmax(axis=1)]
    return np.asarray(times[np.concatenate(rows)])


def _joined(pieces: list[Fields]) -> Fields:
    return {key: np.concatenate([piece.pop(key) for piece in pieces]) for key in list(pieces[0])}

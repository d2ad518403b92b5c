"""Reads a log into NumPy arrays."""

import json
import mmap
import os
import re
import struct
import zlib
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from flightsw.errors import UsageError, optional_module, suggest
from flightsw.hal import NEVER_NS
from flightsw.log.fields import Array, Fields, LazyFields, Makers, Store, as_fields
from flightsw.log.scanner import Scanner
from flightsw.log.ulog import LOG_VERSION, MAGIC

__all__ = ["Array", "Fields", "Log", "as_fields"]
_LONG_BYTES = 64 << 20  # from which a log's arrays stay in the file until they are asked for
_OUR_MARKS = (b"sys_nameflightsw", b"] log_version", b"] spare_header")


@dataclass(frozen=True, repr=False)
class Log:
    """`log["tick"]["q"]` is an array with a row for each tick. Every topic also has `time_s`."""

    path: Path
    topics: dict[str, Fields]
    config: dict[str, Any]  # the effective configuration
    info: dict[str, Any]  # versions, hardware and real-time set-up
    summary: dict[str, Any]  # empty if the run never reached its end
    events: list[tuple[float, str]]  # time in seconds, text
    orders: list[tuple[int, str]]  # tick index, order
    damage: list[str]  # what is lost, if anything
    store: Store | None = None  # of a long log

    def __getitem__(self, topic: str) -> Fields:
        if topic not in self.topics:
            raise KeyError(f"the log has no topic '{topic}'. {suggest(topic, self.topics)}")
        fields = self.topics[topic]
        if not (angles := self._angles(topic)):
            return fields
        return LazyFields({name: partial(fields.__getitem__, name) for name in fields}, angles)

    def with_angles(self, topic: str) -> Fields:
        return dict(self.topics[topic]) | {
            name: make() for name, make in self._angles(topic).items()
        }

    def to_pandas(self, topic: str = "tick") -> Any:
        """A DataFrame with a column for each number, as in `rate[2]`, indexed by `time_s`."""
        from flightsw.log.export import columns_of

        columns = columns_of(self, self.checked_topic(topic))
        return optional_module("pandas", "to_pandas").DataFrame(columns).set_index("time_s")

    def checked_topic(self, topic: str) -> str:
        if topic not in (topics := [*self.topics, "events"]):
            raise UsageError(f"{self.path} has no topic '{topic}'. {suggest(topic, topics)}")
        return topic

    def _angles(self, topic: str) -> Makers:
        from flightsw.log.angles import angle_fields

        return angle_fields(self, topic)

    def __contains__(self, topic: str) -> bool:
        return topic in self.topics

    def __repr__(self) -> str:
        return f"<Log {self.path} with {', '.join(self.topics)}>"


def load_log(path: str | Path) -> Log:
    return read_log(Path(path), keep_damaged=False)


def read_log(path: Path, keep_damaged: bool) -> Log:
    """Replay keeps damaged records, since it can then name the very number that has changed."""
    try:
        with path.open("rb") as file:
            if not os.fstat(file.fileno()).st_size:
                raise UsageError(f"{path} is empty. Give a .ulg from `flightsw run`.")
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
                _refuse_foreign(path, data)
                return _assemble(path, file.fileno(), Scanner(data, keep_damaged))
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}.") from None
    except (LookupError, TypeError, ValueError, struct.error, zlib.error):
        raise UsageError(f"{path} is damaged: its header cannot be read.") from None


def _refuse_foreign(path: Path, data: mmap.mmap) -> None:
    """A log of ours has several marks, so damage to one does not make it foreign."""
    if (
        data[:7] == MAGIC[:7]
        and len(data) > 100
        and all(data.find(mark) < 0 for mark in _OUR_MARKS)
    ):
        maker = re.search(rb"\[(\d\d?)\] sys_name([ -~]{1,99})", data[:100_000])
        name = maker[2][: int(maker[1])].decode() if maker else "another program"
        raise UsageError(
            f"{path} is a foreign ULog, from {name} and not from flightsw. "
            "Read it with pyulog or PlotJuggler."
        )


def require_ticks(log: Log) -> None:
    if "tick" not in log or "sample" not in log:
        raise UsageError(f"{log.path} holds no ticks. Give a log from `flightsw run`.")


def fresh_readings(log: Log, sensor: str) -> Array:
    """A row for each new, finite reading: its time in seconds, then its values."""
    stamps_ns, values = log["sample"][f"{sensor}_ns"], log["sample"][sensor]
    kept = (np.diff(stamps_ns, prepend=NEVER_NS) != 0) & np.isfinite(values).all(axis=1)
    return np.column_stack([1e-9 * stamps_ns[kept], values[kept]])


def _assemble(path: Path, descriptor: int, found: Scanner) -> Log:
    facts = found.facts
    if "log_version" not in facts:
        raise UsageError(f"{path} is not a ULog file from flightsw, or ends within its header.")
    if facts["log_version"] != str(LOG_VERSION):
        raise UsageError(f"{path} has log format {facts['log_version']}. Upgrade flightsw.")
    spans = {name: np.reshape(found.spans[n], (-1, 2)) for n, name in found.names.items()}
    layouts = {
        name: (found.fields(n), spans[name]) for n, name in found.names.items() if found.spans[n]
    }
    store = Store(path, descriptor, layouts)
    is_long = store.size >= _LONG_BYTES
    return Log(
        path=path,
        topics={name: store.lazily(name) if is_long else store.read(name) for name in layouts},
        store=store if is_long else None,
        config=json.loads(facts["config"]),
        info=json.loads(facts["info"]),
        summary=json.loads(facts.get("summary", "{}")),
        events=found.events,
        orders=[(order["tick"], order["order"]) for order in map(json.loads, found.orders)],
        damage=found.damage,
    )

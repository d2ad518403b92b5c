"""Reads a log into NumPy arrays."""

import json
import mmap
import os
import re
import struct
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightsw.errors import UsageError, optional_module, suggest
from flightsw.hal import NEVER_NS, field_size
from flightsw.log.scanner import Scanner
from flightsw.log.ulog import CODES, LOG_VERSION, MAGIC

Array = NDArray[Any]
Fields = dict[str, Array]
_OUR_MARKS = (b"sys_nameflightsw", b"] log_version", b"] spare_header")


class _Topic(Fields):
    """Its angles and errors are worked out when they are asked for, and are not among its keys."""

    def __init__(self, fields: Fields, makers: Mapping[str, Callable[[], Array]]) -> None:
        super().__init__(fields)
        self._makers = makers

    def __missing__(self, name: str) -> Array:
        return self._makers[name]()

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or name in self._makers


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

    def __getitem__(self, topic: str) -> Fields:
        return _Topic(self.topics[topic], self._angles(topic))

    def with_angles(self, topic: str) -> Fields:
        return self.topics[topic] | {name: make() for name, make in self._angles(topic).items()}

    def to_pandas(self, topic: str = "tick") -> Any:
        """A DataFrame with a column for each number, as in `rate[2]`, indexed by `time_s`."""
        from flightsw.log.export import columns_of

        columns = columns_of(self, self.checked_topic(topic))
        return optional_module("pandas", "to_pandas").DataFrame(columns).set_index("time_s")

    def checked_topic(self, topic: str) -> str:
        if topic not in (topics := [*self.topics, "events"]):
            raise UsageError(f"{self.path} has no topic '{topic}'. {suggest(topic, topics)}")
        return topic

    def _angles(self, topic: str) -> Mapping[str, Callable[[], Array]]:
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
                return _assemble(path, Scanner(data, keep_damaged))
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


def as_fields(records: bytes | bytearray, fields: list[tuple[str, str]]) -> Fields:
    """Views of the records, so that nothing is copied. Fields are as in a Topic."""
    layout = [
        (field.partition("[")[0], f"<{CODES[kind]}", (field_size(field),) if "[" in field else ())
        for kind, field in fields
    ]
    table = np.frombuffer(records, [(" prefix", "V5", ()), *layout])
    return {"time_s": table["timestamp"] / 1e6} | {name: table[name] for name, _, _ in layout}


def _assemble(path: Path, found: Scanner) -> Log:
    facts = found.facts
    if "log_version" not in facts:
        raise UsageError(f"{path} is not a ULog file from flightsw, or ends within its header.")
    if facts["log_version"] != str(LOG_VERSION):
        raise UsageError(f"{path} has log format {facts['log_version']}. Upgrade flightsw.")
    return Log(
        path=path,
        topics={
            name: as_fields(found.records[number], found.fields(number))
            for number, name in found.names.items()
            if found.records[number]
        },
        config=json.loads(facts["config"]),
        info=json.loads(facts["info"]),
        summary=json.loads(facts.get("summary", "{}")),
        events=found.events,
        orders=[(order["tick"], order["order"]) for order in map(json.loads, found.orders)],
        damage=found.damage,
    )

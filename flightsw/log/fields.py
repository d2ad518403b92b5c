"""A topic's arrays, which for a long log stay in its file until they are asked for."""

import os
import weakref
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from flightsw.errors import UsageError
from flightsw.hal import field_size
from flightsw.log.ulog import CODES
from flightsw.math.riccati import Array as Array

Fields = dict[str, Array]
Layout = list[tuple[str, str]]  # as in a Topic
Makers = Mapping[str, Callable[[], Array]]
PIECE_BYTES = 16 << 20


def as_fields(records: bytes | bytearray, fields: Layout) -> Fields:
    """Views of the records, so that nothing is copied."""
    layout = [
        (field.partition("[")[0], f"<{CODES[kind]}", (field_size(field),) if "[" in field else ())
        for kind, field in fields
    ]
    table = np.frombuffer(records, [(" prefix", "V5", ()), *layout])
    return {"time_s": table["timestamp"] / 1e6} | {name: table[name] for name, _, _ in layout}


class LazyFields(Fields):
    """Each array is made when it is asked for. The extra ones are not among its keys."""

    def __init__(self, makers: Makers, extra: Makers) -> None:
        super().__init__(dict.fromkeys(makers, np.empty(0)))
        self._makers = {**extra, **makers}

    def __getitem__(self, name: str) -> Array:
        return self._makers[name]()

    def __contains__(self, name: object) -> bool:
        return name in self._makers

    def __iter__(self) -> Iterator[str]:  # which makes dict() and | go through __getitem__
        return super().__iter__()

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self._makers else default

    def values(self) -> Any:
        return dict(self).values()

    def items(self) -> Any:
        return dict(self).items()

    def copy(self) -> Fields:
        return dict(self)

    def __repr__(self) -> str:
        return repr(dict(self))

    def __reduce__(self) -> Any:
        return dict, (dict(self),)


class Store:
    """Where each topic's records lie in an open file: rows of an offset and a length."""

    def __init__(
        self, path: Path, descriptor: int, topics: dict[str, tuple[Layout, Array]]
    ) -> None:
        self._path, self._topics = path, topics
        self._descriptor = os.dup(descriptor)
        weakref.finalize(self, os.close, self._descriptor)
        self.size = os.fstat(descriptor).st_size
        self._mark = self._read_mark()

    def read(self, topic: str, start: int = 0, end: float = np.inf) -> Fields:
        """The records that lie in this part of the file."""
        layout, spans = self._topics[topic]
        first, last = np.searchsorted(spans[:, 0], [start, end])
        records, filled = bytearray(int(spans[first:last, 1].sum())), 0
        with memoryview(records) as view:
            for offset, size in spans[first:last].tolist():
                filled += os.preadv(self._descriptor, [view[filled : filled + size]], offset)
        if filled < len(records) or self._read_mark() != self._mark:
            raise UsageError(f"{self._path} has been replaced since it was opened. Load it again.")
        return as_fields(records, layout)

    def lazily(self, topic: str) -> Fields:
        names = self.read(topic, 0, 0)
        return LazyFields({name: cache(partial(self._column, topic, name)) for name in names}, {})

    def pieces(self) -> Iterator[dict[str, Fields]]:
        """The whole log, a stretch of time after another."""
        for start, end in self._stretches():
            yield {topic: self.read(topic, start, end) for topic in self._topics}

    def _column(self, topic: str, name: str) -> Array:
        return np.concatenate([self.read(topic, *each)[name].copy() for each in self._stretches()])

    def _stretches(self) -> list[tuple[int, int]]:
        """Each begins with the first topic's records, and so holds whole batches."""
        starts = next(iter(self._topics.values()))[1][:, 0]
        edges = starts[1:][np.diff(starts // PIECE_BYTES) > 0].tolist()
        return list(pairwise([0, *edges, self.size]))

    def _read_mark(self) -> bytes:
        """Its last bytes, which a run that goes on logging leaves as they are."""
        return os.pread(self._descriptor, min(self.size, 4096), max(self.size - 4096, 0))

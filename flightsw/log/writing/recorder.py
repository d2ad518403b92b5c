"""Collects records, and hands them to a sink in batches."""

from typing import Final

from librt.strings import BytesWriter, write_i64_le

from flightsw.log import ulog
from flightsw.log.sinks import Sink
from flightsw.log.ulog import Topic

_BATCH_NS: Final = 50_000_000


class Track:
    """One topic's records since they were last taken."""

    def __init__(self, topic: Topic) -> None:
        self.topic = topic
        self._prefix: bytes = topic.prefix
        self._out = BytesWriter()

    def begin(self, time_ns: int) -> BytesWriter:
        """Starts a record. The caller writes its fields."""
        self._out.write(self._prefix)
        write_i64_le(self._out, time_ns // 1000)
        return self._out

    def take(self) -> bytes:
        records = self._out.getvalue()
        self._out.truncate(0)
        return records


class Recorder:
    def __init__(self, sink: Sink, topics: list[Topic], facts: dict[str, str]) -> None:
        self.sink = sink
        self.tracks = [Track(topic) for topic in topics]
        self._by_number = {track.topic.number: track for track in self.tracks}
        self._messages: list[bytes] = []
        self._flushed_ns = 0
        sink.write(ulog.header(topics, facts))

    def add_message(self, message: bytes) -> None:
        self._messages.append(message)

    def flush_if_due(self, time_ns: int) -> None:
        if time_ns - self._flushed_ns >= _BATCH_NS:
            self.flush(time_ns)

    def flush(self, time_ns: int) -> None:
        tracks = self._by_number
        records = [tracks[n].take() if n in tracks else b"" for n in range(ulog.MOST_TOPICS)]
        taken = self.sink.write(ulog.batch(time_ns, records, b"".join(self._messages)))
        self._messages = [] if taken else [ulog.dropout((time_ns - self._flushed_ns) // 1_000_000)]
        self._flushed_ns = time_ns

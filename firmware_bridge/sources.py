"""The devices for whose sample a tick may wait."""

from firmware_bridge.drivers.bridge.driver import Bridge
from firmware_bridge.links.far_ends import Stream
from firmware_bridge.links.port import Port
from flightsw.hal import Sample


class AskedBoard:
    def __init__(self, bridge: Bridge, sample: Sample) -> None:
        self.stream_hz = 0.0
        self._bridge = bridge
        self._sample = sample

    def ask(self, time_ns: int) -> None:
        self._sample.time_ns = time_ns
        self._bridge.ask(time_ns)

    def has_come(self, now_ns: int) -> bool:
        return self._bridge.has_answered(self._sample, now_ns)

    def descriptors(self) -> list[int]:
        return self._bridge.port.descriptors()


class Streamed:
    def __init__(
        self, stream: Stream, port: Port, sample: Sample, sensor: int, rate_hz: float
    ) -> None:
        self.stream_hz = rate_hz
        self._stream = stream
        self._port = port
        self._sample = sample
        self._reading = sample.readings[sensor]

    def ask(self, time_ns: int) -> None:
        """It speaks unasked."""

    def has_come(self, now_ns: int) -> bool:
        before_ns, self._sample.time_ns = self._reading.time_ns, now_ns
        self._stream.poll(self._sample)
        return self._reading.time_ns != before_ns

    def descriptors(self) -> list[int]:
        return self._port.descriptors()

"""From a device's counter to a time that only goes forward."""

_LONGEST_GAP_NS = 60_000_000_000
_RESTART_NS = 1_000_000_000
_LATEST_NS = 1 << 62  # a log holds times in 64 bits


class Counter:
    """Undoes a counter's wraps. A step back from anywhere but near a wrap is left to be seen."""

    def __init__(self, tick_ns: int, *wraps: int) -> None:
        self._tick_ns = tick_ns
        self._wraps = wraps
        self._last = 0
        self._carried = 0

    def time_ns(self, ticks: int) -> int:
        for wrap in self._wraps:
            if self._last < wrap and (ticks + wrap - self._last) * self._tick_ns < _LONGEST_GAP_NS:
                self._carried += wrap
        self._last = ticks
        return (self._carried + ticks) * self._tick_ns


class SteadyClock:
    """Follows a device's clock, and runs on from where it was if that starts again."""

    def __init__(self) -> None:
        self.time_ns = 0
        self.restarted = False
        self._last_ns = 0
        self._offset_ns = 0

    def update(self, device_ns: int) -> None:
        if device_ns < self._last_ns - _RESTART_NS:
            self.restarted, self._offset_ns = True, self.time_ns - device_ns
        self._last_ns = device_ns
        self.time_ns = min(max(self.time_ns, device_ns + self._offset_ns), _LATEST_NS)

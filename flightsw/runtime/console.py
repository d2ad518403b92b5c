"""The live status line, and events as they happen."""

import math
import shutil
import sys

from flightsw.errors import printable
from flightsw.flight.safety.supervisor import MODE_NAMES
from flightsw.flight.tick import Tick
from flightsw.log.sinks import Sink
from flightsw.math.vector import norm

_ERASE_LINE = "\r\x1b[K"


class Console:
    def __init__(self, sink: Sink, quiet: bool) -> None:
        self._sink = sink
        self._quiet = quiet
        self._live = not quiet and sys.stderr.isatty()
        self._width = shutil.get_terminal_size().columns - 1

    def event(self, time_ns: int, text: str) -> None:
        if not self._quiet:
            erase = _ERASE_LINE if self._live else ""
            self._sink.show(f"{erase}{time_ns / 1e9:8.3f} s  {printable(text)}\n")

    def status(self, time_ns: int, tick: Tick, missed_slots: int) -> None:
        if not self._live:
            return
        error_rad = tick.controller.error_rad(tick.state.q)
        error = "" if error_rad is None else f"estimated error {math.degrees(error_rad):5.2f}°  "
        line = (
            f"{time_ns / 1e9:8.1f} s  {MODE_NAMES[tick.supervisor.mode]}  {error}"
            f"rate {norm(tick.state.rate_rad_s):.3f} rad/s  "
            f"torque {norm(tick.torque_n_m):.3f} N·m  missed {missed_slots}"
        )
        self._sink.show(_ERASE_LINE + line[: self._width])

    def clear(self) -> None:
        if self._live:
            self._sink.show(_ERASE_LINE)

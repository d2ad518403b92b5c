"""Keeps a user's law from blocking on the terminal or filling the memory."""

import gc
import io
import resource
from collections.abc import Callable

from flightsw.flight.orders import Trip
from flightsw.flight.safety.faults import LAW_FAILED
from flightsw.runtime.loop.loop import Loop

_MOST_GROWTH_MB = 1024
_YOUNG_OBJECTS = 200


class Sweeper:
    """Frees a law's cyclic garbage between ticks, where Python would do it at any moment."""

    def __init__(self) -> None:
        self._most_kb = _peak_kb() + 1024 * _MOST_GROWTH_MB

    def __call__(self, loop: Loop) -> None:
        if not loop.tick.controller.is_active:
            return
        if not gc.isenabled() and gc.get_count()[0] > _YOUNG_OBJECTS:
            gc.collect()  # quick, since all that existed before the flight is frozen
        if complaint := self.complaint():
            loop.orders.append(Trip(LAW_FAILED, f"it {complaint}"))

    def complaint(self) -> str:
        return f"has taken over {_MOST_GROWTH_MB} MB" if _peak_kb() > self._most_kb else ""


def _peak_kb() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


class Printer(io.TextIOBase):
    """Stands in for standard output, so that `print` never waits for the terminal."""

    def __init__(self, show: Callable[[str], None]) -> None:
        self._show = show

    def write(self, text: str) -> int:
        self._show(text)
        return len(text)

"""Turns every signal that would end or suspend the process into a request to stop.

A second Ctrl-C or SIGTERM ends the program, whether or not the stop has been made.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from flightsw.guard.ending import Ending, end_program

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP)
_INSISTENT = (signal.SIGINT, signal.SIGTERM, signal.SIGQUIT)
# One signal often arrives twice, as from `timeout`, and that must not cost the confirmed stop.
_GRACE_S = 1.0


@contextmanager
def on_stop_signal(request_stop: Callable[[str], None]) -> Iterator[None]:
    asked = False
    timers: list[threading.Timer] = []

    def handle(number: int, _frame: object) -> None:
        nonlocal asked
        if asked and number in _INSISTENT and not timers:
            timers.append(threading.Timer(_GRACE_S, end_program, [_cut_short(number)]))
            timers[0].start()
        asked = True
        request_stop(signal.Signals(number).name)

    # Python lets only the main thread set handlers.
    numbers = _SIGNALS if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        for timer in timers:
            timer.cancel()


def _cut_short(number: int) -> Ending:
    reason = f"{signal.Signals(number).name} ended it before the stop was confirmed"
    summary = {"outcome": "interrupted", "reason": reason, "stop_confirmed": False}
    return Ending(f"{reason}. Check that the rig has stopped.", 3, summary)

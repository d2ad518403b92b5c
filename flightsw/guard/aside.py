"""Answers questions in a copy of this process, which a user's code may hold up or bring down."""

import contextlib
import ctypes
import os
import pickle
import select
import signal
import sys
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection, Pipe
from typing import Any, TypeVar

from flightsw.guard.calls import dismiss
from flightsw.guard.ending import Ending, last_words

Value = TypeVar("Value")
_PR_SET_PDEATHSIG = 1


class Aside:
    """Start it before any port is opened, since the copy holds whatever is open."""

    def __init__(self, answer: Callable[[Any], object], is_silent: bool = False) -> None:
        self._line, far_end = Pipe()
        _flush()
        # Not through multiprocessing, which lets no worker of Dask's have children.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            self._child = os.fork()
        if self._child == 0:
            try:
                self._line.close()
                _serve(answer, far_end, is_silent)
            finally:
                os._exit(0)
        far_end.close()

    def ask(self, question: object) -> None:
        with contextlib.suppress(OSError):  # then its answer says that it has died
            self._line.send(question)

    def has_answer(self, wait_s: float | None = 0.0) -> bool:
        return bool(select.select([self._line], [], [], wait_s)[0])

    def answer(self) -> Any:
        """An Ending if the process had to be ended, and None if it died."""
        try:
            return self._line.recv()
        except (EOFError, OSError, pickle.UnpicklingError):
            return None

    def close(self) -> None:
        os.kill(self._child, signal.SIGKILL)
        os.waitpid(self._child, 0)
        self._line.close()


def apart(function: Callable[[], Value], trial_s: float | None = None) -> Value | Ending | None:
    """One answer. With `trial_s` it prints nothing, and is None if it takes any longer."""
    with contextlib.closing(Aside(lambda _: function(), trial_s is not None)) as aside:
        aside.ask(None)
        return aside.answer() if aside.has_answer(trial_s) else None


def _serve(answer: Callable[[Any], object], line: Connection, is_silent: bool) -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0)
    signal.set_wakeup_fd(-1)  # the parent's event loop must not hear our signals
    for number in (signal.SIGINT, signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP):
        signal.signal(number, signal.SIG_IGN)  # the terminal's are the parent's to act on
    if is_silent:
        sys.stdin = sys.stdout = sys.stderr = nowhere = open(os.devnull, "r+")  # noqa: PTH123, SIM115
        for descriptor in range(3):
            os.dup2(nowhere.fileno(), descriptor)
        sys.breakpointhook = lambda *_, **__: None
    with last_words(line.send):
        try:
            while True:
                reply = answer(line.recv())
                _flush()  # what the user's code has printed
                line.send(reply)
        finally:
            dismiss()


def _flush() -> None:
    with contextlib.suppress(OSError, ValueError):
        sys.stdout.flush()

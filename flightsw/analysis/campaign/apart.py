"""Runs a function in a process of its own, which a user's code may cost it."""

import contextlib
import ctypes
import os
import pickle
import signal
import sys
from collections.abc import Callable
from typing import BinaryIO, TypeVar

from flightsw.guard.calls import dismiss
from flightsw.guard.ending import Ending, last_words

Value = TypeVar("Value")
_PR_SET_PDEATHSIG = 1


def apart(function: Callable[[], Value]) -> Value | Ending | None:
    """An Ending if the process had to be ended, and None if it died."""
    source, destination = os.pipe()
    # Not through multiprocessing, which lets no worker of Dask's have children.
    if (child := os.fork()) == 0:
        try:
            _answer(function, os.fdopen(destination, "wb"))
        finally:
            os._exit(0)
    os.close(destination)
    try:
        with os.fdopen(source, "rb") as pipe:
            answer: Value | Ending = pickle.load(pipe)
        return answer
    except (EOFError, pickle.UnpicklingError):
        return None
    finally:
        os.waitpid(child, 0)


def _answer(function: Callable[[], object], pipe: BinaryIO) -> None:
    def send(answer: object) -> None:
        pickle.dump(answer, pipe)
        pipe.flush()

    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0)
    signal.set_wakeup_fd(-1)  # the parent's event loop must not hear our signals
    with last_words(send):
        answer = function()
    dismiss()
    with contextlib.suppress(OSError, ValueError):
        sys.stdout.flush()  # what the user's code has printed
    send(answer)

"""The ways to get a thread out of a call, from the gentlest to the last resort."""

import ctypes
import signal
import sys
import threading
from collections.abc import Callable
from functools import cache, partial
from types import FrameType
from typing import Any

from flightsw.errors import is_ours
from flightsw.guard.warden import PARK_SIGNAL

INTERRUPT_SIGNAL = signal.SIGRTMIN + 4


def interrupt(thread: threading.Thread, error: type[BaseException]) -> None:
    """A signal also ends a wait, but Python handles one only in the main thread."""
    assert thread.ident is not None
    if thread is threading.main_thread():
        signal.pthread_kill(thread.ident, INTERRUPT_SIGNAL)
    else:
        set_error = ctypes.pythonapi.PyThreadState_SetAsyncExc
        set_error(ctypes.c_ulong(thread.ident), ctypes.py_object(error))


def frames_inside(caller: FrameType | None, frame: FrameType | None) -> list[FrameType]:
    """The user's frames from `frame` out to `caller`."""
    frames = []
    while frame is not None and frame is not caller:
        if not is_ours(frame) and not frame.f_code.co_filename.startswith("<frozen"):
            frames.append(frame)
        frame = frame.f_back
    return frames


def raise_at_next_line(frames: list[FrameType], error: Callable[[], BaseException]) -> None:
    """After a bare `except:` has caught an error, that line is outside its `try`."""

    def trace(_frame: FrameType, event: str, _argument: object) -> Any:
        if event == "line":
            raise error()
        return trace

    for frame in frames:
        frame.f_trace = trace
    sys.settrace(lambda *_: None)


@cache
def allow_parking() -> object:
    """Lets the warden take Python's lock from a thread that is stuck in C, and halt it for good.

    The handler is a foreign call that never returns, and ctypes frees the lock round such a call.
    It may cut in anywhere, so the process is fit only to end. The cache keeps the handler alive.
    """
    libc, every_signal = ctypes.CDLL(None), ctypes.create_string_buffer(128)
    libc.sigfillset(every_signal)
    handler = ctypes.CFUNCTYPE(None)(partial(libc.sigsuspend, every_signal))
    libc.signal(PARK_SIGNAL, handler)
    return handler

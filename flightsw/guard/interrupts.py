"""The ways to get a thread out of a call, from the gentlest to the last resort."""

import ctypes
import operator
import signal
import sys
import threading
from collections.abc import Callable
from functools import cache, partial
from types import FrameType
from typing import Any

from flightsw.errors import is_ours
from flightsw.guard.warden import PARK_SIGNAL, TRAP_SIGNAL

INTERRUPT_SIGNAL = signal.SIGRTMIN + 4
_OBJECTS = 2  # PYMEM_DOMAIN_OBJ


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

    Parking is a foreign call that never returns, and ctypes frees the lock round such a call.
    PARK_SIGNAL does it at once, which wrecks the heap if it cuts into Python's allocator. So
    TRAP_SIGNAL comes first, and parks the thread when it next frees an object. Either way the
    process is fit only to end. No handler may run bytecode, which could raise or switch threads.
    The cache keeps them alive.
    """
    libc, every_signal = ctypes.CDLL(None), ctypes.create_string_buffer(128)
    libc.sigfillset(every_signal)
    usual, trapped = _object_allocator(), _object_allocator()
    install = partial(ctypes.PYFUNCTYPE(None)(("PyMem_SetAllocator", ctypes.pythonapi)), _OBJECTS)
    steps = [partial(install, ctypes.byref(usual)), partial(libc.sigsuspend, every_signal)]
    park = ctypes.CFUNCTYPE(None)(partial(any, map(operator.call, steps)))
    trapped[-1] = ctypes.cast(park, ctypes.c_void_p)
    # Without byref, the call would free an object of its own, and so spring the trap too soon.
    trap = ctypes.CFUNCTYPE(None)(partial(install, ctypes.byref(trapped)))
    libc.signal(PARK_SIGNAL, park)
    libc.signal(TRAP_SIGNAL, trap)
    return park, trap


def _object_allocator() -> "ctypes.Array[ctypes.c_void_p]":
    """A copy of its PyMemAllocatorEx: context, malloc, calloc, realloc and free."""
    allocator = (ctypes.c_void_p * 5)()
    ctypes.pythonapi.PyMem_GetAllocator(_OBJECTS, allocator)
    return allocator

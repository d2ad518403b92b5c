"""Asks the operating system for punctuality, and says what it got."""

import ctypes
import gc
import os
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from flightsw.config.settings import Loop

_MCL_CURRENT, _MCL_ONFAULT = 1, 4
_PR_SET_TIMERSLACK = 29


@contextmanager
def real_time(loop: Loop) -> Iterator[dict[str, str]]:
    """Applies to the calling thread, and is undone afterwards. Start other processes first."""
    with ExitStack() as undo:
        gc.collect()
        if gc.isenabled():
            gc.disable()
            gc.freeze()
            undo.callback(gc.enable)
            undo.callback(gc.unfreeze)
        granted: dict[str, str] = {"wait": loop.wait}
        if sys.platform == "linux":
            for name, request in ("priority", _priority), ("core", _core), ("memory", _memory):
                try:
                    granted[name] = request(loop, undo)
                except OSError as error:
                    granted[name] = f"refused ({error.strerror})"
        yield granted


def _priority(loop: Loop, undo: ExitStack) -> str:
    libc = ctypes.CDLL(None)
    libc.prctl(_PR_SET_TIMERSLACK, 1, 0, 0, 0)  # else every sleep may run 50 µs over
    undo.callback(libc.prctl, _PR_SET_TIMERSLACK, 0, 0, 0, 0)
    # The kernel stops a real-time task that never sleeps for 50 ms in every second.
    if loop.priority == 0 or loop.wait == "spin":
        return "normal"
    before = os.sched_getscheduler(0), os.sched_getparam(0)
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(loop.priority))
    undo.callback(os.sched_setscheduler, 0, *before)
    return f"SCHED_FIFO {loop.priority}"


def _core(loop: Loop, undo: ExitStack) -> str:
    """The last that no other run has. Two real-time loops on one core would starve each other."""
    allowed = os.sched_getaffinity(0)
    choices = sorted(allowed, reverse=True) if loop.core is None else [loop.core]
    free = next((core for core in choices if _claim(core, undo)), None)
    if free is None and loop.core is None:
        return "any, since other runs have them all"
    os.sched_setaffinity(0, {choices[0] if free is None else free})
    undo.callback(os.sched_setaffinity, 0, allowed)
    return f"{loop.core}, which another run has too" if free is None else str(free)


def _claim(core: int, undo: ExitStack) -> bool:
    """A name in Linux's abstract namespace is for all users, and goes when its process does."""
    claim = undo.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    try:
        claim.bind(f"\0flightsw-core-{core}")
    except OSError:
        return False
    return True


def _memory(loop: Loop, undo: ExitStack) -> str:
    libc = ctypes.CDLL(None, use_errno=True)
    # Only pages in use are locked: most of what the libraries map is never touched.
    if libc.mlockall(_MCL_CURRENT | _MCL_ONFAULT) != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    undo.callback(libc.munlockall)
    return "locked"

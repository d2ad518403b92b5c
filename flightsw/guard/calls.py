"""Calls into a user's code. One that lasts too long raises Hung, or else ends the program."""

import math
import mmap
import os
import signal
import socket
import subprocess
import sys
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any, TypeVar

from flightsw.errors import ConfigError, UsageError, place_of, users_traceback, what_was_raised
from flightsw.guard import interrupts, warden
from flightsw.guard.ending import Ending, end_program
from flightsw.guard.warden import ACCUSED, COUNT, LIMIT_MS, STAGE, WAITED_MS

Value = TypeVar("Value")
STEP_LIMIT_S = 10.0
SET_UP_LIMIT_S = 20.0  # an import or a constructor
_DEBUGGERS = ("bdb", "pdb", "pydevd", "_pydevd", "debugpy")  # how their modules' names begin
_LIMIT_VARIABLE = "FLIGHTSW_HANG_S"  # replaces both


class Hung(SystemExit):
    """Raised inside a call that does not return. Its `except Exception` cannot swallow this."""

    def __init__(self) -> None:  # Python makes it in the thread that hangs
        watch = _watch()
        super().__init__(watch.complaint())
        watch.interruptions += 1
        if watch.interruptions > 1 and watch.is_accused():
            frames = interrupts.frames_inside(watch.caller, sys._getframe())
            interrupts.raise_at_next_line(frames, Hung)


def call(name: str, limit_s: float, function: Callable[..., Value], *arguments: Any) -> Value:
    """`name` says whose code it is, as in "the law mine.py:Law"."""
    watch = _watch()
    words = watch.words
    if words[COUNT] % 2:  # the outer call is timed already
        return function(*arguments)
    if name != watch.name or limit_s != watch.limit_s:
        watch.describe(name, limit_s)
    watch.caller, tracer = sys._getframe(), sys.gettrace()
    try:
        words[COUNT] += 1
        value = function(*arguments)
    finally:
        words[COUNT] += 1
        watch.caller = None
        if words[STAGE]:  # too late: another thread is ending the program
            watch.rescuer.join()
        if interruptions := watch.interruptions:
            watch.interruptions = 0
            sys.settrace(tracer)
    if interruptions:  # it caught the error, and returned
        error, watch.interruptions = Hung(), 0
        raise error
    return value


@contextmanager
def naming_failures(key: str, name: str) -> Iterator[None]:
    """Blames the key that named a user's code for whatever that code raises."""
    try:
        yield
    except ConfigError:
        raise
    except UsageError as error:
        raise ConfigError(key, str(error)) from None
    except Hung as error:
        raise ConfigError(key, f"hung{place_of(error)}: {error}.") from None
    except (Exception, SystemExit) as error:
        problem = f"{name} raised {what_was_raised(error)}"
        calls = users_traceback(error, least_frames=2)
        raise ConfigError(key, f"{problem}\n{calls}".rstrip()) from None


@contextmanager
def in_flight(limit_s: float | None, rescue: Callable[[str], Ending]) -> Iterator[None]:
    """`limit_s` replaces each call's own. If one never returns, another thread calls `rescue`."""
    watch = _watch()
    watch.flight_limit_s, watch.rescue, watch.name = limit_s, rescue, ""
    try:
        yield
    finally:
        dismiss()


def dismiss() -> None:
    """Ends this thread's warden. The next call starts another."""
    vars(_threads).clear()


def _refuse(complaint: str) -> Ending:
    return Ending(f"{complaint}.", 2, {"outcome": "refused", "reason": complaint})


def _chosen_limit_s() -> float | None:
    if not (text := os.environ.get(_LIMIT_VARIABLE)):
        return None
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return min(float(text), 1e9)
    raise UsageError(f"{_LIMIT_VARIABLE} must be a number of seconds above 0, not '{text}'.")


class _Watch:
    """One thread's warden, and the thread that acts on its word."""

    def __init__(self) -> None:
        self.name, self.limit_s, self.interruptions = "", 0.0, 0
        self.caller: FrameType | None = None
        self.flight_limit_s: float | None = None
        self.rescue: Callable[[str], Ending] = _refuse
        self._chosen_limit_s = _chosen_limit_s()
        self._thread, self._owner = threading.current_thread(), os.getpid()
        interrupts.allow_parking()
        self._start_warden()
        self._wakes = False
        if self._thread is threading.main_thread():
            signal.signal(interrupts.INTERRUPT_SIGNAL, self._raise)
            # Python notes each signal here at once, even while its handlers cannot run.
            other = signal.set_wakeup_fd(self._signals, warn_on_full_buffer=False)
            self._wakes = other == -1
            if not self._wakes:  # an event loop needs it
                signal.set_wakeup_fd(other)
        self.rescuer = threading.Thread(target=self._obey_warden, daemon=True)
        vars(self.rescuer)["pydev_do_not_trace"] = True  # so an editor's debugger lets it run
        self.rescuer.start()

    def _start_warden(self) -> None:
        page = os.memfd_create("flightsw-guard")
        os.ftruncate(page, warden.PAGE_BYTES)
        self._page = mmap.mmap(page, warden.PAGE_BYTES)
        self.words = memoryview(self._page).cast("q")
        self._line, far_end = socket.socketpair()
        signals, self._signals = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        descriptors = [far_end.detach(), signals, page]
        numbers = [self._owner, threading.get_native_id(), *descriptors]
        self._warden = subprocess.Popen(
            [sys.executable, "-I", "-S", warden.__file__, *map(str, numbers)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            pass_fds=descriptors,
            start_new_session=True,
        )
        for descriptor in descriptors:
            os.close(descriptor)

    def close(self) -> None:
        if self._wakes and (other := signal.set_wakeup_fd(-1)) != self._signals:
            signal.set_wakeup_fd(other)
        if os.getpid() == self._owner:  # and not a fork of it
            self._warden.kill()
            self._warden.wait()
            self.rescuer.join(1.0)
        self._line.close()
        os.close(self._signals)

    def describe(self, name: str, limit_s: float) -> None:
        self.name, self.limit_s = name, limit_s
        self.words[LIMIT_MS] = round(1e3 * (self.flight_limit_s or self._chosen_limit_s or limit_s))
        text = name.encode(errors="replace")[: warden.PAGE_BYTES - warden.NAME_AT - 1] + b"\0"
        self._page[warden.NAME_AT : warden.NAME_AT + len(text)] = text

    def is_accused(self) -> bool:
        return self.words[ACCUSED] == self.words[COUNT] != 0 and not self.words[STAGE]

    def complaint(self, place: str = "") -> str:
        text = f"{self.name} did not return within {self.words[WAITED_MS] / 1e3:g} s{place}"
        if self.flight_limit_s or self.words[WAITED_MS] < self.words[LIMIT_MS]:
            return text
        return f"{text}. If it is only slow, set {_LIMIT_VARIABLE} to more seconds"

    def _raise(self, _number: int, frame: FrameType | None) -> None:
        if self.is_accused() and frame is not self.caller:
            raise Hung

    def _obey_warden(self) -> None:
        with suppress(OSError):
            while word := self._line.recv(4096):
                if self.is_accused() and self._is_being_debugged():
                    self.words[COUNT] += 2  # as if a new call had begun
                elif self.is_accused() and warden.ABANDON in word:
                    self._abandon()
                elif self.is_accused():
                    interrupts.interrupt(self._thread, Hung)

    def _is_being_debugged(self) -> bool:
        """A loop that has no deadline may wait at a breakpoint for as long as the user likes."""
        innermost = sys._current_frames().get(self._thread.ident or 0)
        return not self.flight_limit_s and any(
            str(frame.f_globals.get("__name__")).startswith(_DEBUGGERS)
            for frame in interrupts.frames_inside(self.caller, innermost)
        )

    def _abandon(self) -> None:
        self.words[STAGE] = warden.RESCUING
        innermost = sys._current_frames().get(self._thread.ident or 0)
        frames = interrupts.frames_inside(self.caller, innermost)
        own = [f for f in frames if f.f_code.co_filename == frames[-1].f_code.co_filename]
        complaint = self.complaint(f", at line {own[0].f_lineno}" if own else "")
        try:
            ending = self.rescue(complaint)
        except Exception as error:  # the program must end all the same
            summary = {"outcome": "safety-stop", "reason": complaint, "stop_confirmed": False}
            ending = Ending(f"{complaint}. Check that the rig has stopped ({error}).", 3, summary)
        self.words[STAGE] = warden.ENDED
        self._warden.kill()
        self._warden.wait()
        end_program(ending)


class _Lease:
    """Closes a thread's watch when that thread ends, or lets go of this."""

    def __init__(self, watch: _Watch) -> None:
        weakref.finalize(self, watch.close)


_threads = threading.local()
os.register_at_fork(after_in_child=dismiss)


def _watch() -> _Watch:
    watch: _Watch | None = getattr(_threads, "watch", None)
    if watch is None:
        watch = _threads.watch = _Watch()
        _threads.lease = _Lease(watch)
    return watch

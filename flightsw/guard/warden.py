"""The process that times one thread's calls into a user's code.

No thread can do that, since code in C may keep Python's lock for ever. It runs as a script on the
standard library alone, and ends with the socket or the process that it serves.
"""

import mmap
import os
import select
import signal
import sys
import time
from pathlib import Path

# The words of the shared page. COUNT is odd during a call, and the callee's name follows the rest.
COUNT, LIMIT_MS, ACCUSED, WAITED_MS, STAGE = range(5)
NAME_AT, PAGE_BYTES = 64, 1024
RESCUING, ENDED = 1, 2
INTERRUPT, ABANDON = b"i", b"a"
PARK_SIGNAL, TRAP_SIGNAL = signal.SIGRTMIN + 5, signal.SIGRTMIN + 6

_POLL_S = 0.1
_HURRIED_S = 1.0  # the limit, once the user has asked to stop
_UNWIND_S = 0.6  # for an interrupted call to come back
_TRAP_POLL, _PARK_POLL = 3, 6  # while the rescuer has not answered
_RESCUE_POLLS, _HURRIED_RESCUE_POLLS = 150, 30
_STOPS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP}


def charge_s(state: str, cpu_s: float, wall_s: float) -> float:
    """How much of one poll is the callee's doing, given the thread's state as `ps` shows it.

    Time spent suspended or waiting for a core is not, nor is a stall that held us up too.
    """
    if state in ("T", "t"):
        return 0.0
    return min(cpu_s if state == "R" else wall_s, 2 * _POLL_S)


class Warden:
    def __init__(self, process: int, thread: int, line: int, signals: int, page: int) -> None:
        self._process, self._thread, self._line, self._signals = process, thread, line, signals
        self._page = mmap.mmap(page, PAGE_BYTES)
        self._words = memoryview(self._page).cast("q")
        self._stops = 0
        self._cpu_s = self._wall_s = 0.0

    def watch(self) -> None:
        words, count, spent_s, due_s = self._words, 0, 0.0, 0.0
        while self._poll():
            charged_s = self._charge_s()
            if words[COUNT] != count or count % 2 == 0:
                count, spent_s, due_s, self._stops = words[COUNT], 0.0, 0.0, 0
                continue
            spent_s += charged_s
            limit_s = min(words[LIMIT_MS] / 1000, _HURRIED_S if self._stops else float("inf"))
            if not due_s and spent_s >= limit_s:
                words[WAITED_MS], words[ACCUSED] = round(1000 * limit_s), count
                due_s = spent_s + _UNWIND_S
            if due_s and spent_s < due_s:
                os.write(self._line, INTERRUPT)
            elif due_s:
                self._abandon(count)

    def _abandon(self, count: int) -> None:
        os.write(self._line, ABANDON)
        polls, is_doomed = 0, False
        while self._poll():
            if self._words[COUNT] != count and not (self._words[STAGE] or is_doomed):
                return  # it came back after all
            state = self._thread_state()[0]
            polls += state not in ("T", "t")
            if polls in (_TRAP_POLL, _PARK_POLL) and not self._words[STAGE]:
                # A signal would wake a sleeper, and another thread might then spring the trap.
                is_trap, is_doomed = polls == _TRAP_POLL and state == "R", True
                # Linux gives it to the thread that is named.
                os.kill(self._thread, TRAP_SIGNAL if is_trap else PARK_SIGNAL)
            if polls >= (_HURRIED_RESCUE_POLLS if self._stops > 1 else _RESCUE_POLLS):
                os.kill(self._process, signal.SIGKILL)
                break
        if (is_doomed or self._words[COUNT] == count) and self._words[STAGE] != ENDED:
            name = self._page[NAME_AT:].partition(b"\0")[0]
            os.write(2, b"flightsw: %s did not return. Check that the rig has stopped.\n" % name)
        sys.exit()

    def _poll(self) -> bool:
        """Waits a moment. False once there is nothing left to watch."""
        if select.select([self._line], [], [], _POLL_S)[0] or os.getppid() != self._process:
            return False
        if select.select([self._signals], [], [], 0)[0]:
            self._stops += sum(number in _STOPS for number in os.read(self._signals, 4096))
        return True

    def _charge_s(self) -> float:
        (state, cpu_s), wall_s = self._thread_state(), time.monotonic()
        charged_s = charge_s(state, cpu_s - self._cpu_s, wall_s - self._wall_s)
        self._cpu_s, self._wall_s = cpu_s, wall_s
        return charged_s

    def _thread_state(self) -> tuple[str, float]:
        try:
            stat = Path(f"/proc/{self._process}/task/{self._thread}/stat").read_bytes()
        except OSError:
            return "S", 0.0
        fields = stat.rpartition(b")")[2].split()
        return fields[0].decode(), (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


if __name__ == "__main__":
    try:
        Warden(*map(int, sys.argv[1:])).watch()
    except OSError:  # the process has gone
        sys.exit()

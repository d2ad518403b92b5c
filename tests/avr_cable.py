"""An emulated board's USB lead, as a pseudo-terminal."""

import time
from contextlib import suppress

from sim_plant.twins.ends import Terminal
from sim_plant.twins.line import resample

STEP_S = 2e-3


class Cable:
    """Opening it resets the board, whose time never runs ahead of the wall's.

    The chip leaves reset at once, which is less kind than a real one: that misses early bytes.
    """

    def __init__(self, board, most_resets=100, pace=1.0):
        self._board, self._resets_left, self._pace = board, most_resets, pace
        self._end = Terminal()
        self.path = self._end.path
        self._due_s = time.monotonic()
        self.packets = 0  # from the host
        self.worst_lag_s = 0.0  # of the board's time behind the wall's

    def step(self):
        self._due_s += STEP_S / self._pace
        lag_s = time.monotonic() - self._due_s
        self.worst_lag_s = max(self.worst_lag_s, lag_s)
        time.sleep(max(-lag_s, 0))
        self._carry(STEP_S)

    def run_until(self, time_s):
        """In place of `step`, on slow time."""
        self._carry(max(time_s - self._board.time_s, 0))

    def _carry(self, seconds):
        was_open, writes = self._end.is_open, self._end.read(0)
        if self._end.is_open and not was_open and self._resets_left:
            self._resets_left -= 1
            self._board.reset()
            self._due_s = time.monotonic()
            self._board.run(1e-4)  # until its UART is on
        host_baud = self._end.host_baud() or 9600
        for data in writes:
            self.packets += data.count(0) / 2
            self._board.write(resample(data, host_baud, self._board.baud or 1))
        self._board.run(seconds)
        if (data := self._board.read()) and self._end.is_open:
            with suppress(OSError):
                self._end.write(resample(data, self._board.baud or 1, host_baud))

    def close(self):
        self._end.close()

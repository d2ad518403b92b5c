"""A Mega's USB lead, as a pseudo-terminal."""

import contextlib
import os
import select
import termios
import time
import tty

from mega_table import STEP_S

from sim_plant.twins.line import resample

_BAUDS = {termios.B115200: 115_200, termios.B1000000: 1_000_000}


class Cable:
    """Opening it resets the Mega, whose time never runs ahead of the wall's.

    The chip leaves reset at once, which is less kind than a real one: that misses early bytes.
    """

    def __init__(self, mega, most_resets=100, pace=1.0):
        self._mega, self._resets_left, self._pace = mega, most_resets, pace
        self._master, slave = os.openpty()
        tty.setraw(slave)
        self.path = os.ttyname(slave)
        os.close(slave)  # so that the master can tell when a host has the port open
        self._poller = select.poll()
        self._poller.register(self._master, select.POLLIN)
        self._is_open = False
        self._due_s = time.monotonic()
        self.packets = 0  # from the host
        self.worst_lag_s = 0.0  # of the Mega's time behind the wall's

    def step(self):
        self._due_s += STEP_S / self._pace
        lag_s = time.monotonic() - self._due_s
        self.worst_lag_s = max(self.worst_lag_s, lag_s)
        time.sleep(max(-lag_s, 0))
        events = sum(event for _, event in self._poller.poll(0))
        was_open, self._is_open = self._is_open, not events & select.POLLHUP
        if self._is_open and not was_open and self._resets_left:
            self._resets_left -= 1
            self._mega.reset()
            self._due_s = time.monotonic()
            self._mega.run(1e-4)  # until its UART is on
        host_baud = _BAUDS.get(termios.tcgetattr(self._master)[tty.OSPEED], 9600)
        if events & select.POLLIN:
            data = os.read(self._master, 1024)
            self.packets += data.count(0) / 2
            self._mega.write(resample(data, host_baud, self._mega.baud or 1))
        self._mega.run(STEP_S)
        if (data := self._mega.read()) and self._is_open:
            with contextlib.suppress(OSError):
                os.write(self._master, resample(data, self._mega.baud or 1, host_baud))

    def close(self):
        os.close(self._master)

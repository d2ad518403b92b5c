"""Laws that hang, each in the way that `how` names, at the place that `where` names."""

import ctypes
import time
from pathlib import Path


def hang(how):
    if how == "c":
        sum(range(10**12))  # c
    if how == "c-asleep":  # with Python's lock, and using no processor time
        ctypes.PyDLL(None).sleep(1000)  # c-asleep
    if how == "asleep":
        time.sleep(1000)  # asleep
    while how == "bare":
        try:  # noqa: SIM105
            sum(range(1000))
        except:  # noqa: E722
            pass
    while how == "nested":
        try:  # noqa: SIM105
            hang("bare")
        except:  # noqa: E722
            pass


class Law:
    def __init__(self, settings, vehicle):
        self.how, self.where = settings.text("how"), settings.text("where", "step")
        if self.where == "constructor":
            hang(self.how)

    def step(self, state, target, dt_s):
        if state.time_s >= 0.12:
            Path("hanging").touch()
            hang(self.how)
            if self.how == "slow":
                time.sleep(0.3)
        return (0.01, 0.0, 0.0)

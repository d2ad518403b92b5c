"""Runs the real host and its ports against a far end whose clock moves only while the host waits.

No stall of the machine shows in such a run, so it can be held to tight figures.
"""

import select
import threading
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from unittest.mock import patch

from flightsw.runtime.backends import Request
from flightsw.runtime.flight import fly
from flightsw.runtime.plan import make_plan

_LOOK_S = 1e-3


class SlowTime:
    def __init__(self, run_until):
        """`run_until` takes the far end to a time in seconds."""
        self._run_until = run_until
        self.now_s = 0.0

    def sleep(self, seconds):
        end_s = self.now_s + seconds
        while self.now_s < end_s - 1e-9:
            self.now_s = min(self.now_s + _LOOK_S, end_s)
            self._run_until(self.now_s)

    @contextmanager
    def ruling(self):
        real_select, thread = select.select, threading.get_ident()

        def wait_for_input(readers, writers, others, limit_s):
            end_s = self.now_s + limit_s + 1e-8
            while not any(ready := real_select(readers, writers, others, 0)):
                if self.now_s > end_s - 1e-8 / 2:
                    break
                self.sleep(min(_LOOK_S, end_s - self.now_s))
            return ready

        def here_only(module, name, ours):
            real = getattr(module, name)
            either = lambda *args: (ours if threading.get_ident() == thread else real)(*args)  # noqa: E731
            return patch.object(module, name, either)

        with ExitStack() as stack:
            stack.enter_context(here_only(select, "select", wait_for_input))
            stack.enter_context(here_only(time, "sleep", lambda s: self.sleep(max(s, _LOOK_S))))
            stack.enter_context(here_only(time, "monotonic", lambda: self.now_s))
            stack.enter_context(here_only(time, "monotonic_ns", lambda: round(1e9 * self.now_s)))
            yield self

    def fly(self, config, overrides, after_tick=lambda loop: None):
        """As `flightsw run --hardware serial --arm`."""
        plan = make_plan(config, overrides, Request("serial"), arm=True)

        def operator(loop):
            after_tick(loop)
            self.sleep(1e-9 * plan.config.period_ns)

        with self.ruling():
            in_step = replace(plan, request=Request("serial", lockstep=True))
            return fly(in_step, "run.ulg", overwrite=True, operator=operator)

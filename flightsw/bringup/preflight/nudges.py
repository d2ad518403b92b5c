"""Nudges each actuator with no law running, and records the rig's answer."""

import math
from collections.abc import Generator

import numpy as np

from flightsw.bringup.preflight.answers import Trace
from flightsw.bringup.preflight.finding import Finding, all_passed
from flightsw.bringup.preflight.sizes import PUSH_S, Nudge, size_nudge
from flightsw.bringup.preflight.upright import STEADY_IT, Steadier, is_upset
from flightsw.bringup.preflight.verdicts import judge_answers, too_faint
from flightsw.config.settings import Config
from flightsw.flight.orders import ByHand
from flightsw.log.reader import Array
from flightsw.math.quaternion import unrotate
from flightsw.math.vector import Z_AXIS, norm, sub
from flightsw.runtime.loop.loop import Loop

Script = Generator[None, None, None]  # it yields to let the loop run one tick

_WATCH_S, _TAIL_S, _RAMP_S = 0.25, 0.5, 1.5
_SHARE_OF_RATE_LIMIT = 0.15


class _UpsetError(Exception):
    pass


def wait(loop: Loop, duration_s: float) -> Script:
    end_ns = loop.time_ns + round(1e9 * duration_s)
    while loop.time_ns < end_ns:
        yield


def open_loop_s(loop: Loop) -> float:
    """For how long, at least, nothing holds the rig."""
    channels = loop.tick.vehicle.channels
    return len(channels) * (PUSH_S + _WATCH_S) + _TAIL_S


class Nudger:
    def __init__(self, loop: Loop, config: Config, findings: list[Finding]) -> None:
        self._loop = loop
        self._vehicle = loop.tick.vehicle
        self._safety = config.safety
        self._findings = findings
        self._idle = np.array([max(channel.least, 0.0) for channel in self._vehicle.channels])
        self._outputs = self._idle
        self._steadier: Steadier | None = None
        self._most_rad_s = _SHARE_OF_RATE_LIMIT * min(config.safety.max_rate_rad_s, 2.0)
        self._level = 1.0  # of their idle, for those that others need running
        self._trace = Trace(self._vehicle, loop.tick.state, self._level)

    def rest(self) -> None:
        self._send(self._idle)

    def _send(self, outputs: Array) -> None:
        self._outputs = outputs
        if self._steadier:
            outputs = self._steadier.corrected(outputs, self._loop.tick.state)
        self._loop.orders.append(ByHand(outputs.tolist()))

    def run(self) -> Script:
        channels, began_ns = self._vehicle.channels, self._loop.time_ns
        expected = self._trace.expected_n_m
        felt = [
            i
            for i in range(len(channels))
            if size_nudge(self._vehicle, i, expected[i], self._most_rad_s).command
        ]
        self._findings += [too_faint(c.name) for i, c in enumerate(channels) if i not in felt]
        later = [i for i in felt if channels[i].needs_idle]
        first = [i for i in felt if i not in later]
        try:
            yield from self._nudge_all(first)
            # An ESC may not have started yet. To wait for it first would let the rig drift away.
            if not all_passed(self._findings) and (wake_s := max(c.wake_s for c in channels)):
                yield from self._watch(wake_s - 1e-9 * (self._loop.time_ns - began_ns))
                yield from self._nudge_all(first)
            if later and all_passed(self._findings):  # else idling could tip it over
                self._steadier = Steadier(self._vehicle, first)
                yield from self._ramp_up(later)
                yield from self._nudge_all(later)
        except _UpsetError:
            self._note_upset()

    def _note_upset(self) -> None:
        judged = {finding.check for finding in self._findings}
        left = ", ".join(name for name in self._vehicle.names if name not in judged)
        if left and all_passed(self._findings):
            text = f"it tipped or ran away before {left} could be checked. Check that all start"
            self._findings.append(Finding("actuators", "failed", f"{text}, and else {STEADY_IT}"))
        elif left:
            self._findings.append(Finding("actuators", "warning", f"{left} not checked"))

    def _watch(self, duration_s: float) -> Script:
        for _ in wait(self._loop, duration_s):
            yield
            tick = self._loop.tick
            if not tick.command.arming or is_upset(tick.state, self._safety):
                raise _UpsetError
            self._trace.add(self._loop.time_ns, tick.state, tick.command.outputs)
            if self._steadier:
                self._send(self._outputs)

    def _ramp_up(self, later: list[int]) -> Script:
        """Those that need the others running cancel their torque. A rotor's spin-up turns the rig
        all the same, so the ramp stops short if that grows too fast."""
        channels, state = self._vehicle.channels, self._loop.tick.state
        torques = np.array([channel.torque_n_m for channel in channels]) * self._vehicle.mount.mask
        least, idle = self._idle.copy(), np.array([channel.idle for channel in channels])
        trims = np.linalg.lstsq(torques[later].T, -idle @ torques, rcond=1e-6)[0]
        most = 0.4 * np.array([channels[i].high for i in later])
        before_rad_s = state.rate_rad_s
        for along in np.linspace(0.1, 1, 28):
            self._level = float(along**2)
            self._idle = np.maximum(least, self._level * idle)
            self._idle[later] = np.clip(trims, -most, most)
            self.rest()
            yield from self._watch(_RAMP_S / 28)
            if along > 0.4 and norm(sub(state.rate_rad_s, before_rad_s)) > 2 * self._most_rad_s:
                break
        yield from self._watch(_TAIL_S)

    def _nudge_all(self, waiting: list[int]) -> Script:
        """Next is always the one that best undoes the rig's drift."""
        state, done = self._loop.tick.state, []
        self._trace = Trace(self._vehicle, state, self._level)
        expected = self._trace.expected_n_m
        nudges = {i: size_nudge(self._vehicle, i, expected[i], self._most_rad_s) for i in waiting}
        waiting = [i for i in waiting if nudges[i].command]  # a low idle may leave one too faint
        self._findings += [too_faint(self._vehicle.names[i]) for i in nudges if i not in waiting]
        try:
            yield from self._watch(_WATCH_S)
            while waiting:
                drift = np.array(state.rate_rad_s) + np.cross(unrotate(state.q, Z_AXIS), Z_AXIS)
                index = min(waiting, key=lambda i: nudges[i].impulse_n_m_s @ drift)
                waiting.remove(index)
                is_two_way = self._vehicle.channels[index].low < 0
                sign = -math.copysign(1, nudges[index].impulse_n_m_s @ drift)
                for each in (sign, -sign) if is_two_way else (1.0,):
                    yield from self._nudge(index, each, nudges[index])
                done.append(index)
            yield from self._watch(_TAIL_S)
        except _UpsetError:
            self._judge(done)
            raise
        self._judge(done)

    def _judge(self, nudged: list[int]) -> None:
        """A second try replaces the first."""
        names = [self._vehicle.names[index] for index in nudged]
        self._findings[:] = [each for each in self._findings if each.check not in names]
        self._findings += judge_answers(self._trace, nudged)

    def _nudge(self, index: int, sign: float, nudge: Nudge) -> Script:
        """It is cut short if the rig answers far more strongly than it should."""
        outputs, state = self._idle.copy(), self._loop.tick.state
        outputs[index] += sign * nudge.command
        self._send(outputs)
        before_rad_s = state.rate_rad_s
        for _ in self._watch(1e-9 if self._vehicle.channels[index].is_pulse else nudge.length_s):
            if norm(sub(state.rate_rad_s, before_rad_s)) > 2 * self._most_rad_s:
                break
            yield
        self.rest()
        yield from self._watch(_WATCH_S + self._vehicle.channels[index].is_pulse * nudge.length_s)

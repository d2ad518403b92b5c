"""Nudges each actuator with no law running, and compares the rig's answer with the model's."""

import math
from collections.abc import Generator
from typing import TypeVar

import numpy as np

from flightsw.bringup.preflight.finding import Finding, all_passed, judge
from flightsw.config.settings import Config
from flightsw.flight.orders import ByHand
from flightsw.log.reader import Array
from flightsw.math.quaternion import unrotate
from flightsw.math.vector import Z_AXIS
from flightsw.runtime.loop.loop import Loop

Result = TypeVar("Result")
Script = Generator[None, None, Result]  # it yields to let the loop run one tick

_WATCH_S, _PUSH_S, _SETTLE_S = 0.15, 0.2, 0.1
_SHARE_OF_RATE_LIMIT = 0.15


def wait(loop: Loop, duration_s: float) -> Script[Array]:
    """Returns a row for each tick: the time, the body's rate and the wheels' speeds."""
    state, rows = loop.tick.state, []
    end_ns = loop.time_ns + round(1e9 * duration_s)
    while loop.time_ns < end_ns:
        yield
        rows.append([1e-9 * loop.time_ns, *state.rate_rad_s, *state.wheel_speed_rad_s])
    return np.array(rows)


class Nudger:
    def __init__(self, loop: Loop, config: Config, findings: list[Finding]) -> None:
        self._loop = loop
        self._vehicle = vehicle = loop.tick.vehicle
        self._findings = findings
        self._idle = [0.0] * len(vehicle.channels)
        self._inertia = np.array(vehicle.free_inertia_kg_m2)
        self._most_rad_s = _SHARE_OF_RATE_LIMIT * min(config.safety.max_rate_rad_s, 2.0)
        self._before: Array = np.empty(0)
        nudges = [self._size(index) for index in range(len(vehicle.channels))]
        self._values = [value for value, _ in nudges]
        self._expected_n_m_s = np.array([impulse for _, impulse in nudges])

    def drive(self, outputs: list[float]) -> None:
        self._loop.orders.append(ByHand(outputs))

    def run(self) -> Script[None]:
        channels = self._vehicle.channels
        later = [i for i, channel in enumerate(channels) if channel.needs_idle]
        yield from self._nudge_all([i for i in range(len(channels)) if i not in later])
        if later and all_passed(self._findings):  # else idling could tip it over
            self._idle = [channel.idle for channel in channels]
            self.drive(self._idle)
            yield from wait(self._loop, 3 * _SETTLE_S)
            yield from self._nudge_all(later)

    def _size(self, index: int) -> tuple[float, Array]:
        """A command that gives a gentle turn, and the angular impulse that it should give."""
        channel = self._vehicle.channels[index]
        torque, most, duration_s = np.array(channel.torque_n_m), 0.5 * channel.high, _PUSH_S
        if channel.is_pulse:  # whose command is itself a duration
            most, duration_s = min(channel.high, _PUSH_S), 1.0
        turn_rad_s = math.hypot(*np.linalg.solve(self._inertia, duration_s * torque))
        value = min(most, self._most_rad_s / turn_rad_s)
        return value, value * duration_s * torque

    def _nudge_all(self, waiting: list[int]) -> Script[None]:
        """Next is always the one that best undoes the rig's drift."""
        self._before = yield from wait(self._loop, _WATCH_S)
        while waiting:
            state = self._loop.tick.state
            tilt = np.cross(unrotate(state.q, Z_AXIS), Z_AXIS)
            drift = np.array(state.rate_rad_s) + tilt
            index = min(waiting, key=lambda i: self._expected_n_m_s[i] @ drift)
            waiting.remove(index)
            if self._vehicle.channels[index].low < 0:
                sign = -1.0 if self._expected_n_m_s[index] @ drift > 0 else 1.0
                there = yield from self._nudge(index, sign)
                back = yield from self._nudge(index, -sign)
                change = sign * (there - back) / 2
            else:
                change = yield from self._nudge(index, 1.0)
            self._findings.append(self._judge(index, change))

    def _nudge(self, index: int, sign: float) -> Script[Array]:
        """Returns the step in each rate and speed, apart from a steady drift."""
        outputs, started_ns = self._idle.copy(), self._loop.time_ns
        outputs[index] += sign * self._values[index]
        is_pulse = self._vehicle.channels[index].is_pulse
        self.drive(outputs)
        yield from wait(self._loop, 1e-9 if is_pulse else _PUSH_S)
        self.drive(self._idle)
        stretch = 1.0 if is_pulse else 1e-9 * (self._loop.time_ns - started_ns) / _PUSH_S
        yield from wait(self._loop, _SETTLE_S + is_pulse * self._values[index])
        before, self._before = self._before, (yield from wait(self._loop, _WATCH_S))
        rows = np.vstack([before, self._before])
        is_after = np.arange(len(rows)) >= len(before)
        terms = np.column_stack([is_after, np.ones(len(rows)), rows[:, 0] - rows[0, 0]])
        return np.asarray(np.linalg.lstsq(terms, rows[:, 1:], rcond=None)[0][0] / stretch)

    def _judge(self, index: int, change: Array) -> Finding:
        name, steers = self._vehicle.names[index], self._vehicle.channels[index].steers
        impulse, expected = self._inertia @ change[:3], self._expected_n_m_s[index]
        share = impulse @ expected / (expected @ expected)
        measured = f"the body gained {share:+.0%} of the expected momentum"
        fix = self._body_complaint(index, impulse, share) if steers else ""
        if index < len(self._vehicle.wheels):
            wheel = self._vehicle.wheels[index]
            share = wheel.inertia_kg_m2 * change[3 + index] / (self._values[index] * _PUSH_S)
            measured += f", and its tachometer showed {share:+.0%}"
            if not fix and share < 0.3:
                what = "reversed" if share < -0.3 else "dead, or another wheel's"
                fix = f"{'Its' if steers else 'It or its'} tachometer is {what}"
        return judge(name, measured, fix)

    def _body_complaint(self, index: int, impulse: Array, share: float) -> str:
        size, channels = np.linalg.norm(impulse), self._vehicle.channels
        if size < 0.3 * np.linalg.norm(self._expected_n_m_s[index]):
            return "It is dead. Check its power and wiring, and that the rig floats freely"
        cosines = (
            self._expected_n_m_s @ impulse / np.linalg.norm(self._expected_n_m_s, axis=1) / size
        )
        if cosines[index] > 0.85:
            return "" if 0.5 < share < 2 else "Check its strength, and body.inertia_kg_m2"
        if channels[index].low < 0 and cosines[index] < -0.85:
            return "It is reversed"
        alike = [i for i, channel in enumerate(channels) if channel.kind == channels[index].kind]
        other = max(alike, key=lambda i: abs(cosines[i]) if channels[i].low < 0 else cosines[i])
        if abs(cosines[other]) > 0.85 and other != index:
            return f"It acts as {self._vehicle.names[other]} should: the two are swapped"
        return "It turned the body about another axis. Check its direction in the configuration"

"""Measures the tank's pressure, by how hard the pulses turn the body.

From one window to the next, the change in the torque that is not explained is set against the
change in what the pulses should give. A steady disturbance drops out of that.
"""

import math
from typing import Final

from flightsw.math.vector import ZERO, Vec3, add, add_scaled, dot, norm, scale, sub
from flightsw.parts.drive import Watch, Window
from flightsw.parts.finding import Finding
from flightsw.parts.thrusters.drive import ThrustersDrive
from flightsw.parts.thrusters.jolts import Jolts

_MODEL_ERROR: Final = 0.1  # of any one window
_WARN_UNDER: Final = 0.8
_LEAST_CHANGE: Final = 0.06  # less may be only the valves' delay
_LASTING_S: Final = 3.0  # by when a single failed valve has been found and tried


class PressureWatch(Watch):
    def __init__(
        self, drive: ThrustersDrive, least_n_m_s: float, delay_s: float, events: list[str]
    ) -> None:
        super().__init__()
        self._drive = drive
        self._least_n_m_s = least_n_m_s
        self._jolts = Jolts(least_n_m_s)
        self._least_span_s = 2.0 * delay_s
        self._span_s = 0.0
        self._frames = 0
        self._low_s = 0.0
        self._events = events
        self._has_last = False
        self._last_n_m_s: Vec3 = ZERO  # the pulses' impulse, now and on the two ticks before
        self._sent_n_m_s: Vec3 = ZERO
        self._felt_n_m_s: Vec3 = ZERO
        self._told_n_m_s: Vec3 = ZERO  # these four are as the last window left them
        self._unfelt_n_m_s: Vec3 = ZERO
        self._told_n_m: Vec3 = ZERO
        self._unexplained_n_m: Vec3 = ZERO
        self._fits = 0
        self._scatter = 0.0  # the mean square of what the fits have left over
        self._idle_scatter = 0.0  # and of what changes while the pulses do not
        self._warned_at = 1.0

    def forget(self) -> None:
        self._has_last, self._jolts.spans = False, 0

    def add(self, outputs: list[float], unexplained_n_m_s: Vec3, dt_s: float) -> None:
        """The body feels a pulse about two periods after it is told."""
        self._felt_n_m_s, self._sent_n_m_s = self._sent_n_m_s, self._last_n_m_s
        self._last_n_m_s = self._drive.outside_n_m_s
        self._span_s += dt_s
        is_new_frame, self._frames = self._drive.frames != self._frames, self._drive.frames
        if is_new_frame and self._span_s > self._least_span_s:
            missed_n_m_s = add(unexplained_n_m_s, sub(self._last_n_m_s, self._felt_n_m_s))
            self._jolts.end_span(self._felt_n_m_s, missed_n_m_s, self._span_s)
            self._span_s = 0.0

    def judge(self, window: Window) -> Finding | None:
        told_n_m = scale(1.0 / window.length_s, sub(self._felt_n_m_s, self._told_n_m_s))
        told = sub(told_n_m, self._told_n_m)
        unfelt_n_m_s = sub(self._last_n_m_s, self._felt_n_m_s)
        unexplained_n_m = add_scaled(
            window.unexplained_n_m, 1.0 / window.length_s, sub(unfelt_n_m_s, self._unfelt_n_m_s)
        )
        missed = sub(unexplained_n_m, self._unexplained_n_m)
        is_clear = math.sqrt(dot(told, told)) * window.length_s > self._least_n_m_s
        if self._has_last and window.has_gyro and is_clear:
            self._fit(told, missed)
        elif self._has_last:
            self._idle_scatter += 0.2 * (dot(missed, missed) - self._idle_scatter)
        self._has_last, self._told_n_m_s = window.has_gyro, self._felt_n_m_s
        self._told_n_m, self._unexplained_n_m = told_n_m, unexplained_n_m
        self._unfelt_n_m_s = unfelt_n_m_s
        self._warn_if_low(window.length_s)
        return None

    def _fit(self, told: Vec3, missed: Vec3) -> None:
        tank, size = self._drive.tank, dot(told, told)
        along = dot(told, missed) / size
        across = add_scaled(missed, -along, told)  # which pressure cannot explain, and so is noise
        if self._fits and norm(across) < 1e-9:  # as on one axle, where the surprise must do instead
            across = add_scaled(missed, 1.0 - tank.estimate(), told)
        self._fits += 1
        self._scatter += (dot(across, across) - self._scatter) / min(self._fits, 10)
        tank.observe(1.0 + along, (self._scatter + self._idle_scatter) / size + _MODEL_ERROR**2)
        if abs(tank.estimate() - 1.0) > _LEAST_CHANGE + tank.doubt():
            tank.has_changed = tank.has_changed or self._jolts.bear_out(tank.estimate())

    def _warn_if_low(self, window_s: float) -> None:
        tank = self._drive.tank
        is_low = tank.pressure() + tank.doubt() < _WARN_UNDER * self._warned_at
        self._low_s = self._low_s + window_s if is_low else 0.0
        if self._low_s > _LASTING_S:
            self._warned_at, tank.is_sure = tank.pressure(), True
            found = f"the thrusters give {tank.pressure():.0%} of their thrust"
            self._events.append(f"warning: {found}. Check the tank's pressure, and the valves")

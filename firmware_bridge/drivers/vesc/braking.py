"""Keeps a braking wheel from pushing up a supply that cannot take its energy.

Full braking fills the bus's capacitors in a few milliseconds, sooner than any answer comes. So
unless the VESC's own trip is close enough, braking starts gently and grows while the voltage holds.
"""

import math

from firmware_bridge.drivers.vesc.limits import Limits
from flightsw.math.vector import clamp

_CEILING, _ADVISED_TRIP, _LOOSEST_TRIP = 1.15, 1.2, 1.25  # times the resting voltage
_GENTLE_W = 2.0
_GROWTH_S, _DECAY_S = 0.04, 0.5
_LONGEST_STEP_S = 0.02  # time without an answer proves nothing
_BLAME_S = 0.5

SUPPLY_FIX = (
    "Use a battery that is not full, or fit a brake resistor or shunt regulator: a bench supply "
    "cannot take current back"
)


class BrakeGuard:
    def __init__(self, limits: Limits | None, bus_v: float, max_bus_v: float | None) -> None:
        self.resting_v = bus_v
        self._bus_v = bus_v
        self._max_bus_v = max_bus_v
        self._trip_v = limits.trip_v if limits else math.inf
        self._cut_off_v = limits.cut_off_v if limits else math.inf
        self._allowed_w = _GENTLE_W
        self._braking_w = 0.0
        self._braked_s = self._heard_s = -math.inf

    @property
    def needs_watching(self) -> bool:
        """Whether it is braking, with only this guard to protect the supply."""
        return self._braking_w > 0.0 and not self._trips_in_time

    def complaint(self) -> str:
        if self._trips_in_time:
            return ""
        reach = f"to {self._trip_v:.0f} V" if self._trip_v < math.inf else "up"
        advised_v = self._max_bus_v or _ADVISED_TRIP * self.resting_v
        return (
            f"braking could push its {self.resting_v:.0f} V supply {reach}, so braking starts "
            f"gently, and the run ends at {self._ceiling_v:.0f} V. That cannot catch every surge. "
            f"In VESC Tool, set Maximum Input Voltage to {advised_v:.0f} V"
        )

    def limit(self, torque_n_m: float, speed_rad_s: float, now_s: float) -> float:
        """As much of this torque as may be sent."""
        wanted_w = -torque_n_m * speed_rad_s
        if wanted_w <= 0.0:
            self._braking_w = 0.0
            return torque_n_m
        allowed_w = math.inf if self._trips_in_time else self._allowed_w
        self._braking_w = min(wanted_w, allowed_w) if self._bus_v <= self._ceiling_v else 0.0
        self._braked_s = now_s
        return torque_n_m * self._braking_w / wanted_w

    def hear(self, bus_v: float, now_s: float) -> str:
        """Takes a reading. Returns why the run must end, or nothing."""
        elapsed_s, self._heard_s, self._bus_v = now_s - self._heard_s, now_s, bus_v
        room = clamp((self._ceiling_v - bus_v) / max(self._ceiling_v - self.resting_v, 0.1), 0, 1)
        grown_w = self._braking_w * math.exp(room * min(elapsed_s, _LONGEST_STEP_S) / _GROWTH_S)
        self._allowed_w = max(_GENTLE_W, grown_w, self._allowed_w * math.exp(-elapsed_s / _DECAY_S))
        if bus_v <= self._ceiling_v or now_s > self._braked_s + _BLAME_S:
            return ""
        other = "If the supply is safe at a higher voltage, set vesc.max_bus_v to that"
        if self._ceiling_v == self._cut_off_v:
            other = "Its regeneration cut-off in VESC Tool must lie above the supply's voltage"
        return (
            f"braking took its supply from {self.resting_v:.1f} V to {bus_v:.1f} V, over the limit "
            f"of {self._ceiling_v:.1f} V, so the wheels now coast. {SUPPLY_FIX}. {other}"
        )

    @property
    def _ceiling_v(self) -> float:
        """Past its cut-off, a VESC would give up braking without a word."""
        return min(self._max_bus_v or _CEILING * self.resting_v, self._cut_off_v)

    @property
    def _trips_in_time(self) -> bool:
        """The cut-off does not count, since a VESC looks at that only every millisecond."""
        return self._trip_v <= (self._max_bus_v or _LOOSEST_TRIP * self.resting_v) + 0.5

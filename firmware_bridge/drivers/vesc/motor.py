"""One motor as the configuration describes it, and two habits of a VESC that the driver undoes."""

import math
from collections import deque

from firmware_bridge.drivers.vesc.settings import Vescs
from flightsw.config.settings import Config
from flightsw.config.types import each
from flightsw.math.vector import clamp
from flightsw.vehicle import Vehicle

_SLOPE_S = 0.025  # shorter follows faster, and is noisier


class Motor:
    def __init__(self, config: Config, index: int) -> None:
        vescs, vehicle = Vescs.of(config), Vehicle(config)
        names = vescs.names(config)
        self.name = names[index]
        self.rotor = vehicle.names.index(self.name)
        self.wheel = vehicle.wheels[self.rotor]
        pairs = vescs.pole_pairs
        self.pole_pairs = pairs[index] if isinstance(pairs, list) else pairs
        self.erpm_per_rad_s = self.pole_pairs * 60 / math.tau
        self.n_m_per_a = each(vescs.torque_constant_n_m_a, len(names))[index]


class Speedometer:
    """A VESC reports its speed through a first-order lag. So the truth is y + lag × dy/dt."""

    def __init__(self, motor: Motor, lag_s: float) -> None:
        self._lag_s = lag_s
        # A faster change is a late answer or a reboot, which must not be magnified.
        self._most_rad_s2 = 2 * motor.wheel.max_torque_n_m / motor.wheel.inertia_kg_m2
        self._readings: deque[tuple[float, float]] = deque()

    def true_speed_rad_s(self, reported_rad_s: float, time_s: float) -> float:
        readings = self._readings
        readings.append((time_s, reported_rad_s))
        while len(readings) > 1 and time_s - readings[1][0] >= _SLOPE_S:
            readings.popleft()
        then_s, then_rad_s = readings[0]
        slope = (reported_rad_s - then_rad_s) / max(time_s - then_s, _SLOPE_S)
        return reported_rad_s + self._lag_s * clamp(slope, -self._most_rad_s2, self._most_rad_s2)


class Dither:
    """A VESC ignores a current under its minimum. So that is sent either way, to the right mean."""

    def __init__(self, min_current_a: float) -> None:
        self._least_a = min_current_a + 0.001 if min_current_a else 0.0  # clear of rounding
        self._owed_a = 0.0

    def current_a(self, wanted_a: float) -> float:
        if not 0.0 < abs(wanted_a) < self._least_a:
            self._owed_a = 0.0
            return wanted_a
        sent_a = math.copysign(self._least_a, self._owed_a + wanted_a)
        self._owed_a += wanted_a - sent_a
        return sent_a

"""Outside torques from the configuration: steady or sinusoidal, in body axes."""

import math

from flightsw.math.vector import ZERO, Vec3, scale, times, vec3
from sim_plant.settings import Disturbance


class ScheduledTorque:
    def __init__(self, settings: Disturbance) -> None:
        self._torque_n_m = vec3(settings.torque_n_m)
        self._steady = settings.frequency_rad_s is None
        self._frequency_rad_s = vec3(settings.frequency_rad_s or ZERO)
        self._start_s: float = settings.start_s
        self._end_s: float = settings.end_s or math.inf

    def at(self, time_s: float) -> Vec3:
        if not self._start_s <= time_s < self._end_s:
            return ZERO
        if self._steady:
            return self._torque_n_m
        x, y, z = scale(time_s - self._start_s, self._frequency_rad_s)
        return times(self._torque_n_m, (math.sin(x), math.sin(y), math.sin(z)))

"""A board's speed limit for one wheel, as in the firmware's interlock.c and reckoner.c."""

import math

from flightsw.parts.channel import WHEEL
from flightsw.parts.rotor import Wheel

_HEADROOM = 1.03
_SUDDEN_FALL = 0.9


class SpeedLimit:
    """Goes by the tachometer, and by the impulse given since its last believable reading."""

    def __init__(self, wheel: Wheel, limit_rad_s: float) -> None:
        self._wheel = wheel
        self._limit_rad_s = limit_rad_s
        self._reading_rad_s = self._reckoned_rad_s = self._torque_n_m = self._time_s = 0.0

    def allow(self, wanted_n_m: float, reading_rad_s: float, time_s: float) -> float:
        """The torque that the wheel gets from now on. A reading of NaN gets none."""
        self._reckon(time_s - self._time_s)
        last = self._reading_rad_s
        has_fallen = abs(reading_rad_s) < _SUDDEN_FALL * abs(last)
        if reading_rad_s != last and math.isfinite(reading_rad_s) and not has_fallen:
            self._reckoned_rad_s = reading_rad_s
        if self._wheel.kind != WHEEL:  # only a torque can be reckoned with
            self._reckoned_rad_s = 0.0
        way, limit = math.copysign(1.0, wanted_n_m), self._limit_rad_s
        has_room = way * reading_rad_s < limit and way * self._reckoned_rad_s < _HEADROOM * limit
        self._reading_rad_s, self._time_s = reading_rad_s, time_s
        self._torque_n_m = wanted_n_m if has_room else 0.0
        return self._torque_n_m

    def _reckon(self, dt_s: float) -> None:
        wheel = self._wheel
        per_n_m = dt_s / wheel.inertia_kg_m2
        speed = self._reckoned_rad_s + per_n_m * self._torque_n_m
        loss = per_n_m * (wheel.coulomb_n_m + wheel.viscous_n_m_s * abs(speed))
        self._reckoned_rad_s = math.copysign(max(abs(speed) - loss, 0.0), speed)

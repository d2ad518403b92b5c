"""Watches for what is wrong with any run, whatever its law and its expectations."""

import math
from typing import Final

from flightsw.math.vector import ZERO, Vec3, dot
from flightsw.scoring.swings import Swings

_LEAST_SWING_RAD: Final = 1.5 * math.pi / 180.0
_MEMORY_S: Final = 4.0
_MOST_THROWS: Final = 5.0
_LONG_SATURATION_S: Final = 2.0


class Concerns:
    def __init__(self) -> None:
        self._errors = [Swings(_LEAST_SWING_RAD) for _ in range(3)]
        # A fast oscillation hardly moves the body, but throws the torque from limit to limit.
        self._throws = 0.0  # of late
        self._last_shortfall_n_m: Vec3 = ZERO
        self._time_s = 0.0
        self._saturated_s = 0.0  # of late

    def add(self, error_rad: Vec3, shortfall_n_m: Vec3, time_s: float) -> None:
        self._errors[0].add(error_rad[0], time_s)
        self._errors[1].add(error_rad[1], time_s)
        self._errors[2].add(error_rad[2], time_s)
        elapsed_s, self._time_s = min(time_s - self._time_s, 1.0), time_s
        self._throws *= 1.0 - elapsed_s / _MEMORY_S
        if dot(shortfall_n_m, shortfall_n_m) == 0.0:
            self._saturated_s = max(self._saturated_s - 4.0 * elapsed_s, 0.0)
            return
        self._saturated_s += elapsed_s
        self._throws += float(dot(shortfall_n_m, self._last_shortfall_n_m) < 0.0)
        self._last_shortfall_n_m = shortfall_n_m

    def texts(self, saturated_fraction: float) -> list[str]:
        texts = [self._oscillation(), self._saturation(saturated_fraction)]
        return [text for text in texts if text]

    def _oscillation(self) -> str:
        fix = "Check the law's gains and damping"
        for name, swings in zip("xyz", self._errors, strict=True):
            if period_s := swings.period_s(self._time_s):
                size = f"±{math.degrees(swings.amplitude()):.1f}°"
                return f"it oscillates about {name} by {size}, at {1.0 / period_s:.2g} Hz. {fix}"
        if self._throws > _MOST_THROWS:
            return f"it oscillates, and throws the torque from limit to limit. {fix}"
        return ""

    def _saturation(self, fraction: float) -> str:
        fix = "Check the balance, the gains and the slew limits"
        if fraction > 0.5:
            return f"the actuators were saturated for {fraction:.0%} of the run. {fix}"
        if self._saturated_s > _LONG_SATURATION_S:
            return f"the actuators sat in saturation until the end of the run. {fix}"
        return ""

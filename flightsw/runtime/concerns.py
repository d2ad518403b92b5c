"""Watches for what is wrong with any run, whatever its law and its expectations."""

import math
from typing import Final

from flightsw.math.vector import Vec3
from flightsw.runtime.swings import Swings

_LEAST_SWING_RAD: Final = 1.5 * math.pi / 180.0
_LONG_SATURATION_S: Final = 2.0


class Concerns:
    def __init__(self) -> None:
        self._errors = [Swings(_LEAST_SWING_RAD) for _ in range(3)]
        # A fast oscillation hardly moves the body, but throws the torque from limit to limit.
        self._limits = [Swings(1.5) for _ in range(3)]
        self._time_s = 0.0
        self._saturated_s = 0.0  # of late

    def add(self, error_rad: Vec3, shortfall_n_m: Vec3, time_s: float) -> None:
        self._add_axis(0, error_rad[0], shortfall_n_m[0], time_s)
        self._add_axis(1, error_rad[1], shortfall_n_m[1], time_s)
        self._add_axis(2, error_rad[2], shortfall_n_m[2], time_s)
        x, y, z = shortfall_n_m
        elapsed_s, self._time_s = min(time_s - self._time_s, 1.0), time_s
        if x != 0.0 or y != 0.0 or z != 0.0:
            self._saturated_s += elapsed_s
        else:
            self._saturated_s = max(self._saturated_s - 4.0 * elapsed_s, 0.0)

    def texts(self, saturated_fraction: float) -> list[str]:
        texts = [self._oscillation(), self._saturation(saturated_fraction)]
        return [text for text in texts if text]

    def _add_axis(self, axis: int, error_rad: float, shortfall_n_m: float, time_s: float) -> None:
        self._errors[axis].add(error_rad, time_s)
        if shortfall_n_m != 0.0:
            self._limits[axis].add(math.copysign(1.0, shortfall_n_m), time_s)

    def _oscillation(self) -> str:
        for axis, name in enumerate("xyz"):
            for swings in (self._errors[axis], self._limits[axis]):
                if period_s := swings.period_s(self._time_s):
                    size = f"by ±{math.degrees(swings.amplitude()):.1f}°"
                    how = size if swings is self._errors[axis] else "between its torque limits"
                    return (
                        f"it oscillates about {name}, {how}, at {1.0 / period_s:.2g} Hz. "
                        "Check the law's gains and damping"
                    )
        return ""

    def _saturation(self, fraction: float) -> str:
        fix = "Check the balance, the gains and the slew limits"
        if fraction > 0.5:
            return f"the actuators were saturated for {fraction:.0%} of the run. {fix}"
        if self._saturated_s > _LONG_SATURATION_S:
            return f"the actuators sat in saturation until the end of the run. {fix}"
        return ""

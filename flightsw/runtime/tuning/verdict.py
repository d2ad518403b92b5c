"""Whether a loop has margin enough. This is far quicker than finding the margins themselves."""

import math
from dataclasses import dataclass

import numpy as np

from flightsw.math import margins
from flightsw.math.system import System

_LEAST_GAIN_RISE = 1.8  # 5 dB
_LEAST_GAIN_FALL = 0.75  # 2.5 dB
_LEAST_PHASE_DEG = 30.0  # of each axis alone, and half of that for coupled ones together
_LEAST_DELAY_SHARE = 0.5  # of the lag that the loop has already


@dataclass(frozen=True)
class Verdict:
    problem: str  # or nothing
    growth_per_s: float  # of the fastest motion, if the loop is unstable
    phase_deg: float

    @property
    def is_unstable(self) -> bool:
        return self.growth_per_s > 0.0

    def is_worse_than(self, other: "Verdict") -> bool:
        return (self.growth_per_s, -self.phase_deg) > (other.growth_per_s, -other.phase_deg)


def judge(loop: System, lag_s: float, may_ring: bool, strictness: float = 1.0) -> Verdict:
    if not margins.is_stable(loop):
        poles = margins.poles_rad_s(loop)
        pole = complex(poles[poles.real.argmax()])
        motion = f"a swing at {abs(pole.imag):.3g} rad/s" if abs(pole.imag) > 1e-3 else "an error"
        text = f"the loop is unstable: {motion} doubles in {math.log(2) / pole.real:.2g} s"
        return Verdict(text, pole.real, 0.0)
    frequencies = margins.frequencies_rad_s(loop)
    together = margins.crossings(loop.response, frequencies)
    phase_deg = min((each.phase_margin_deg for each in together), default=180.0)
    delay_s = min((each.delay_margin_s for each in together), default=math.inf)
    least_deg, problem = strictness * _LEAST_PHASE_DEG * (not may_ring), ""
    if phase_deg < 0.5 * least_deg or (phase_deg < least_deg and _own_deg(loop) < least_deg):
        problem = f"the phase margin is thin, at {math.floor(phase_deg)}°"
    elif delay_s < strictness * _LEAST_DELAY_SHARE * lag_s:
        problem = f"the delay margin is thin, at {1e3 * delay_s:.2g} ms"
    elif not margins.is_stable(loop, strictness * _LEAST_GAIN_RISE):
        rise_db = margins.gain_change_db(loop, np.ones(len(loop.C)), 1) or 0.0
        problem = f"the gain margin is thin, at {rise_db:.1f} dB"
    elif not margins.is_stable(loop, _LEAST_GAIN_FALL):
        fall_db = margins.gain_change_db(loop, np.ones(len(loop.C)), -1) or 0.0
        problem = f"the gain margin is thin: it may fall by only {fall_db:.1f} dB"
    return Verdict(problem, 0.0, phase_deg)


def _own_deg(loop: System) -> float:
    frequencies = margins.frequencies_rad_s(loop)
    found = [
        crossing.phase_margin_deg
        for axis in range(len(loop.C))
        for crossing in margins.own_crossings(loop, axis, frequencies)
    ]
    return min(found, default=180.0)

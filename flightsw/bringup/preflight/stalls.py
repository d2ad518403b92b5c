"""Measures this machine's stalls, and advises the shortest time-out that it can hold."""

import itertools
import math

from flightsw.bringup.preflight.finding import Finding, judge
from flightsw.config.settings import Config
from flightsw.flight.estimation.estimator import sensors_used
from flightsw.hal import NEVER_NS, Sample

# A few seconds seldom show the worst stall, so the advice is wider than the least that passes.
_ADVISED_MARGIN, _LEAST_MARGIN = 3, 2
_SHORTEST_S, _LONGEST_S = 0.02, 10.0


class StallWatch:
    """The time-out also bounds a reading's age, so a slow sensor counts as well as a stall."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._sensors = sensors_used(config)
        self._times_ns: list[int] = []
        self._oldest_ns = 0

    def add(self, sample: Sample) -> None:
        self._times_ns.append(sample.time_ns)
        for sensor in self._sensors:
            if (stamp_ns := sample.readings[sensor].time_ns) != NEVER_NS:
                self._oldest_ns = max(self._oldest_ns, sample.time_ns - stamp_ns)

    def findings(self) -> list[Finding]:
        gaps_s = [(b - a) / 1e9 for a, b in itertools.pairwise(self._times_ns)]
        timeout_s = self._config.timeout_ns / 1e9
        return [judge_stalls(gaps_s, self._oldest_ns / 1e9, timeout_s)] if gaps_s else []


def judge_stalls(gaps_s: list[float], oldest_reading_s: float, timeout_s: float) -> Finding:
    longest_s = max(*gaps_s, oldest_reading_s)
    advised_s = min(_rounded_up(max(_ADVISED_MARGIN * longest_s, _SHORTEST_S)), _LONGEST_S)
    measured = (
        f"in {sum(gaps_s):.0f} s, the longest gap between ticks was {1e3 * max(gaps_s):.0f} ms "
        f"and the oldest reading {1e3 * oldest_reading_s:.0f} ms"
    )
    advice, fix = f"safety.timeout_s = {advised_s:g}", ""
    if _LEAST_MARGIN * longest_s > _LONGEST_S:
        fix = "No time-out is long enough. Close other programs, and check the sensors"
    elif timeout_s < _LEAST_MARGIN * longest_s:
        fix = (
            f"A time-out of {timeout_s:g} s may stop a sound run. "
            f"Set {advice}, or close other programs and measure again"
        )
    elif timeout_s > 1.5 * advised_s:
        measured += (
            f". With {advice}, the motors would stop "
            f"{1e3 * (timeout_s - advised_s):.0f} ms sooner after a crash"
        )
    else:
        measured += f". That suggests {advice}, and {timeout_s:g} will do"
    return judge("time-out", measured, fix, "warning")


def _rounded_up(value: float) -> float:
    """To two figures."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return round(math.ceil(value / step - 1e-9) * step, 6)

"""What a run must achieve."""

import math
from collections.abc import Mapping
from typing import Any

from msgspec.structs import asdict

from flightsw.config.types import NonNegative, Positive, Section

TIMING_KEYS = ("compute_p99_us", "lateness_p99_us", "latency_p99_us", "missed_fraction")


class Expect(Section, frozen=True):
    """These are the run's [expectations](experiments.md#expectations).

    Each limit is the most that its measure may be, and a completed run that misses one exits with
    status 1. A limit that is not set is not checked.
    """

    only_as_written: bool = False
    """The file's limits on pointing lapse if the command line changes any key outside this table.
    With false, they lapse only if it changes the duration or the target."""
    final_error_deg: NonNegative | None = None
    """This limits the error at the end, from the attitude that was last asked for. It counts even
    if the slew to that attitude has not ended."""
    rms_error_deg: NonNegative | None = None
    """This limits the root mean square (RMS) error from the slew or the trajectory that was asked
    for."""
    overshoot_deg: NonNegative | None = None
    """This limits how far the body goes past a goal, along the way that it came."""
    settling_time_s: NonNegative | None = None
    """This limits the time from any new goal until the body stays within `settling_band_deg` of
    it."""
    settling_band_deg: Positive = 1.0
    """The body counts as settled while it is this near to its goal."""
    final_rate_rad_s: NonNegative | None = None
    """This limits the body's rate at the end. It suits a law that holds no attitude."""
    final_lyapunov: NonNegative | None = None
    """This limits the last value of the law's `lyapunov` signal, if it logs one. It suits a law
    that holds no attitude."""
    saturated_fraction: NonNegative | None = None
    """This limits the share of the ticks in control in which the actuators are at a limit."""
    rms_torque_n_m: NonNegative | None = None
    """This limits the RMS size of the commanded torque."""
    peak_torque_n_m: NonNegative | None = None
    """This limits the greatest size of the commanded torque."""
    effort_n_m_s: NonNegative | None = None
    """This limits the integral over time of the commanded torque's size."""
    energy_j: NonNegative | None = None
    """This limits the work that the wheels' motors do, or that other actuators do in turning the
    body. Braking gives none back, and heat and lift are not counted."""
    compute_p99_us: NonNegative | None = None
    """In 99% of the ticks, [working out the command](timing.md) must take no longer than this."""
    lateness_p99_us: NonNegative | None = None
    """In 99% of the ticks, the loop must wake no later than this after its deadline."""
    latency_p99_us: NonNegative | None = None
    """In 99% of the ticks, the command must leave no later than this after the attitude's
    reading."""
    missed_fraction: NonNegative | None = None
    """This limits the share of its ticks that the loop misses."""

    def judges_pointing(self) -> bool:
        limits = asdict(self).keys() - {"only_as_written", "settling_band_deg", *TIMING_KEYS}
        return any(getattr(self, key) is not None for key in limits)

    def judged(self, measures: Mapping[str, object]) -> list[str]:
        """A measure that the run does not have, such as lateness in lockstep, is not judged."""
        return [key for key, most in asdict(self).items() if most is not None and key in measures]

    def misses(self, measures: Mapping[str, float]) -> list[str]:
        limits = {key: getattr(self, key) for key in self.judged(measures)}
        return [
            _describe(k, measures[k], most) for k, most in limits.items() if not measures[k] <= most
        ]


def still_expected(table: dict[str, Any], overridden: list[str]) -> dict[str, Any]:
    """A file's expectations of pointing lapse if the run is not the one they were written for."""
    sections = {key.partition(".")[0] for key in overridden} - {"expect"}
    if (
        "loop.duration_s" in overridden
        or "target" in sections
        or (sections and table.get("only_as_written"))
    ):
        return {key: value for key, value in table.items() if key in TIMING_KEYS}
    return table


def _describe(key: str, value: float, most: float) -> str:
    if key == "settling_time_s" and value == math.inf:
        return f"expect.{key} is {most:g}, and it never settled"
    return f"expect.{key} is {most:g}, and the run gave {value:.4g}: {value - most:.3g} over"

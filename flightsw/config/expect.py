"""What a run must achieve. Each key is the most that its measure may be."""

import math
from collections.abc import Mapping
from typing import Any

from msgspec.structs import asdict

from flightsw.config.types import NonNegative, Positive, Section

TIMING_KEYS = ("compute_p99_us", "lateness_p99_us", "latency_p99_us", "missed_fraction")


class Expect(Section, frozen=True):
    only_as_written: bool = False
    final_error_deg: NonNegative | None = None
    rms_error_deg: NonNegative | None = None
    overshoot_deg: NonNegative | None = None
    settling_time_s: NonNegative | None = None
    settling_band_deg: Positive = 1.0
    final_rate_rad_s: NonNegative | None = None
    final_lyapunov: NonNegative | None = None
    saturated_fraction: NonNegative | None = None
    rms_torque_n_m: NonNegative | None = None
    peak_torque_n_m: NonNegative | None = None
    effort_n_m_s: NonNegative | None = None
    energy_j: NonNegative | None = None
    compute_p99_us: NonNegative | None = None
    lateness_p99_us: NonNegative | None = None
    latency_p99_us: NonNegative | None = None
    missed_fraction: NonNegative | None = None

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

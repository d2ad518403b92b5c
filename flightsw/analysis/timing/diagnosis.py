"""Says what limits the loop, and what would help."""

import contextlib
from pathlib import Path

import numpy as np

from flightsw.analysis.timing.measure import Timing
from flightsw.analysis.timing.series import ALL_STAGES, missed_fraction, percentiles


def limit(timing: Timing) -> str:
    series, period_us = timing.pooled(), timing.config.period_ns / 1e3
    work_us = {stage: float(np.median(series[stage])) for stage in ALL_STAGES if stage in series}
    total_us, slowest = sum(work_us.values()), max(work_us, key=lambda stage: work_us[stage])
    work = f"a cycle takes {total_us:.0f} of {period_us:.0f} µs, most of it in {slowest}"
    if total_us > period_us / 2:
        return f"the software: {work}"
    if "lateness" not in series:
        return f"nothing that lockstep can show: {work}"
    if "sample_age" in series and np.median(series["sample_age"]) > 1.5 * period_us:
        age_ms = np.median(series["sample_age"]) / 1e3
        return f"the link or the sensor: samples are {age_ms:.1f} ms old when used"
    ours_us, missed = percentiles(series["lateness"])["p99"], missed_fraction(series["missed"])
    if ours_us < 0.1 * period_us and missed < 0.001:
        return f"nothing yet: {work}"
    if not timing.empty:
        return f"waking late, by {ours_us:.0f} µs at 99%, though {work}"
    bare_us = percentiles(timing.pooled(empty=True)["lateness"])["p99"]
    blamed = "the machine" if bare_us > ours_us / 2 else "the machine under this load"
    return f"{blamed}: 99% of wake-ups are within {ours_us:.0f} µs, and {bare_us:.0f} when empty"


def advice(timing: Timing) -> list[str]:
    """Only a measurement that was made here and now is held against this machine's settings."""
    series, loop = timing.pooled(), timing.config.loop
    tips = {"Install with a C compiler, so that the core is compiled": not timing.compiled}
    if "lateness" in series:
        period_us = timing.config.period_ns / 1e3
        late = percentiles(series["lateness"])["p99"] > 0.1 * period_us
        old = "sample_age" in series and percentiles(series["sample_age"])["p99"] > period_us + 8000
        core = timing.granted.partition("core ")[2].partition(",")[0]
        governor = _read(f"/sys/devices/system/cpu/cpu{core}/cpufreq/scaling_governor")
        here = bool(timing.empty)
        tips |= {
            "Priority: allow rtprio in /etc/security/limits.conf": "priority refused"
            in timing.granted,
            "Memory: allow memlock in /etc/security/limits.conf": "memory refused"
            in timing.granted,
            f"Core: boot with isolcpus={core}, so that nothing else runs there": (
                here and late and core.isdecimal() and not _read("/sys/devices/system/cpu/isolated")
            ),
            f"Governor: change it from {governor} to performance": (
                here and governor not in ("", "performance")
            ),
            "Waiting: try loop.wait = 'spin', which takes the whole core": late
            and loop.wait != "spin",
            "USB latency: samples come in clumps, so run `flightsw preflight`": (
                old and timing.setting.get("hardware") not in ("sim", "endpoint")
            ),
        }
    return [tip for tip, applies in tips.items() if applies]


def _read(path: str) -> str:
    with contextlib.suppress(OSError):
        return Path(path).read_text().strip()
    return ""

"""What a log says about timing."""

import numpy as np

from flightsw.config.loader import from_table
from flightsw.errors import UsageError
from flightsw.flight.estimation.estimator import sensors_used
from flightsw.flight.laps import STAGES
from flightsw.hal import NEVER_NS, SENSOR_NAMES
from flightsw.log.reader import Array, Log, require_ticks

ALL_STAGES = ["read", *STAGES, "write", "record"]
Series = dict[str, Array]  # in µs, but for "missed"


def timing_series(log: Log) -> Series:
    require_ticks(log)
    if "timing" not in log or len(log["timing"]["time_s"]) < 2:
        raise UsageError(f"{log.path} is too short to time. Fly for longer.")
    timing, sample, stages = log["timing"], log["sample"], log.topics.get("stages", {})
    series_ns = {"compute": timing["compute_ns"]}
    for stage in ALL_STAGES:
        if (values := (timing | stages).get(f"{stage}_ns")) is not None and values.any():
            series_ns[stage] = values[values > 0]  # a stage that did not run has no time
    if log.info["lockstep"]:
        return {name: values / 1e3 for name, values in series_ns.items()}
    count = len(timing["time_s"])
    stamps_ns = sample[f"{SENSOR_NAMES[sensors_used(from_table(log.config, {}))[0]]}_ns"][:count]
    age_ns = sample["time_ns"][:count] - stamps_ns + timing.get("wait_ns", 0)
    known = stamps_ns != NEVER_NS
    work_ns = timing["read_ns"] + timing["compute_ns"] + timing["write_ns"]
    first = {"lateness": timing["lateness_ns"], "period": np.diff(sample["time_ns"])}
    last = {"sample_age": age_ns[known], "latency": (age_ns + work_ns)[known]}
    series = {name: v / 1e3 for name, v in (first | series_ns | last).items() if len(v)}
    return series | {"missed": timing["missed_slots"]}


def percentiles(values: Array) -> dict[str, float]:
    found = np.percentile(values, [50, 99, 99.9, 100]).round(2).tolist()
    return dict(zip(("p50", "p99", "p999", "max"), found, strict=True))


def missed_fraction(missed: Array) -> float:
    return float(missed.sum() / (missed.sum() + len(missed)))


def budget_measures(series: Series) -> dict[str, float]:
    """Named as in [expect]."""
    names = [name for name in ("compute", "lateness", "latency") if name in series]
    measures = {f"{name}_p99_us": percentiles(series[name])["p99"] for name in names}
    if "missed" in series:
        measures["missed_fraction"] = missed_fraction(series["missed"])
    return measures

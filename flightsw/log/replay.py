"""Runs the tick again on a log's inputs, and compares every output bit for bit."""

import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from flightsw.config.loader import blame, from_table
from flightsw.errors import UsageError
from flightsw.flight.orders import read_order
from flightsw.flight.tick import Tick
from flightsw.hal import Sample, empty_sample
from flightsw.laws.registry import is_built_in
from flightsw.log.reader import Fields, Log, as_fields, require_ticks
from flightsw.log.writing import topics
from flightsw.log.writing.recorder import Track
from flightsw.vehicle import Vehicle


def replay(log: Log, trusted_laws: list[str], overrides: Mapping[str, Any]) -> dict[str, Fields]:
    """The `tick` and `law` topics, up to the first gap in the log."""
    tick = _make_tick(log, trusted_laws, overrides)
    orders: dict[int, list[str]] = {}
    for index, order in log.orders:
        orders.setdefault(index, []).append(order)
    ticks, signals = Track(topics.tick_topic(tick)), Track(topics.law_topic(tick))
    for index, sample in zip(
        range(whole_ticks(log)), logged_samples(log, tick.vehicle), strict=False
    ):
        try:
            tick.step(sample, [read_order(order) for order in orders.get(index, [])])
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            raise UsageError(f"{log.path} is damaged at tick {index}: {error}.") from None
        topics.write_tick(ticks.begin(sample.time_ns), tick)
        if tick.controller.is_active and tick.laws.signal_names:
            topics.write_doubles(signals.begin(sample.time_ns), tick.laws.signals())
    return {t.topic.name: as_fields(t.take(), t.topic.fields) for t in (ticks, signals)}


def whole_ticks(log: Log) -> int:
    """How many ticks the log holds before its first gap."""
    sample, count = log["sample"], min(len(log["sample"]["index"]), len(log["tick"]["time_s"]))
    sound = sample["index"][:count] == np.arange(count)
    sound &= sample["time_ns"][:count] // 1000 == log["tick"]["timestamp"][:count]
    return count if sound.all() else int(sound.argmin())


def first_difference(log: Log, trusted_laws: list[str]) -> str | None:
    """Names the first tick and field that differ, if any does."""
    again, found = replay(log, trusted_laws, {}), []
    for topic, fields in again.items():
        # A law that has since gained or lost signals is still held to the rest.
        for name in (name for name in fields if name in log.topics.get(topic, ())):
            if difference := _compare(f"{topic}.{name}", log[topic][name], fields[name]):
                found.append((float(fields["time_s"][difference[0]]), difference[1]))
    if (whole := whole_ticks(log)) < len(log["tick"]["time_s"]):
        found.append((float(log["tick"]["time_s"][whole]), "records are missing from the log here"))
    if not found:
        return None
    time_s, text = min(found, key=lambda each: each[0])
    return f"tick {np.searchsorted(log['tick']['time_s'], time_s)} at {time_s:.6f} s: {text}"


def _make_tick(log: Log, trusted_laws: list[str], overrides: Mapping[str, Any]) -> Tick:
    require_ticks(log)
    with blame(log.path, overrides):
        config = from_table(log.config, overrides)
        chosen = [config.controller] if "controller.law" in overrides else []
        for table in (config.controller, *config.switches):
            if not any(table is each for each in chosen):
                table["law"] = _trusted(str(table.get("law")), trusted_laws)
        tick = Tick(config, log.info["shadow"])
    if log.info.get("looks_before_arming"):
        tick.senses.look_before_arming()
    if log.info.get("slow_link"):
        tick.senses.allow_for_slow_link()
    return tick


def _trusted(logged: str, given: list[str]) -> str:
    """A log may come from anyone, so the only foreign code that runs is what the user names."""
    if is_built_in(logged) or (":" not in logged and logged in given):
        return logged
    file, _, class_name = logged.rpartition(":")
    files = [law.rpartition(":")[0] or law for law in given if ".py" in law]
    matching = [path for path in files if len(files) == 1 or Path(path).name == Path(file).name]
    if file and matching:
        return f"{matching[0]}:{class_name}"
    raise UsageError(
        f"this log was flown with {logged}, and replay runs no code that a log names. "
        f"If you trust that code, add: --law {shlex.quote(file or logged)}"
    )


def _compare(name: str, logged: Any, again: Any) -> tuple[int, str] | None:
    count = min(len(logged), len(again))
    logged, again = logged[:count].astype(float), again[:count].astype(float)
    if logged.shape != again.shape:
        return None
    places = np.argwhere(logged.view(np.int64) != again.view(np.int64))
    if not len(places):
        return None
    place = tuple(places[0])
    name += "".join(f"[{column}]" for column in place[1:])
    values = f"{float(logged[place])!r} in the log and {float(again[place])!r} in replay"
    return int(place[0]), f"{name} is {values}"


def logged_samples(log: Log, vehicle: Vehicle) -> Iterator[Sample]:
    fields, sample = log["sample"], empty_sample(vehicle)
    sensors = [
        (reading, fields[name], fields[f"{name}_ns"])
        for name, reading in zip(vehicle.sensors, sample.readings, strict=True)
        if name in fields
    ]
    for i in range(len(fields["index"])):
        sample.time_ns = int(fields["time_ns"][i])
        sample.device_ns = int(fields["device_ns"][i])
        sample.status = int(fields["status"][i])
        sample.arming = int(fields["arming"][i])
        for reading, values, times_ns in sensors:
            reading.put(values[i].tolist(), int(times_ns[i]))
        yield sample

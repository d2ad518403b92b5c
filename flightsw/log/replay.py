"""Runs the tick again on a log's inputs, and compares every output bit for bit."""

import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from msgspec.structs import replace

from flightsw.config.loader import CODE_KEYS, blame, from_table, users_code
from flightsw.config.settings import Config
from flightsw.errors import UsageError
from flightsw.flight.orders import read_order
from flightsw.flight.tick import Tick
from flightsw.hal import Sample, empty_sample
from flightsw.laws.registry import is_built_in
from flightsw.log.reader import Fields, Log, as_fields, require_ticks
from flightsw.log.writing import topics
from flightsw.log.writing.recorder import Track
from flightsw.plugins import NO_FILE
from flightsw.vehicle import Vehicle


def replay(log: Log, trusted_laws: list[str], overrides: Mapping[str, Any]) -> dict[str, Fields]:
    """The `tick` and `law` topics, up to the first gap in the log."""
    tick = _make_tick(log, trusted_laws, overrides)
    orders = orders_by_tick(log)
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


def first_difference(log: Log, trusted: list[str]) -> str | None:
    return compare(log, trusted)[0]


def compare(log: Log, trusted: list[str]) -> tuple[str | None, list[str]]:
    """Names the first tick and field that differ, if any does, and then any signals set aside.

    What a user's law logs may come from a clock, as a solver's time does. It commands nothing.
    """
    again, found, aside = replay(log, trusted, {}), [], []
    tables = [log.config["controller"], *log.config.get("switches", [])]
    may_differ = not (log.damage or all(is_built_in(str(table.get("law"))) for table in tables))
    for topic, fields in again.items():
        # A law that has since gained or lost signals is still held to the rest.
        for name in (name for name in fields if name in log.topics.get(topic, ())):
            if difference := _compare(f"{topic}.{name}", log[topic][name], fields[name]):
                if topic == "law" and may_differ:
                    aside.append(name)
                else:
                    found.append((float(fields["time_s"][difference[0]]), difference[1]))
    if (whole := whole_ticks(log)) < len(log["tick"]["time_s"]):
        found.append((float(log["tick"]["time_s"][whole]), "records are missing from the log here"))
    if not found:
        return None, aside
    time_s, text = min(found, key=lambda each: each[0])
    index = np.searchsorted(log["tick"]["time_s"], time_s)
    return f"tick {index} at {time_s:.6f} s: {text}", aside


def _make_tick(log: Log, trusted_laws: list[str], overrides: Mapping[str, Any]) -> Tick:
    require_ticks(log)
    with blame(log.path, overrides):
        config = from_table(log.config, overrides)
        chosen = [config.controller] if "controller.law" in overrides else []
        for table in (config.controller, *config.switches):
            if not any(table is each for each in chosen):
                table["law"] = _trusted(str(table.get("law")), trusted_laws)
        names = {CODE_KEYS[noun]: name for noun, name in users_code(config).items()}
        trusted = {
            k: _trusted(name, trusted_laws) for k, name in names.items() if k not in overrides
        }
        tick = Tick(_renamed(config, trusted), log.info["shadow"])
    if not (log.info["lockstep"] or {"controller.law", "controller.rate_hz"} & overrides.keys()):
        tick.laws.await_answers(None)
    if log.info.get("looks_before_arming"):
        tick.senses.look_before_arming()
    if log.info.get("slow_link"):
        tick.senses.allow_for_slow_link()
    return tick


def _renamed(config: Config, names: dict[str, str]) -> Config:
    tables = {key.removesuffix(".code"): name for key, name in names.items()}
    return replace(config, **{k: replace(getattr(config, k), code=v) for k, v in tables.items()})


def _trusted(logged: str, given: list[str]) -> str:
    """A log may come from anyone, so the only foreign code that runs is what the user names."""
    if is_built_in(logged) or (":" not in logged and logged in given):
        return logged
    file, _, class_name = logged.rpartition(":")
    if same := [name for name in given if name.rpartition(":")[2] == class_name and ":" in name]:
        return same[0]
    files = [law.rpartition(":")[0] or law for law in given if ".py" in law]
    matching = [path for path in files if len(files) == 1 or Path(path).name == Path(file).name]
    if file and matching:
        return f"{matching[0]}:{class_name}"
    if file == NO_FILE:
        raise UsageError(
            f"this log was flown with {class_name}, from a notebook or a prompt. Hand that to "
            "flightsw.replay, or put it in a file and add: --law FILE.py"
        )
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


def orders_by_tick(log: Log) -> dict[int, list[str]]:
    orders: dict[int, list[str]] = {}
    for index, order in log.orders:
        orders.setdefault(index, []).append(order)
    return orders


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

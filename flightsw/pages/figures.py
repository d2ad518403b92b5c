"""Which figures a run's report has, and what each shows."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from flightsw.hal import NEVER_NS
from flightsw.laws.law import NOTHING
from flightsw.log.attitude import euler_deg
from flightsw.log.errors import asked_q, errors_of
from flightsw.log.reader import Log
from flightsw.pages.plots import COLOURS, draw, draw_limits, new_axes
from flightsw.parts.channel import KIND_NAMES
from flightsw.vehicle import Vehicle

_XYZ = ["x", "y", "z"]


def figures(log: Log, vehicle: Vehicle) -> Iterator[tuple[str, Axes]]:
    if log.info["law_holds"] != NOTHING:
        yield f"{log.info['law_holds'].capitalize()} error, from what was asked", _error(log)
    yield "Attitude against target", _attitude(log)
    yield "Body rates", _rates(log)
    yield "Torque on the body", _torque(log)
    for kind in sorted({channel.kind for channel in vehicle.channels}):
        title = f"{KIND_NAMES[kind].capitalize()} commands against limits"
        yield title, _commands(log, vehicle, kind)
    if vehicle.wheels and log["sample"]["wheel_speed_ns"].max() > NEVER_NS:
        yield "Wheel speeds", _wheel_speeds(log, vehicle)
    for part in vehicle.parts:
        for field, (title, unit, scale) in part.PLOTS.items():
            if field in log["tick"]:  # an older log may lack it
                yield title, _counted(log, field, unit, scale)
    if vehicle.flies:
        yield "Velocity against the path", _velocity(log)
    yield from _signals(log)
    if "timing" in log:
        yield "Loop timing", _timing(log)


def _signals(log: Log) -> Iterator[tuple[str, Axes]]:
    for topic in ("law", "estimator"):
        for name in [n for n in log.topics.get(topic, ()) if n not in ("time_s", "timestamp")]:
            title = f"{topic.capitalize()} signal: {name.replace('_', ' ')}"
            yield "Lyapunov function" if name == "lyapunov" else title, _signal(log, name, topic)


def _attitude(log: Log) -> Axes:
    tick, axes = log["tick"], new_axes("degrees")
    wanted = euler_deg(asked_q(log))
    runs = {"true": log.topics.get("truth", {}), "estimated": tick}
    for i, (name, run) in enumerate((name, run) for name, run in runs.items() if "q" in run):
        angles = euler_deg(run["q"])
        angles -= 360 * np.round((angles[0] - wanted[0]) / 360)
        labels = [f"{angle}, {name}" for angle in ("roll", "pitch", "yaw")]
        style = {"linestyle": ":", "linewidth": 1.6} if i else {}
        draw(axes, run["time_s"], angles, labels, **style)
    draw(axes, tick["time_s"], wanted, ["target", "", ""], color="k", linestyle="--", linewidth=0.7)
    return axes


def _error(log: Log) -> Axes:
    time_s, errors, axes = log["tick"]["time_s"], errors_of(log), new_axes("degrees")
    if errors.true is not None:
        draw(axes, time_s, errors.true, ["in truth"], color=COLOURS[1], zorder=3)
    draw(axes, time_s, errors.estimated, ["as estimated"])
    axes.set_ylim(bottom=0)
    return axes


def _rates(log: Log) -> Axes:
    tick, axes = log["tick"], new_axes("rad/s")
    draw(axes, tick["time_s"], tick["rate"], _XYZ)
    if "rate" in log.topics.get("truth", {}):
        _draw_truth(axes, log, "rate")
    return axes


def _torque(log: Log) -> Axes:
    tick, axes = log["tick"], new_axes("N·m")
    demand_labels = [f"{axis} demanded" for axis in _XYZ]
    draw(axes, tick["time_s"], tick["torque_demand"], demand_labels, alpha=0.3)
    draw(axes, tick["time_s"], tick["torque"], [f"{axis} achieved" for axis in _XYZ])
    return axes


def _commands(log: Log, vehicle: Vehicle, kind: int) -> Axes:
    chosen = [i for i, channel in enumerate(vehicle.channels) if channel.kind == kind]
    channels, names = [vehicle.channels[i] for i in chosen], vehicle.names
    tick, axes = log["tick"], new_axes(channels[0].unit)
    outputs, labels = tick["output"][:, chosen], [names[i] for i in chosen]
    if channels[0].is_pulse:  # a dot for each pulse
        fired = outputs.any(axis=1)
        pulses = np.where(outputs > 0, outputs, np.nan)[fired]
        draw(axes, tick["time_s"][fired], pulses, labels, linestyle="", marker=".", markersize=4)
        axes.set_xlim(0, tick["time_s"][-1] or None)
    else:
        draw(axes, tick["time_s"], outputs, labels)
    draw_limits(axes, [limit for channel in channels for limit in (channel.low, channel.high)])
    return axes


def _wheel_speeds(log: Log, vehicle: Vehicle) -> Axes:
    sample, axes = log["sample"], new_axes("rad/s")
    draw(axes, sample["time_s"], sample["wheel_speed"], vehicle.names)
    draw_limits(axes, [sign * w.max_speed_rad_s for w in vehicle.wheels for sign in (-1, 1)])
    return axes


def _counted(log: Log, field: str, unit: str, scale: float) -> Axes:
    axes = new_axes(unit)
    draw(axes, log["tick"]["time_s"], scale * log["tick"][field], ["as counted"])
    if field in (truth := log.topics.get("truth", {})):
        draw(axes, truth["time_s"], scale * truth[field], ["true"], color="k", linewidth=0.5)
    return axes


def _velocity(log: Log) -> Axes:
    sample, tick, axes = log["sample"], log["tick"], new_axes("m/s")
    draw(axes, sample["time_s"], sample["velocity"], ["north", "east", "down"])
    draw(
        axes,
        tick["time_s"],
        tick["target_velocity"],
        ["path", "", ""],
        color="k",
        linestyle="--",
        linewidth=0.7,
    )
    return axes


def _signal(log: Log, name: str, topic: str) -> Axes:
    values, axes = log[topic][name], new_axes("SI units")
    count = values.shape[1] if values.ndim > 1 else 1
    labels = [""] if count == 1 else _XYZ if count == 3 else [str(i + 1) for i in range(count)]
    draw(axes, log[topic]["time_s"], values, labels)
    if name == "disturbance" and name in log.topics.get("truth", {}):
        _draw_truth(axes, log, name)
    if name == "lyapunov" and (values > 0).any():
        axes.set_yscale("log", nonpositive="mask")
    return axes


def _draw_truth(axes: Axes, log: Log, name: str) -> None:
    truth = log["truth"]
    draw(axes, truth["time_s"], truth[name], ["true", "", ""], color="k", linewidth=0.5)


def _timing(log: Log) -> Axes:
    timing, axes = log["timing"], new_axes("ticks", "µs")
    series = {
        "compute": timing["compute_ns"],
        "read + write": timing["read_ns"] + timing["write_ns"],
    }
    if not log.info["lockstep"]:
        series["lateness"] = timing["lateness_ns"]
        axes.axvline(1e6 / log.config["loop"]["rate_hz"], color="k", linestyle=":", label="period")
    edges = np.geomspace(0.1, max(100.0, 1.2e-3 * max(v.max() for v in series.values())), 90)
    for colour, (name, values_ns) in zip(COLOURS, series.items(), strict=False):
        counts, _ = np.histogram(np.maximum(values_ns / 1e3, edges[0]), edges)
        axes.stairs(counts, edges, label=name, color=colour, fill=True, alpha=0.55)
    axes.set(xscale="log", yscale="log", ylim=(0.7, None))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter("{x:g}")
    return axes

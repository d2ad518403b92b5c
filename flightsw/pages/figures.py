"""The plots against time in a run's report. Each function is given one piece of the log."""

from collections.abc import Iterator

import numpy as np

from flightsw.laws.law import NOTHING
from flightsw.log.attitude import euler_deg
from flightsw.log.errors import asked_q, errors_of
from flightsw.log.reader import Array, Log, fresh_readings
from flightsw.pages.plots import BLUE, INK, ORANGE, Plot, whole_turns_deg
from flightsw.parts.channel import KIND_NAMES
from flightsw.vehicle import Vehicle

XYZ = ["x", "y", "z"]
ANGLES = ["roll", "pitch", "yaw"]
_NED = ["north", "east", "down"]
_SENSORS = {
    "attitude": ("Attitude sensor", "degrees"),
    "gyro": ("Gyro", "rad/s"),
    "accel": ("Accelerometer", "m/s²"),
    "mag": ("Magnetometer", "T"),
    "wheel_speed": ("Tachometers", "rad/s"),
    "velocity": ("Velocity sensor", "m/s"),
}


def pointing(log: Log, vehicle: Vehicle) -> Iterator[Plot]:
    tick, truth = log["tick"], log.topics.get("truth", {})
    if (holds := log.info["law_holds"]) != NOTHING:
        errors = errors_of(log)
        plot = Plot(f"{holds.capitalize()} error, from what was asked", "degrees")
        plot.add(tick["time_s"], errors.estimated, ["estimate"], colour=BLUE)
        if errors.true is not None:
            plot.add(tick["time_s"], errors.true, ["truth"], colour=ORANGE)
        yield plot
    yield from _attitude(log, vehicle)
    rates = Plot("Body rates", "rad/s").add(tick["time_s"], tick["rate"], XYZ)
    yield _with_truth(rates, log, "rate") if "rate" in truth else rates
    if vehicle.flies:
        plot = Plot("Velocity against the path", "m/s")
        plot.add(log["sample"]["time_s"], log["sample"]["velocity"], _NED)
        path = [f"{name}, path" for name in _NED]
        yield plot.add(tick["time_s"], tick["target_velocity"], path, "dashed")


def effort(log: Log, vehicle: Vehicle) -> Iterator[Plot]:
    tick, truth = log["tick"], log.topics.get("truth", {})
    plot = Plot("Torque on the body", "N·m")
    plot.add(tick["time_s"], tick["torque_demand"], [f"{x} demanded" for x in XYZ], "faint")
    yield plot.add(tick["time_s"], tick["torque"], [f"{x} achieved" for x in XYZ])
    yield effort_so_far(log, "effort", BLUE)
    for kind in sorted({channel.kind for channel in vehicle.channels}):
        yield _commands(log, vehicle, kind)
    if vehicle.wheels and len(speeds := fresh_readings(log, "wheel_speed")):
        limits = [sign * wheel.max_speed_rad_s for wheel in vehicle.wheels for sign in (-1, 1)]
        plot = Plot("Wheel speeds against limits", "rad/s", limits=limits)
        yield plot.add(speeds[:, 0], speeds[:, 1:], vehicle.names)
    for part in vehicle.parts:
        for name, (title, unit, scale) in part.PLOTS.items():
            if name in tick:  # an older log may lack it
                values = scale * tick[name]
                plot = Plot(title, unit).add(tick["time_s"], values, _labels(values, "as counted"))
                yield _with_truth(plot, log, name, scale) if name in truth else plot


def effort_so_far(log: Log, label: str, colour: str) -> Plot:
    time_s = log["tick"]["time_s"]
    steps_s = np.diff(time_s, prepend=time_s[0] - (time_s[0] > 0) / log.config["loop"]["rate_hz"])
    total = np.nancumsum(np.linalg.norm(log["tick"]["torque"], axis=1) * steps_s)
    plot = Plot("Effort so far: the size of the torque, summed over time", "N·m·s", join="sum")
    return plot.add(time_s, total, [label], colour=colour)


def sensors(log: Log, vehicle: Vehicle) -> Iterator[Plot]:
    """Each new reading at its own time, before any estimator has seen it."""
    for name in (name for name in vehicle.sensors if name in log["sample"]):
        if name == "wheel_speed" and not any(wheel.has_tachometer for wheel in vehicle.wheels):
            continue
        readings = fresh_readings(log, name)
        title, unit = _SENSORS.get(name, (name, "SI units"))
        time_s, values = readings[:, 0], readings[:, 1:]
        if name == "attitude":
            yield Plot(title, unit, join="angle").add(time_s, euler_deg(values), ANGLES)
        else:
            labels = {"wheel_speed": vehicle.names, "velocity": _NED}.get(name)
            yield Plot(title, unit).add(time_s, values, labels or _labels(values, name))


def signals(log: Log, _: Vehicle) -> Iterator[Plot]:
    for topic in ("law", "estimator"):
        fields = log.topics.get(topic, {})
        for name in [name for name in fields if name not in ("time_s", "timestamp")]:
            plot = signal_plot(topic, name, fields["time_s"], fields[name])
            has_truth = name == "disturbance" and name in log.topics.get("truth", {})
            yield _with_truth(plot, log, name) if has_truth else plot


def signal_plot(topic: str, name: str, time_s: Array, values: Array) -> Plot:
    plot = Plot(f"{topic.capitalize()} signal: {name.replace('_', ' ')}", "SI units")
    if name == "lyapunov" and topic == "law":
        plot = Plot("Lyapunov function", "SI units", log_y=not (values < 0).any())
    return plot.add(time_s, values, _labels(values, name))


def angle_plot(axis: int) -> Plot:
    return Plot(ANGLES[axis].capitalize(), "degrees", join="angle")


def beside(wanted_deg: Array, q: Array) -> Array:
    """Euler angles that start on the same turn as those wanted."""
    angles_deg = euler_deg(q)
    return np.asarray(angles_deg + whole_turns_deg(angles_deg[0], wanted_deg[0]))


def _attitude(log: Log, vehicle: Vehicle) -> Iterator[Plot]:
    tick, truth = log["tick"], log.topics.get("truth", {})
    wanted_deg = euler_deg(asked_q(log))
    runs = [("estimate", BLUE, tick), *[("truth", ORANGE, truth)] * ("q" in truth)]
    angles_deg = [beside(wanted_deg, run["q"]) for *_, run in runs]
    for axis in map(XYZ.index, vehicle.free_axes):
        plot = angle_plot(axis)
        for (label, colour, run), angles in zip(runs, angles_deg, strict=True):
            plot.add(run["time_s"], angles[:, axis], [label], colour=colour)
        yield plot.add(tick["time_s"], wanted_deg[:, axis], ["target"], "dashed", INK)


def _commands(log: Log, vehicle: Vehicle, kind: int) -> Plot:
    chosen = [i for i, channel in enumerate(vehicle.channels) if channel.kind == kind]
    channels, tick = [vehicle.channels[i] for i in chosen], log["tick"]
    limits = [limit for channel in channels for limit in (channel.low, channel.high)]
    title = f"{KIND_NAMES[kind].capitalize()} commands against limits"
    plot, labels = Plot(title, channels[0].unit, limits=limits), [vehicle.names[i] for i in chosen]
    outputs = tick["output"][:, chosen]
    if not channels[0].is_pulse:
        return plot.add(tick["time_s"], outputs, labels)
    fired = outputs.any(axis=1)  # a dot for each pulse
    pulses = np.where(outputs > 0, outputs, np.nan)[fired]
    return plot.add(tick["time_s"][fired], pulses, labels, "dots")


def _with_truth(plot: Plot, log: Log, name: str, scale: float = 1.0) -> Plot:
    values = scale * log["truth"][name]
    labels = ["truth"] if values.ndim == 1 else [f"{x}, truth" for x in _labels(values, name)]
    return plot.add(log["truth"]["time_s"], values, labels, "thin", INK)


def _labels(values: Array, name: str) -> list[str]:
    count = values.shape[1] if values.ndim > 1 else 1
    return [name] if count == 1 else XYZ if count == 3 else [str(i + 1) for i in range(count)]

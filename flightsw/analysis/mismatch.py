"""A rig's log against the model, which is given the very commands that the rig had."""

from collections.abc import Callable
from contextlib import closing

import numpy as np

from flightsw.config.loader import from_table
from flightsw.config.settings import Config
from flightsw.errors import UsageError
from flightsw.flight.estimation.estimator import sensors_used
from flightsw.hal import SENSOR_NAMES, Command, field_size
from flightsw.laws.law import ATTITUDE
from flightsw.log.attitude import error_deg, euler_deg, resample
from flightsw.log.reader import Array, Fields, Log, require_ticks
from flightsw.math.vector import vec3
from flightsw.pages import page
from flightsw.pages.comparison import overlay, overlay_axes
from flightsw.runtime.backends import Request, open_hardware
from flightsw.runtime.simulator import simulator_of
from flightsw.vehicle import Vehicle

# With no feedback any model drifts off, so it restarts this often from the measured state.
WINDOW_S = 2.0


def simulate(log: Log, config: Config) -> dict[str, Fields]:
    """The rig and the model, each at the times when the rig was measured while driven."""
    require_ticks(log)
    flown = from_table(log.config, {})
    if config.flight or Vehicle(config).names != Vehicle(flown).names:
        raise UsageError(f"{log.path} must be of a rig on a pivot, with the model's actuators.")
    tick, sample = log["tick"], log["sample"]
    driven = np.flatnonzero(tick["arming"][: len(sample["time_ns"])] > 0)
    if len(driven) < 10:
        raise UsageError(f"{log.path} has no commands to simulate. Give the log of an armed run.")
    speeds = sample.get("wheel_speed", np.zeros((len(sample["time_ns"]), 0)))
    rig = np.column_stack([tick["q"][driven], tick["rate"][driven], speeds[driven]])
    times_ns = sample["time_ns"][driven]
    stamps_ns = sample[f"{SENSOR_NAMES[sensors_used(flown)[0]]}_ns"][driven]
    windows = times_ns // int(1e9 * WINDOW_S) + np.cumsum(np.diff(driven, prepend=0) != 1)
    model = np.empty_like(rig)
    for part in np.split(np.arange(len(driven)), np.flatnonzero(np.diff(windows)) + 1):
        from_ns = times_ns[part] - times_ns[part[0]]
        states = _fly_window(config, rig[part[0]], from_ns, tick["output"][driven[part]])
        model[part] = resample(stamps_ns[part] - times_ns[part[0]], from_ns, states)
    return {
        name: {
            "time_s": times_ns / 1e9,
            "q": rows[:, :4],
            "rate": rows[:, 4:7],
            "speed": rows[:, 7:],
        }
        for name, rows in (("rig", rig), ("model", model))
    }


def _fly_window(config: Config, start: Array, times_ns: Array, outputs: Array) -> Array:
    angles_deg = vec3(euler_deg(start[None, :4])[0])
    config = simulator_of(config).restarted(
        config, angles_deg, vec3(start[4:7]), start[7:].tolist()
    )
    command, rows = Command(outputs.shape[1]), []
    command.arming = 1
    with closing(open_hardware(config, Request("sim", lockstep=True))) as plant:
        fields = [name.partition("[")[0] for name in plant.truth_fields]
        first = sum(map(field_size, plant.truth_fields[: fields.index("status") + 1]))
        for time_ns, command.outputs in zip(times_ns.tolist(), outputs.tolist(), strict=True):
            plant.read(time_ns)
            truth = plant.truth()
            rows.append(truth[:7] + truth[first : first + len(start) - 7])
            plant.write(command)
    return np.array(rows)


def mismatch(runs: dict[str, Fields]) -> dict[str, float]:
    def rms(values: Array) -> float:
        return float(np.sqrt(np.sum(values**2) / len(values)))

    rig, model = runs["rig"], runs["model"]
    rate_rad_s = rms(model["rate"] - rig["rate"])
    return {
        "rate_rad_s": rate_rad_s,
        "rate_share": rate_rad_s / max(rms(rig["rate"]), 1e-12),
        "attitude_deg": rms(error_deg(rig["q"], model["q"], ATTITUDE)),
    }


def describe(figures: dict[str, float]) -> str:
    sizes = "{rate_rad_s:.3g} rad/s ({rate_share:.1%} of the rig's rate) and {attitude_deg:.3g}°"
    return f"Mismatch: {sizes.format(**figures)} RMS, restarting every {WINDOW_S:g} s."


def render_mismatch(log: Log, runs: dict[str, Fields]) -> str:
    rig, model = runs["rig"], runs["model"]
    gap = {"model − rig": {"time_s": rig["time_s"], "rate": model["rate"] - rig["rate"]}}
    parts = [
        page.paragraph(describe(mismatch(runs))),
        overlay("Mismatch in the rate", "rad/s", gap, _size_of("rate")),
        *overlay_axes("Rate", "rad/s", runs, "rate"),
        *overlay_axes("Attitude", "degrees", runs, "q"),
    ]
    if rig["speed"].size:
        parts.append(overlay("Size of the wheel speeds", "rad/s", runs, _size_of("speed")))
    return page.page(f"{log.path.name} against the model", parts)


def _size_of(field: str) -> Callable[[Fields], Array]:
    return lambda run: np.linalg.norm(run[field], axis=1)

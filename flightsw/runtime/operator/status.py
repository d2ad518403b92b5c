"""What an operator is told of a running flight."""

import math
from typing import Any

from flightsw.config.settings import Config
from flightsw.flight.estimation.estimator import sensors_used
from flightsw.flight.safety.supervisor import MODE_NAMES
from flightsw.hal import NEVER_NS, WHEEL_SPEED
from flightsw.laws.registry import is_built_in
from flightsw.math.quaternion import to_euler
from flightsw.plugins import installed
from flightsw.runtime.loop.loop import Loop


def describe_rig(config: Config, loop: Loop, source: str) -> dict[str, Any]:
    """What stays the same for the whole run."""
    tick = loop.tick
    laws = [*filter(is_built_in, installed("laws")), *(each.label for each in tick.laws.recipes)]
    return {
        "name": config.name[:200],
        "source": source,
        "hardware": loop.hardware.description,
        "rate_hz": config.loop.rate_hz,
        "laws": sorted(set(laws)),
        "channels": tick.vehicle.names,
        "limits": [channel.high for channel in tick.vehicle.channels],
        "max_speeds_rad_s": [wheel.max_speed_rad_s for wheel in tick.vehicle.wheels],
        "free_axes": tick.vehicle.free_axes,
        "signals": tick.laws.signal_names,
        "dead_man_s": config.safety.dead_man_s,
    }


def describe_state(config: Config, loop: Loop) -> dict[str, Any]:
    tick, state, recipe = loop.tick, loop.tick.state, loop.tick.laws.recipe
    error_rad = tick.controller.error_rad(state.q) if tick.controller.is_active else None
    used = sensors_used(config, tick.senses.observer_only)
    if tick.vehicle.can_model_wheels:
        used = [s for s in used if s != WHEEL_SPEED or loop.sample.readings[s].time_ns != NEVER_NS]
    oldest_ns = min(loop.sample.readings[s].time_ns for s in used)
    return {
        "time_s": loop.time_ns / 1e9,
        "mode": MODE_NAMES[tick.supervisor.mode],
        "fault": str(tick.supervisor.fault or ""),
        "q": state.q,
        "euler_deg": [math.degrees(angle) for angle in to_euler(state.q)],
        "target_q": tick.target.q,
        "error_deg": None if error_rad is None else math.degrees(error_rad),
        "slewing": tick.controller.is_slewing(),
        "rate_rad_s": state.rate_rad_s,
        "torque_n_m": tick.torque_n_m,
        "outputs": tick.command.outputs,
        "wheel_speed_rad_s": state.wheel_speed_rad_s,
        "signals": tick.laws.signals() if tick.controller.is_active else [],
        "law": recipe.label,
        "controller": recipe.table,
        "observer_only": tick.senses.observer_only,
        "sample_age_s": (loop.time_ns - oldest_ns) / 1e9 if oldest_ns >= 0 else None,
        "compute_us": loop.record.pace.last_compute_ns / 1e3,
        "lateness_us": loop.pacer.lateness_ns / 1e3,
        "missed_slots": loop.record.pace.missed_slots,
        "events": list(loop.record.recent_events),
    }

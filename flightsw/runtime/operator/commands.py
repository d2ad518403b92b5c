"""Turns an operator's command into an order for the tick, or refuses it with a reason."""

import math
from collections.abc import Callable
from time import monotonic_ns
from typing import Any

from flightsw.config.checks import way_objection
from flightsw.config.schema import convert, tidy
from flightsw.config.settings import Config
from flightsw.config.types import Triple
from flightsw.errors import ConfigError, UsageError, suggest
from flightsw.flight.orders import Aim, Arm, ChangeLaw, Disarm, ObserverOnly, Order
from flightsw.flight.safety.supervisor import ARMED, DISARMED, MODE_NAMES, SAFE
from flightsw.hal import GYRO, arming_refusal
from flightsw.laws.law import NOTHING
from flightsw.laws.registry import is_built_in
from flightsw.plugins import installed, load_plugin
from flightsw.runtime.loop.loop import Loop


class Commands:
    def __init__(self, config: Config, shadow: bool) -> None:
        self._config = config
        self._shadow = shadow
        for name in filter(is_built_in, installed("laws")):
            load_plugin("laws", name, "law")  # now, so that no tick waits for the disk

    def order_for(self, command: str, value: Any, loop: Loop) -> Order:
        makers: dict[str, Callable[[Any, Loop], Order]] = {
            "arm": self._arm,
            "disarm": lambda *_: Disarm(),
            "target": self._target,
            "law": self._law,
            "gains": self._gains,
            "observer-only": self._observer_only,
        }
        if command not in makers:
            raise UsageError(f"there is no command '{command}'. {suggest(command, makers)}")
        if loop.tick.supervisor.mode == SAFE:
            raise UsageError(f"the rig has gone safe ({loop.tick.supervisor.fault}).")
        return makers[command](value, loop)

    def _arm(self, _value: Any, loop: Loop) -> Order:
        mode = loop.tick.supervisor.mode
        if self._shadow:
            raise UsageError("--shadow drives nothing, so it cannot arm.")
        if mode != DISARMED:
            raise UsageError(f"it is {MODE_NAMES[mode]} already.")
        if obstacle := loop.tick.senses.bad_data or loop.tick.senses.past_limit:
            raise UsageError(f"it cannot arm now: {obstacle.detail}.")
        if refusal := arming_refusal(loop.hardware):
            raise UsageError(refusal)
        return Arm()

    def _target(self, value: Any, loop: Loop) -> Order:
        try:
            angles_deg = convert(value, Triple)
        except ConfigError:
            raise UsageError(
                f"each of roll, pitch and yaw must be a number, and they are {value!r:.60}."
            ) from None
        mount, tilt_deg = loop.tick.vehicle.mount, self._config.safety.max_tilt_deg
        most_deg = 1_000_000 if mount.count == 1 else 360  # an axle counts whole turns
        if not all(abs(angle) <= most_deg for angle in angles_deg):
            raise UsageError(f"roll, pitch and yaw must each be a number within ±{most_deg:,}°.")
        if problem := way_objection(mount, loop.tick.target.q, angles_deg, tilt_deg):
            raise UsageError(problem)
        if not (loop.tick.controller.is_active or loop.tick.start_up.is_running):
            raise UsageError("arm first: control starts from wherever the rig is.")
        if loop.tick.laws.law.holds == NOTHING:
            raise UsageError("this law holds no attitude. Switch to another first.")
        return Aim(angles_deg)

    def _law(self, value: Any, loop: Loop) -> Order:
        laws, table = loop.tick.laws, _controller_table(value)
        start_ns = monotonic_ns()
        recipe = laws.recipe.variant(table, laws.recipes)
        is_slow = monotonic_ns() - start_ns > self._config.timeout_ns / 6  # it is built twice more
        if is_slow and loop.tick.supervisor.mode == ARMED and not is_built_in(recipe.name):
            raise UsageError("this law is too slow to build while armed. Disarm first.")
        if shortcoming := loop.tick.health.shortcoming(recipe.needs):
            raise UsageError(f"{shortcoming}.")
        return ChangeLaw(table)

    def _gains(self, value: Any, loop: Loop) -> Order:
        recipe, changes = loop.tick.laws.recipe, _controller_table(value)
        if not changes or "law" in changes:
            raise UsageError("give one or more of the law's settings, as KEY=VALUE.")
        return self._law({**recipe.given, **changes, "law": recipe.label}, loop)

    def _observer_only(self, value: Any, loop: Loop) -> Order:
        on = convert(value, bool, "observer-only")
        if on and self._config.estimator.attitude.startswith("filter"):
            raise UsageError("the attitude filter needs the gyro.")
        gyro = loop.sample.readings[GYRO]
        is_fresh = loop.time_ns - gyro.time_ns < self._config.timeout_ns
        if not (on or (is_fresh and math.hypot(*gyro.values) < self._config.safety.max_rate_rad_s)):
            raise UsageError("the gyro gives no sound readings, so the observer must stay on.")
        return ObserverOnly(on)


def _controller_table(value: Any) -> dict[str, Any]:
    table: dict[str, Any] = tidy(
        {"controller": convert(value, dict[str, Any], "controller")}, Config
    )["controller"]
    return table

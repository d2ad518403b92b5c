"""The live plots of one viewer, who is sent only the rows that it lacks."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from flightsw.hal import field_size
from flightsw.log.attitude import euler_deg
from flightsw.log.reader import Array
from flightsw.pages.figures import XYZ, angle_plot, beside, signal_plot
from flightsw.pages.plots import BLUE, INK, Plot, whole_turns_deg
from flightsw.runtime.operator.connection import State

_SHARE = "% of limit"


class Traces:
    def __init__(self, rig: State) -> None:
        self._rig = rig
        self._last: Array | None = None  # the row that the viewer is known to have
        self._sent: Array | None = None

    def news(self, history: list[State]) -> dict[str, Any]:
        last = self._last
        states = [s for s in history if last is None or s["time_s"] > last[0]] or history[-1:]
        plots = list(self._plots(states))
        rows = np.column_stack([plots[0].lines[0].x, *(x.y for p in plots for x in p.lines)])
        if last is not None:
            is_angle = np.array([False, *(p.join == "angle" for p in plots for _ in p.lines)])
            rows += is_angle * whole_turns_deg(rows[0], last)
        self._sent = rows[-1]
        news = {"rows": rows.tolist(), "poses": [states[-1]["q"], states[-1]["target_q"]]}
        return news if last is not None else news | {"contents": [p.as_json() for p in plots]}

    def confirm(self) -> None:
        self._last = self._sent

    def _plots(self, states: list[State]) -> Iterator[Plot]:
        def column(key: str) -> Array:
            return np.array([state[key] for state in states], float)

        rig, time_s, wanted_deg = self._rig, column("time_s"), euler_deg(column("target_q"))
        angles_deg = beside(wanted_deg, column("q"))
        for axis in map(XYZ.index, rig["free_axes"]):
            plot = angle_plot(axis).add(time_s, angles_deg[:, axis], ["estimate"], colour=BLUE)
            yield plot.add(time_s, wanted_deg[:, axis], ["target"], "dashed", INK)
        yield Plot("Distance to the goal", "degrees").add(time_s, column("error_deg"), ["estimate"])
        yield Plot("Body rates", "rad/s").add(time_s, column("rate_rad_s"), XYZ)
        shares = 100 * column("outputs") / rig["limits"]
        yield Plot("Commands", _SHARE, limits=[-100, 100]).add(time_s, shares, rig["channels"])
        if speeds := rig["max_speeds_rad_s"]:
            plot = Plot("Wheel speeds", _SHARE, limits=[-100, 100])
            yield plot.add(time_s, 100 * column("wheel_speed_rad_s") / speeds, rig["channels"])
        yield from self._signals(time_s, states)

    def _signals(self, time_s: Array, states: list[State]) -> Iterator[Plot]:
        fields = self._rig["signals"]
        ends = np.cumsum([0, *map(field_size, fields)])
        values = np.array([state["signals"] or [np.nan] * ends[-1] for state in states], float)
        for field, start, end in zip(fields, ends, ends[1:], strict=False):
            yield signal_plot("law", field.partition("[")[0], time_s, values[:, start:end])

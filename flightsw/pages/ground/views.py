"""The vehicle in 3D, and the live plots."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from nicegui import ui

from flightsw.log.attitude import world_axes
from flightsw.pages.ground.feed import HISTORY_S
from flightsw.runtime.operator.connection import State

_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#666666", "#000000"]
_UPRIGHT = np.diag([1.0, -1.0, -1.0])  # the scene's z points up


class Vehicle3d:
    """The body is solid, and the target is a ghost. Both show their x, y and z axes."""

    def __init__(self) -> None:
        with ui.scene(height=300, grid=False, background_color="#f4f4f4", fps=10).classes(
            "w-full"
        ) as scene:
            self._body, self._target = self._add(scene, 1.0, 1.0), self._add(scene, 1.25, 0.25)
            scene.box(3, 3, 0.01).move(z=-1.3).material("#dddddd")
        scene.move_camera(x=-1.5, y=-1.0, z=0.8, look_at_z=-0.2, duration=0)
        ui.label("Solid: the rig. Faint: its target. Blue is forward.").classes(
            "text-xs text-gray-600"
        )

    @staticmethod
    def _add(scene: Any, size: float, opacity: float) -> Any:
        with scene.group() as group:
            scene.box(size, size, 0.1 / size**4).material("#777777", opacity)
            for axis, colour in zip(np.eye(3), _COLOURS, strict=False):
                arm = scene.box(*(0.06 / size**2 + size * axis).tolist())
                arm.move(*(0.5 * size * axis).tolist()).material(colour, opacity)
        return group

    def show(self, state: State) -> None:
        for group, q in (self._body, state["q"]), (self._target, state["target_q"]):
            group.rotate_R((_UPRIGHT @ world_axes(np.array([q]))[0]).round(4).tolist())


class Plots:
    def __init__(self, rig: State) -> None:
        names, limits, speeds = rig["channels"], rig["limits"], rig["max_speeds_rad_s"]
        self._plots: list[tuple[ui.echart, Callable[[State], Any]]] = []
        with ui.element().classes("w-full grid grid-cols-1 md:grid-cols-2 xl:grid-cols-1"):
            self._add("Estimated error (°)", [""], lambda state: [state["error_deg"]])
            self._add("Rate (rad/s)", list("xyz"), lambda state: state["rate_rad_s"])
            self._add(
                "Torque and other commands (% of limit)", names, _shares("outputs", limits), 100
            )
            if speeds:
                self._add(
                    "Wheel speed (% of limit)",
                    names[: len(speeds)],
                    _shares("wheel_speed_rad_s", speeds),
                    100,
                )

    def _add(
        self,
        title: str,
        names: list[str],
        values: Callable[[State], Any],
        limit: float | None = None,
    ) -> None:
        line = {"type": "line", "showSymbol": False, "lineStyle": {"width": 1.5}, "data": []}
        key = {
            "top": 22,
            "right": 0,
            "itemWidth": 12,
            "itemHeight": 4,
            "icon": "rect",
            "type": "scroll",
        }
        options = {
            "animation": False,
            "color": _COLOURS,
            "title": {
                "text": title,
                "left": 0,
                "top": 4,
                "padding": 2,
                "textStyle": {"fontSize": 13},
            },
            "legend": {**key, "show": len(names) > 1, "padding": 0, "textStyle": {"fontSize": 10}},
            "grid": {"left": 48, "right": 14, "top": 40, "bottom": 22},
            "xAxis": {
                "min": -HISTORY_S,
                "max": 0,
                "axisLabel": {"formatter": "{value} s"},
                "axisLine": {"onZero": False},
            },
            "yAxis": {
                "splitNumber": 2,
                "position": "left",
                "axisLine": {"onZero": False},
                **({"min": -limit, "max": limit} if limit else {}),
            },
            "series": [{**line, "name": name} for name in names],
        }
        self._plots.append((ui.echart(options).classes("h-40"), values))

    def show(self, history: list[State]) -> None:
        times_s = [round(state["time_s"] - history[-1]["time_s"], 2) for state in history]
        for chart, values in self._plots:
            columns = zip(*map(values, history), strict=True)
            series = [
                {"data": list(zip(times_s, map(_plottable, column), strict=True))}
                for column in columns
            ]
            chart.run_chart_method("setOption", {"series": series})


def _shares(key: str, limits: list[float]) -> Callable[[State], list[float]]:
    return lambda state: [100 * x / most for x, most in zip(state[key], limits, strict=True)]


def _plottable(value: float | None) -> float | None:
    return round(value, 4) if value is not None and math.isfinite(value) else None

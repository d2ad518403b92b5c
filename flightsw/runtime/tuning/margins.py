"""A loop's margins about each axis, and the worst of them."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from flightsw.math import margins
from flightsw.math.margins import Crossing
from flightsw.math.riccati import Array
from flightsw.math.system import System

_LEAST_SHARE = 0.5  # for an axis to count as taking part in a motion


@dataclass(frozen=True)
class Margins:
    """None means that there is no limit. If the loop is unstable, a margin is 0 or less."""

    stable: bool
    gain_margin_db: float | None
    gain_reduction_margin_db: float | None
    phase_margin_deg: float | None
    delay_margin_s: float | None
    crossover_rad_s: float | None
    axes: dict[str, "Margins"] = field(default_factory=dict)

    def as_json(self) -> dict[str, Any]:
        axes = {name: each.as_json() for name, each in self.axes.items()}
        own = {key: value for key, value in asdict(self).items() if key != "axes"}
        return {**own, "axes": axes} if axes else own

    def table(self) -> list[list[str]]:
        """The header, a row for each axis, and one for the worst."""
        rows = {**self.axes, **({"worst": self} if len(self.axes) > 1 else {})}
        header = ["axis", "gain may rise", "gain may fall", "phase", "delay", "crossover"]
        return [header, *([name, *each._cells()] for name, each in rows.items())]

    def _cells(self) -> list[str]:
        delay_ms = self.delay_margin_s and 1e3 * self.delay_margin_s
        figures = [
            (self.gain_margin_db, "{:.1f} dB"),
            (self.gain_reduction_margin_db, "{:.1f} dB"),
            (self.phase_margin_deg, "{:.1f}°"),
            (delay_ms, "{:.1f} ms"),
        ]
        cells = ["no limit" if value is None else form.format(value) for value, form in figures]
        if not self.stable:
            cells = [
                text if value else "none" for text, (value, _) in zip(cells, figures, strict=True)
            ]
        return [
            *cells,
            "none" if self.crossover_rad_s is None else f"{self.crossover_rad_s:.3g} rad/s",
        ]


def margins_of(loop: System, wire_loop: System, axes: list[str]) -> Margins:
    """Each axis has the lesser of two: for a change in it alone, and in all that move with it.

    The second can be far less where a flywheel couples roll and pitch.
    """
    is_stable, frequencies = margins.is_stable(loop), margins.frequencies_rad_s(loop, 2)
    crossings, on_wire = (_crossings(each, frequencies) for each in (loop, wire_loop))
    ups, downs = _gain_changes_db(loop, 1), _gain_changes_db(loop, -1)
    found = {}
    for i, name in enumerate(axes):
        found[name] = _describe(is_stable, ups[i], downs[i], crossings[i], on_wire[i])
    least = {
        key: min(
            (v for each in found.values() if (v := getattr(each, key)) is not None), default=None
        )
        for key in ("gain_margin_db", "gain_reduction_margin_db", "delay_margin_s")
    }
    worst = min(found.values(), key=lambda each: abs(each.phase_margin_deg or math.inf))
    phase, crossover = worst.phase_margin_deg, worst.crossover_rad_s
    return Margins(
        is_stable, **least, phase_margin_deg=phase, crossover_rad_s=crossover, axes=found
    )


def _crossings(loop: System, frequencies: Array) -> list[list[Crossing]]:
    together = margins.crossings(loop.response, frequencies)
    return [
        margins.own_crossings(loop, i, frequencies)
        + [each for each in together if each.shares[i] >= _LEAST_SHARE]
        for i in range(len(loop.C))
    ]


def _describe(
    is_stable: bool,
    up_db: float,
    down_db: float,
    crossings: list[Crossing],
    on_wire: list[Crossing],
) -> Margins:
    worst = min(crossings, key=lambda each: each.phase_margin_deg, default=None)
    phase_deg = math.copysign(worst.phase_margin_deg, is_stable - 0.5) if worst else None
    crossover_rad_s = worst.frequency_rad_s if worst else None
    up, down = (None if change == math.inf else change for change in (up_db, down_db))
    if not is_stable:  # then each is how far the gain must go the other way
        return Margins(
            False, 0.0 - (down or 0.0), 0.0 - (up or 0.0), phase_deg, 0.0, crossover_rad_s
        )
    delay_s = min((each.delay_margin_s for each in on_wire), default=None)
    return Margins(True, up, down, phase_deg, delay_s, crossover_rad_s)


def _gain_changes_db(loop: System, direction: int) -> list[float]:
    count = len(loop.C)
    own = [margins.gain_change_db(loop, row, direction) or math.inf for row in np.eye(count)]
    if count == 1 or (all_db := margins.gain_change_db(loop, np.ones(count), direction)) is None:
        return own
    if not margins.is_stable(loop):  # one axis alone can seldom mend that
        return [min(db, all_db) for db in own]
    shares = margins.shares_at_the_edge(loop, 10 ** (direction * all_db / 20))
    return [min(db, all_db) if shares[i] >= _LEAST_SHARE else db for i, db in enumerate(own)]

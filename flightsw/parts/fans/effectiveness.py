"""The effectiveness matrix of any layout, and which of its rows can be had independently."""
# Set-up only: this is not compiled.

import math
from typing import Any

import numpy as np

from flightsw.parts.fans.allocation import FanAllocator
from flightsw.parts.fans.duct import Duct, Side
from flightsw.parts.fans.fan import Fan
from flightsw.parts.fans.priority import SIDE_ROWS, THRUST_ROW

_FULL_TRAVEL = 0.25  # the sine of a vane's limit. One with less takes a smaller share
_LEAST_TORQUE = 1e-4  # of the strongest axis
_LEAST_FORCE = 0.3  # for a unit of effort. A force that is any harder to set is left to itself


def effectiveness(fans: list[Fan], flies: bool) -> Any:
    """Force and torque for a newton of each fan's lift, and then of each vane's side force.

    A stand takes the force, so there the third row is the total thrust, whichever way it points.
    """
    vanes = sorted((vane for fan in fans for vane in fan.vanes), key=lambda vane: vane.index)
    columns = [(*fan.direction, *fan.arm_m) for fan in fans]
    matrix = np.array(columns + [(*vane.across, *vane.arm_m) for vane in vanes]).T
    if not flies:
        matrix[THRUST_ROW] = [-1.0] * len(fans) + [0.0] * len(vanes)
    return matrix


def make_allocator(
    fans: list[Fan], free_axes: list[str], flies: bool, idle_n: float, first_channel: int
) -> FanAllocator:
    matrix, count = effectiveness(fans, flies), len(fans)
    weights, even = np.ones(matrix.shape[1]), np.zeros(matrix.shape[1])
    weights[count:] = min(math.sin(fans[0].max_vane_rad) / _FULL_TRAVEL, 1.0)
    even[:count] = 0.5 * (idle_n + fans[0].max_thrust_n)
    rows = list(range(6)) if flies else _rows_on_a_stand(matrix * weights, free_axes, count)
    inverse = np.zeros((len(even), 6))
    inverse[:, rows] = weights[:, None] * np.linalg.pinv(matrix[rows] * weights)
    # Whatever the demand leaves open stays at an even thrust.
    offsets = even - inverse @ matrix @ even
    shares = np.column_stack([inverse, np.where(abs(offsets) > 1e-9, offsets, 0.0)]).tolist()
    ducts = [Duct(i, shares[i], fan, idle_n) for i, fan in enumerate(fans)]
    for duct in ducts:
        duct.trim_n = float(even[0])
        for vane in duct.fan.vanes:
            duct.sides.append(Side(count + vane.index, shares[count + vane.index], duct.fan, vane))
    return FanAllocator(ducts, matrix.tolist(), rows, first_channel)


def _rows_on_a_stand(matrix: Any, free_axes: list[str], fans: int) -> list[int]:
    """Torque about the free axes, then total thrust and side force, if each can be set apart."""
    least_n_m = _LEAST_TORQUE * np.linalg.norm(matrix[3:], axis=1).max()
    wanted = {3 + "xyz".index(axis): least_n_m for axis in free_axes} | {THRUST_ROW: _LEAST_FORCE}
    wanted |= {row: _LEAST_FORCE for row in SIDE_ROWS if abs(matrix[row, :fans]).max() < 1e-9}
    rows: list[int] = []
    for row, least in wanted.items():
        own = matrix[row] - np.linalg.pinv(matrix[rows]) @ matrix[rows] @ matrix[row]
        if np.linalg.norm(own) > least:
            rows.append(row)
    return sorted(rows)

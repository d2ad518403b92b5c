"""Builds the fans and vanes that [fans] describes, and refuses a layout that cannot steer."""

import math
from itertools import combinations
from json import dumps
from typing import TYPE_CHECKING, Annotated

import numpy as np
from msgspec import Meta

from flightsw.config.settings import Config
from flightsw.config.types import Section, Triple
from flightsw.errors import ConfigError
from flightsw.math.vector import Vec3, add_scaled, cross, dot, norm, sub, unit, vec3
from flightsw.parts.fans.effectiveness import effectiveness
from flightsw.parts.fans.fan import Fan, Vane

if TYPE_CHECKING:
    from flightsw.parts.fans.settings import Fans

_UP = (0.0, 0.0, -1.0)
_USEFUL = 1e-3  # of the torque that one fan or vane can give about an axis


class VaneSettings(Section, frozen=True):
    """A vane stands in a fan's exhaust, and turns some of its thrust sideways.

    List the vanes only if their [layout](fans.md#layouts) is not one at each fan. They need
    `fans.max_vane_rad`.
    """

    position_m: Triple
    """The vane's force acts at this place."""
    fan: Annotated[int, Meta(ge=1)] = 1
    """The vane stands in the exhaust of the fan with this number. The first is 1."""
    direction: Triple | None = None
    """A positive angle pushes the body this way. Without it, the push is across the vane's arm from
    its fan's axis."""
    share: Annotated[float, Meta(ge=0.01, le=1)] | None = None
    """The vane turns this share of its fan's flow. Without it, that fan's vanes each get an equal
    part."""


def make_fans(table: "Fans") -> list[Fan]:
    limits = table.torque_per_thrust_m, table.max_thrust_n, table.max_vane_rad or 0.0
    directions = table.directions or [_UP] * len(table.spins)
    fans = [
        Fan(*row, *limits) for row in zip(table.positions_m, directions, table.spins, strict=True)
    ]
    if table.vanes:
        _add_listed_vanes(fans, table.vanes)
    elif table.max_vane_rad:
        for i, fan in enumerate(fans):
            problem = (
                "is on its own thrust axis, so it has no arm for a vane to push across. "
                "List its vanes in fans.vanes, or leave out fans.max_vane_deg."
            )
            across = _direction(cross(fan.axis, fan.position_m), f"fans.positions_m[{i}]", problem)
            fan.vanes.append(Vane(fan.position_m, across, 1.0, i))
    return fans


def _add_listed_vanes(fans: list[Fan], vanes: list[VaneSettings]) -> None:
    for i, vane in enumerate(vanes):
        key = f"fans.vanes[{i}]"
        if vane.fan > len(fans):
            raise ConfigError(f"{key}.fan", f"must be a fan's number, from 1 to {len(fans)}.")
        fan, position = fans[vane.fan - 1], vec3(vane.position_m)
        way = cross(fan.axis, sub(position, fan.position_m))
        if vane.direction is not None:
            way = add_scaled(vec3(vane.direction), -dot(vec3(vane.direction), fan.axis), fan.axis)
        problem = "must say which way the vane pushes, across its fan's thrust, such as [0, 1, 0]."
        share = vane.share or 1.0 / sum(other.fan == vane.fan for other in vanes)
        fan.vanes.append(Vane(position, _direction(way, f"{key}.direction", problem), share, i))
        if sum(each.share for each in fan.vanes) > 1.0 + 1e-9:
            raise ConfigError(f"{key}.share", "takes one fan's shares past 1 in all. Lower them.")


def _direction(way: Vec3, key: str, problem: str) -> Vec3:
    if norm(way) < 1e-6:
        raise ConfigError(key, problem)
    return unit(way)


def check_flight(fans: list[Fan]) -> None:
    matrix = effectiveness(fans, flies=True)
    reached = np.diag(matrix @ np.linalg.pinv(matrix, rcond=1e-4))
    names = [f"{what} {axis}" for what in ("force along", "torque about") for axis in "xyz"]
    if lacking := [name for i, name in enumerate(names) if reached[i] < 0.999]:
        raise ConfigError(
            "fans.positions_m",
            f"these fans cannot give a pure {' or '.join(lacking)}, which [flight] needs. "
            "Spread them around z, and give them vanes or tilt them.",
        )


def check_stand(table: "Fans", config: Config) -> None:
    free = config.body.mount().axes
    if not (lacking := _unsteered(table, config, free)):
        return
    fixes = ["Check their positions, directions and spins."]
    if "z" in lacking and not table.max_vane_rad and not table.torque_per_thrust_m:
        fixes = ["Fans without vanes yaw by their reaction: set fans.torque_per_thrust_m."]
    if not any(config.body.com_offset_m) and lacking != ["z"]:
        fixes.append("If the rig's weight pulls the other way, set body.com_offset_m.")
    choices = (list(axes) for n in range(len(free) - 1, 0, -1) for axes in combinations(free, n))
    if fit := next((axes for axes in choices if not _unsteered(table, config, axes)), None):
        fixes.append(
            f"If it turns only about {' and '.join(fit)}, set body.free_axes = {dumps(fit)}."
        )
    axes = " and ".join(lacking)
    problem = f"these fans cannot give torque about {axes} both ways. {' '.join(fixes)}"
    raise ConfigError("fans.positions_m", problem)


def _unsteered(table: "Fans", config: Config, free_axes: list[str]) -> list[str]:
    """The axes about which they cannot push both a little more and less than holds it level."""
    allocator, (force, holding) = table.allocator(config, free_axes), table.at_rest(config)
    matrix, count = effectiveness(table.actuators(), flies=False), len(table.spins)
    matrix[:, count:] *= math.sin(table.max_vane_rad or 0.0)
    outputs = [0.0] * matrix.shape[1]

    def can_push(axis: int, sign: float) -> bool:
        size_n_m = _USEFUL * table.max_thrust_n * float(abs(matrix[3 + axis]).max())
        allocator.allocate(
            force, add_scaled(holding, sign * size_n_m, vec3(np.eye(3)[axis])), outputs
        )
        return 3 + axis in allocator.rows and abs(allocator.shortfall_n_m[axis]) < 0.5 * size_n_m

    return [
        a
        for i, a in enumerate("xyz")
        if a in free_axes and not (can_push(i, 1) and can_push(i, -1))
    ]

"""Finds the time and the attitude among a table's headings, as common tools write them."""

import math
import re
from dataclasses import dataclass

from flightsw.config.cells import ANGLE_UNITS, TIME_UNITS
from flightsw.errors import ConfigError

ANGLES = ["roll", "pitch", "yaw"]
PARTS = ["w", "x", "y", "z"]
FIX = "Give the columns time_s, roll_deg, pitch_deg and yaw_deg, or time_s, qw, qx, qy and qz."

_NAMES = {
    **dict.fromkeys(["time", "t", "times"], "time"),
    **dict.fromkeys(["timestamp", "stamp", "datetime", "elapsed", "seconds"], "stamp"),
    **dict.fromkeys(["roll", "phi", "φ", "ϕ"], "roll"),
    **dict.fromkeys(["pitch", "theta", "θ"], "pitch"),
    **dict.fromkeys(["yaw", "heading", "psi", "ψ"], "yaw"),
}
ASKED = {"target", "ref", "reference", "des", "desired", "cmd", "command", "setpoint", "sp", "d"}
_FILLERS = {"angle", "in", "of", "stamp", "elapsed", "utc", "x", "y", "z", *ASKED}
_OTHER_QUANTITIES = re.compile(
    r"rate|speed|vel|acc|dot|err|torque|cov|std|sigma|gain|dps"
    r"|(/|per|(deg|rad)_)_? ?s(ec)?(?![a-z])"
)
_QUATERNION = re.compile(
    r"(.*?(?:^|[\W_])(?:q|quat|quaternion|orientation|rotation))[\W_]*([wxyz0-4])\W*"
)
_BARE_PART = re.compile(r"((?:.*[\W_])?)([wxyz])")
_GLUED = re.compile(r"(?<![a-z])(time(?!s)|roll|pitch|yaw)(?=[a-z])")


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    scale: float | None = None  # to seconds or degrees; None if the heading names no unit
    rank: int = 0  # among several of one name, the highest is meant


def find_columns(row: list[str], line: int) -> dict[str, Column]:
    """By name: time, and then angles or a quaternion's parts. Empty unless this is the heading."""
    found: dict[str, list[Column]] = {}
    unclear = []
    for index, cell in enumerate(row):
        name, column, is_clear = _name(index, cell[:200])
        if name and is_clear:
            found.setdefault(name, []).append(column)
        elif name:
            unclear.append((name, cell))
    times = found.pop("time", []) or found.pop("stamp", [])[:1]
    if not times and not row[0]:  # pandas writes its index with no heading
        times = [Column(0, "")]
    found.pop("stamp", None)
    quaternion = _find_quaternion(row, line) if times else {}
    has_units = any(column.scale for columns in found.values() for column in columns)
    if quaternion and not has_units:
        return {"time": _best(times, line), **quaternion}
    if len(found) + len(unclear) + bool(times) < 2:
        return {}
    for name, cell in unclear:
        if not (found.get(name) if name in ANGLES else times):
            raise ConfigError(f"line {line}", f"'{cell[:40]}' has an unknown unit. {FIX}")
    if not (times and found):
        return {}
    return {"time": _best(times, line), **{name: _best(c, line) for name, c in found.items()}}


def with_units(columns: dict[str, Column], row: list[str]) -> dict[str, Column] | None:
    """The columns as a row of units under the heading scales them, if this is such a row."""
    cells = {
        name: "".join(row[c.index : c.index + 1]).strip("()[] ") for name, c in columns.items()
    }
    scales = {name: _units(name).get(cell) for name, cell in cells.items()}
    if not any(scales.values()) or any(not scales[n] and c.strip("-") for n, c in cells.items()):
        return None
    return {
        name: Column(c.index, c.heading, scales[name] or c.scale) for name, c in columns.items()
    }


def _units(name: str) -> dict[str, float]:
    return ANGLE_UNITS if name in ANGLES else TIME_UNITS


def _name(index: int, heading: str) -> tuple[str, Column, bool]:
    """What a heading names, and whether all that follows the name is understood."""
    words = re.findall(r"[^\W\d_]+|°", _GLUED.sub(r"\1 ", heading))
    places = [i for i, word in enumerate(words) if word in _NAMES]
    if not places or _OTHER_QUANTITIES.search(
        heading.rpartition("/")[2] if heading[0] == "/" else heading
    ):
        return "", Column(index, heading), False
    place = next((i for i in places if _NAMES[words[i]] != "stamp"), places[0])
    name = _NAMES[words[place]]
    rest = [w for w in words[place + 1 :] if w not in _FILLERS and _NAMES.get(w) != name]
    scale = _units(name).get(rest[0]) if len(rest) == 1 else None
    is_clear = not rest or scale is not None or set(rest) <= {"h", "hh", "mm", "ss"}
    if not rest and name in ANGLES and heading.startswith(("field.", "/")):
        scale = 180 / math.pi  # ROS has no degrees
    rank = 2 if ASKED & set(words) else 1 if place == 0 else 0
    return name, Column(index, heading, scale, rank), is_clear


def _find_quaternion(row: list[str], line: int) -> dict[str, Column]:
    groups: dict[str, dict[str, int]] = {}
    for index, cell in enumerate(row):
        if match := _QUATERNION.fullmatch(cell[:200]) or _BARE_PART.fullmatch(cell[:200]):
            groups.setdefault(match[1], {})[match[2]] = index
    whole = [
        Column(min(parts.values()), prefix, rank=bool(ASKED & set(re.split(r"[\W_]", prefix))))
        for prefix, parts in groups.items()
        if len(parts) == 4
    ]
    if not whole:
        return {}
    parts = groups[_best(whole, line).heading]
    for order in ("wxyz", "0123"):
        if parts.keys() == set(order):
            return {
                name: Column(parts[p], row[parts[p]]) for name, p in zip(PARTS, order, strict=True)
            }
    raise ConfigError(f"line {line}", f"does not say which part is the scalar. {FIX}")


def _best(columns: list[Column], line: int) -> Column:
    best, *others = sorted(columns, key=lambda column: -column.rank)
    if others and others[0].rank == best.rank:
        both = f"'{best.heading[:40]}' and '{others[0].heading[:40]}'"
        raise ConfigError(f"line {line}", f"has a column twice: {both}. Keep one.")
    return best

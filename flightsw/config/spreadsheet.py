"""Reads times and attitudes from a table of text, as spreadsheets, scripts and loggers save it."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any, TypeVar

from flightsw.config import cells
from flightsw.config.cells import ANGLE_UNITS, Cell, Row
from flightsw.config.files import read_text
from flightsw.config.headings import ANGLES, FIX, PARTS, Column, find_columns, with_units
from flightsw.errors import ConfigError
from flightsw.math.quaternion import normalise, to_euler

Found = TypeVar("Found")
_MOST_MB = 32
_MOST_TITLE_ROWS = 200
_CLOSEST_S = 0.004
_COMMENT = re.compile(r"[#%](?!#|n/a|[^ ]+[!?]$)")  # a spreadsheet's errors begin with # too


Rename = Callable[[list[str]], list[str]]


@dataclass(frozen=True)
class Sheet:
    delimiter: str
    heading: list[str]
    units: list[str]  # the row under the heading, if it is one of units
    columns: dict[str, Column]  # of the time and the attitude
    rows: list[Row]
    times_s: list[float]
    is_clock: bool
    angles_deg: list[list[float]]

    def cells(self, index: int) -> list[Cell]:
        return cells.column_of(self.rows, index)

    def used(self) -> list[int]:
        return [column.index for column in self.columns.values()]

    def labels(self) -> list[str]:
        """The headings of the other columns, with their units."""
        pairs = enumerate(zip_longest(self.heading, self.units, fillvalue=""))
        return ["" if i in self.used() else " ".join(pair).strip() for i, pair in pairs]

    def describe(self, also_used: Sequence[int] = ()) -> str:
        return _describe(self.heading, self.columns, self.is_clock, [*self.used(), *also_used])


def read_targets(path: Path) -> dict[str, Any]:
    """The keys of [target] that stand for the file."""
    sheet = read_sheet(path, "targets", list)
    kept = _in_order(sheet.times_s, [line for line, _ in sheet.rows])
    return {
        "schedule": [{"time_s": sheet.times_s[i], "euler_deg": sheet.angles_deg[i]} for i in kept],
        "read_as": f"{path.name}: {sheet.describe()}",
    }


def read_sheet(path: Path, what: str, rename: Rename) -> Sheet:
    """The time and the attitude are looked for among the headings as they are renamed."""
    delimiter, heading, columns, rows = _find_table(read_text(path, _MOST_MB), what, rename)
    units: list[str] = []
    if rows and (scaled := with_units(columns, rows[0][1])):
        columns, units, rows = scaled, rows[0][1], rows[1:]
    if not rows:
        raise ConfigError("", "has no row of numbers under its headings.")
    cells.check_widths(rows, heading)
    table = {name: cells.column_of(rows, column.index) for name, column in columns.items()}
    times_s, is_clock = cells.read_times(table["time"], columns["time"].scale)
    angles_deg = _from_quaternions(table) if "w" in table else _from_angles(table, columns)
    cells.check_decimal_marks([cell for column in table.values() for cell in column], delimiter)
    return Sheet(delimiter, heading, units, columns, rows, times_s, is_clock, angles_deg)


def _find_table(
    text: str, what: str, rename: Rename
) -> tuple[str, list[str], dict[str, Column], list[Row]]:
    """The delimiter, the heading, the columns in use, and the rows below."""
    if found := find_heading(text, lambda row, line: find_columns(rename(row), line)):
        delimiter, line, heading, columns = found
        return delimiter, heading, columns, rows_after(line, text, delimiter)
    top = _top(text)
    # With no headings at all, the order is ours. Under other headings it would be a guess.
    for delimiter in cells.DELIMITERS:
        rows = rows_after(0, top, delimiter)
        if rows and all(len(row) == 4 for _, row in rows) and _is_numbers(rows[0][1]):
            _refuse_hidden_heading(cells.split_rows(top, delimiter), rows[0][0])
            columns = {name: Column(i, "") for i, name in enumerate(["time", *ANGLES])}
            return delimiter, [""] * 4, columns, rows_after(0, text, delimiter)
    raise ConfigError("", f"has no table of {what}. {FIX}")


def _top(text: str) -> str:
    return "\n".join(
        line[:20_000] for line in text.split("\n", _MOST_TITLE_ROWS)[:_MOST_TITLE_ROWS]
    )


def find_heading(
    text: str, find: Callable[[list[str], int], Found]
) -> tuple[str, int, list[str], Found] | None:
    """The delimiter, line and cells of the heading in which `find` finds something, and that."""
    for delimiter in cells.DELIMITERS:
        if found := _heading_among(cells.split_rows(_top(text), delimiter), find):
            return delimiter, *found
    return None


def _heading_among(
    rows: list[Row], find: Callable[[list[str], int], Found]
) -> tuple[int, list[str], Found] | None:
    """The last one above the numbers, since a title may use the same words. It may be a comment."""
    first = next((i for i, (_, row) in enumerate(rows) if _is_numbers(row)), len(rows))
    width = len(rows[first][1]) if first < len(rows) else 0
    for line, row in reversed(rows[:first]):
        is_comment = bool(_COMMENT.match(row[0]))
        row = [row[0].lstrip("#% "), *row[1:]]
        if is_comment and not row[0] and len(row) > width:
            row = row[1:]  # the mark stood alone
        if (not is_comment or len(row) == width) and (columns := find(row, line)):
            return line, row, columns
    return None


def _is_numbers(row: list[str]) -> bool:
    """Whether this is a row of the table's body, which may have notes too."""
    plain = [
        c for c in row if len(c) < 60 and (cells.NUMBER.fullmatch(c) or cells.CLOCK.fullmatch(c))
    ]
    return len(plain) >= max(2, 0.5 * len(list(filter(None, row)))) and not _COMMENT.match(row[0])


def _refuse_hidden_heading(rows: list[Row], first_line: int) -> None:
    above = [(line, row) for line, row in rows if line < first_line]
    if above and len(above[-1][1]) == 4 and all(len(cell.split()) <= 2 for cell in above[-1][1]):
        raise ConfigError(f"line {above[-1][0]}", f"has headings that are not known. {FIX}")


def rows_after(first_line: int, text: str, delimiter: str) -> list[Row]:
    rows = cells.split_rows(text, delimiter)
    return [(line, row) for line, row in rows if line > first_line and not _COMMENT.match(row[0])]


def _from_angles(table: dict[str, list[Cell]], columns: dict[str, Column]) -> list[list[float]]:
    angles = [
        cells.read_numbers(table[name], ANGLE_UNITS, columns[name].scale or 1.0)
        if name in table
        else [0.0] * len(table["time"])
        for name in ANGLES
    ]
    return [
        [angle if abs(angle) > 1e-20 else 0.0 for angle in row] for row in zip(*angles, strict=True)
    ]


def _from_quaternions(table: dict[str, list[Cell]]) -> list[list[float]]:
    rows = []
    parts = (cells.read_numbers(table[name], {}, 1.0) for name in PARTS)
    for (line, _), w, x, y, z in zip(table["time"], *parts, strict=True):
        if not 0.9 < (length := math.hypot(w, x, y, z)) < 1.1:
            problem = f"has a quaternion of length {length:.3g}, not 1. Correct it."
            raise ConfigError(f"line {line}", problem)
        roll, pitch, yaw = to_euler(normalise((w, x, y, z)))
        if abs(pitch) > 0.5 * math.pi - 1e-6:  # where roll and yaw are one
            roll, yaw = 0.0, 2 * math.atan2(z, w)
        rows.append([round(math.degrees(angle), 9) for angle in (roll, pitch, yaw)])
    return rows


def _in_order(times_s: list[float], lines: list[int]) -> list[int]:
    """The rows to keep. A long recording may repeat a time, or be finer than any rig can tell."""
    kept: list[int] = []
    is_recording = len(times_s) > 20
    for i, time_s in enumerate(times_s):
        before_s = times_s[i - 1] if i else -math.inf
        if time_s < max(before_s, 0) or (time_s == before_s and not is_recording):
            problem = (
                f"its time, {time_s:g} s, must be later than the one before, and not negative."
            )
            raise ConfigError(f"line {lines[i]}", problem)
        if is_recording and kept and time_s - times_s[kept[-1]] < _CLOSEST_S:
            if i < len(times_s) - 1 and time_s > times_s[kept[-1]]:
                continue
            kept.pop()
        kept.append(i)
    return kept


def _describe(
    heading: list[str], columns: dict[str, Column], is_clock: bool, used: list[int]
) -> str:
    if "w" in columns:
        scalar = columns["w"].heading[:40]
        parts = [f"quaternions from the body to north-east-down, with '{scalar}' as the scalar"]
    else:
        names = sorted(columns.keys() - {"time"}, key=lambda name: columns[name].index)
        units = {"degrees" if (columns[name].scale or 1) == 1 else "radians" for name in names}
        parts = [f"{', '.join(names)} in {' and '.join(sorted(units))}"]
    if not any(heading):
        parts.append("it has no headings, so they are taken in that order, after the time")
    if "w" not in columns and (absent := [name for name in ANGLES if name not in columns]):
        parts.append(f"{' and '.join(absent)} at 0")
    if is_clock:
        parts.append("its times are a clock's, so they count from the first row")
    if unused := [f"'{cell[:30]}'" for i, cell in enumerate(heading) if cell and i not in used]:
        parts.append(f"not used: {', '.join(unused[:4])}{', and more' * (len(unused) > 4)}")
    return "; ".join(parts)

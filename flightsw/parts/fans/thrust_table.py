"""Reads a measured curve of thrust against pulse, from a thrust stand's file or from TOML."""
# Set-up only: this is not compiled.

import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from flightsw.config import cells
from flightsw.config.cells import Row
from flightsw.config.files import read_text
from flightsw.config.spreadsheet import find_heading, rows_after
from flightsw.errors import ConfigError
from flightsw.math.vector import GRAVITY_M_S2

Rows = list[tuple[float, float]]  # µs and N

_KEY = "fans.thrust_table"
_FIX = "Head its columns pulse_us and thrust_n, or pulse_us and thrust_gf."
_UNITS = {
    "pulse": {unit: 1e6 * s for unit, s in cells.TIME_UNITS.items() if s in (1e-3, 1e-6)},
    "thrust": {
        **dict.fromkeys(["n", "newton", "newtons"], 1.0),
        **dict.fromkeys(["g", "gf", "gr", "gram", "grams", "gramm"], 1e-3 * GRAVITY_M_S2),
        **dict.fromkeys(["kg", "kgf"], GRAVITY_M_S2),
        **dict.fromkeys(["lb", "lbf", "lbs"], 0.45359237 * GRAVITY_M_S2),
        **dict.fromkeys(["oz", "ozf"], 0.45359237 * GRAVITY_M_S2 / 16),
        "mn": 1e-3,
    },
}
# In the order of preference.
_WORDS = {"pulse": ["esc", "pulse", "pwm", "throttle", "signal"], "thrust": ["thrust", "force"]}
_OTHER = re.compile(r"/|%|percent|eff|coef|temp|std|err|freq|hz|volt|current|rpm|servo")
_PULSES_US = (500, 2500)
_NOISE, _MOST_FALL, _MOST_BEYOND = 0.003, 0.1, 1.1  # of the greatest thrust
_MOST_ROWS = 50


def read_thrust_table(given: Any, folder: Path) -> Rows:
    """Rows that rise in both pulse and thrust."""
    if not isinstance(given, str):
        return _tidied(_inline(given))
    try:
        return _tidied(_from_file(read_text(folder / given, 32)))
    except ConfigError as error:
        error.source = str(folder / given)
        raise


def check_thrust_table(rows: Rows, max_thrust_n: float) -> None:
    if (
        len(rows) < 2
        or rows[0][1] < 0
        or any(b[0] <= a[0] or b[1] <= a[1] for a, b in pairwise(rows))
    ):
        raise ConfigError(_KEY, "needs two or more rows that rise in both pulse and thrust.")
    top_n = rows[-1][1]
    if max_thrust_n > _MOST_BEYOND * top_n:
        problem = f"is past the {top_n:.3g} N that {_KEY} reaches. Lower it, or measure further."
        raise ConfigError("fans.max_thrust_n", problem)
    if top_n > 20 * max_thrust_n:
        raise ConfigError(
            _KEY,
            f"reaches {top_n:g} N, far past fans.max_thrust_n. If it is in grams, make its first "
            'row ["pulse_us", "thrust_gf"].',
        )


def _inline(given: Any) -> Rows:
    """Pairs, which may have a row of headings or units of their own, or else tables."""
    if isinstance(given, list) and given and all(isinstance(row, dict) for row in given):
        given = [list(given[0]), *([row.get(key, "") for key in given[0]] for row in given)]
    if not (
        isinstance(given, list)
        and given
        and all(isinstance(r, list) and len(r) == 2 for r in given)
    ):
        raise ConfigError(_KEY, "must be rows of [pulse in µs, thrust in N], or a CSV file's name.")
    rows = [(i + 1, [str(cell).strip().lower() for cell in row]) for i, row in enumerate(given)]
    try:
        if columns := _find_columns(rows[0][1], 1):
            return _read_rows(columns, rows[1:], "")
        return _read_rows({"pulse": (0, None), "thrust": (1, 1.0)}, rows, "")
    except ConfigError as error:
        raise ConfigError(_KEY, f"{error.key.replace('line', 'row')}: {error.problem}") from None


def _from_file(text: str) -> Rows:
    if found := find_heading(text, _find_columns):
        delimiter, line, heading, columns = found
        rows = rows_after(line, text, delimiter)
        cells.check_widths(rows, heading)
        return _read_rows(columns, rows, delimiter)
    raise ConfigError("", f"has no headings that name a pulse and a thrust. {_FIX}")


def _find_columns(row: list[str], line: int) -> dict[str, tuple[int, float | None]]:
    """The place and scale of each, or nothing if this is not the heading."""
    words = [[] if _OTHER.search(c) else re.findall(r"[^\W\d_]+", c[:200]) for c in row]
    columns = {}
    for name, known in _WORDS.items():
        matches = ([i for i, each in enumerate(words) if word in "".join(each)] for word in known)
        if not (places := next(filter(None, matches), [])):
            return {}
        if len(places) > 1:
            both = " and ".join(f"'{row[i][:40]}'" for i in places[:2])
            raise ConfigError(f"line {line}", f"has the {name} twice: {both}. Keep one.")
        scales = [_UNITS[name][word] for word in words[places[0]] if word in _UNITS[name]]
        columns[name] = places[0], scales[-1] if scales else None
    return columns if columns["pulse"][0] != columns["thrust"][0] else {}


def _read_rows(
    columns: dict[str, tuple[int, float | None]], rows: list[Row], delimiter: str
) -> Rows:
    table = {name: cells.column_of(rows, index) for name, (index, _) in columns.items()}
    scales = {name: scale for name, (_, scale) in columns.items()}
    if rows and table["thrust"][0][1].strip("()[] ") in _UNITS["thrust"]:  # a row of units
        scales = {n: _UNITS[n].get(table[n].pop(0)[1].strip("()[] "), scales[n]) for n in table}
    if scales["thrust"] is None and not all(cell[-1:].isalpha() for _, cell in table["thrust"]):
        raise ConfigError("", f"does not say if its thrust is in newtons or grams. {_FIX}")
    if delimiter:
        cells.check_decimal_marks(table["pulse"] + table["thrust"], delimiter)
    pulses, thrusts = (cells.read_numbers(table[n], _UNITS[n], scales[n] or 1.0) for n in _WORDS)
    for (line, cell), pulse_us in zip(table["pulse"], pulses, strict=True):
        if not _PULSES_US[0] <= pulse_us <= _PULSES_US[1]:
            problem = f"'{cell[:40]}' is no ESC's pulse. Give it in µs, from 500 to 2500."
            raise ConfigError(f"line {line}", problem)
    return list(zip(pulses, thrusts, strict=True))


def _tidied(rows: Rows) -> Rows:
    """A stand repeats pulses, sweeps up and down, adds noise, and may count thrust as negative."""
    if len({pulse_us for pulse_us, _ in rows}) < 2:
        raise ConfigError(_KEY, "needs two or more different pulses. Add rows.")
    pulses, thrusts = np.transpose(rows)
    _, groups = np.unique(pulses, return_inverse=True)
    if groups.max() >= _MOST_ROWS:
        _, groups = np.unique(groups * _MOST_ROWS // (groups.max() + 1), return_inverse=True)
    pulses, thrusts = (
        np.bincount(groups, each) / np.bincount(groups) for each in (pulses, thrusts)
    )
    thrusts *= np.sign(thrusts[abs(thrusts).argmax()])
    falls = np.maximum.accumulate(thrusts) - thrusts
    if falls.max() > _MOST_FALL * thrusts.max():
        problem = (
            f"its thrust falls as the pulse rises to {pulses[falls.argmax()]:g} µs. Check that row."
        )
        raise ConfigError(_KEY, problem)
    turning = thrusts > max(_NOISE * thrusts.max(), -2 * thrusts.min())
    still = np.flatnonzero(~turning)
    kept: Rows = [(float(pulses[still[-1]]), 0.0)] if len(still) else []
    for pulse_us, thrust_n in zip(pulses.tolist(), thrusts.tolist(), strict=True):
        if not kept or (pulse_us > kept[-1][0] and thrust_n > kept[-1][1]):
            kept.append((pulse_us, thrust_n))
    return kept

"""Splits a text file into rows of cells, and reads a column of them as numbers or as times."""

import csv
import io
import math
import re

from flightsw.errors import ConfigError

Row = tuple[int, list[str]]  # its line, its cells
Cell = tuple[int, str]  # its line, its text

TIME_UNITS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "µs", "μs", "usec", "micros", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nsec", "nanoseconds"], 1e-9),
    **dict.fromkeys(["min", "mins", "minutes"], 60.0),
}
ANGLE_UNITS = {
    **dict.fromkeys(["deg", "degs", "degree", "degrees", "°", "º"], 1.0),
    **dict.fromkeys(["rad", "rads", "radian", "radians"], 180 / math.pi),
}
DELIMITERS = "\t;,| "
NUMBER = re.compile(r"([+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+-]?0?[0-9]{1,2})?) ?([a-zµμ°º]*)")
# Any date, then hours, minutes and seconds, then any half of the day and time zone.
CLOCK = re.compile(
    r"(.*?[ t])??(?:(\d+):)?(\d\d?):(\d\d(?:[.,]\d+)?) ?([ap]m)? ?(?:z|utc|[+-]\d\d:?\d\d)?",
    re.ASCII,
)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_UNIT = "|".join([*TIME_UNITS, *ANGLE_UNITS, "days", "am", "pm"])
_SPACED = re.compile(
    r"[a-z%]\S*(?: angle\b)?(?: [(\[][^)\]]*[)\]])?"  # a heading with its unit
    r"|\d+(?:[-/]\w+){2} \d+:\S+"  # a date with its time
    rf"|\S+(?:(?<=\d) (?:{_UNIT})\b)?"  # a number with its unit
)
_DAY_S = 86_400


def split_rows(text: str, delimiter: str) -> list[Row]:
    """In lower case, and without the empty ones."""
    text = text.lower().replace("−", "-").replace("\u00a0", " ")
    if delimiter == " ":
        rows = [(i + 1, _SPACED.findall(line)) for i, line in enumerate(text.split("\n"))]
    else:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, row) for row in reader]
        except csv.Error:
            return []
    tidy = ((line, [cell.strip().strip("'\"") for cell in row]) for line, row in rows)
    return [(line, row) for line, row in tidy if any(row)]


def column_of(rows: list[Row], index: int) -> list[Cell]:
    """A row that ends before it has an empty cell there."""
    return [(line, row[index] if index < len(row) else "") for line, row in rows]


def check_widths(rows: list[Row], heading: list[str]) -> None:
    for line, row in rows:
        if any(row[len(heading) :]):
            raise ConfigError(f"line {line}", "has more cells than headings. Check its commas.")


def read_numbers(cells: list[Cell], units: dict[str, float], scale: float) -> list[float]:
    """A cell's own unit, as in `2 s`, goes ahead of the column's."""
    values = []
    for line, cell in cells:
        match = NUMBER.fullmatch(cell) if len(cell) <= 40 else None
        if match is None or (match[2] and match[2] not in units):
            raise ConfigError(f"line {line}", f"'{cell[:40]}' is not a plain number. Correct it.")
        values.append(float(match[1].replace(",", ".")) * units.get(match[2], scale))
    return values


def check_decimal_marks(cells: list[Cell], delimiter: str) -> None:
    numbers = [(line, cell) for line, cell in cells if ":" not in cell]
    marked = {mark: [(line, c) for line, c in numbers if mark in c] for mark in ".,"}
    if marked["."] and marked[","]:
        line, cell = min(marked.values(), key=len)[0]
        raise ConfigError(f"line {line}", f"'{cell}' has another decimal mark than the rest.")
    unusual = marked["." if delimiter == ";" else ","]
    if unusual and all(_MAYBE_THOUSANDS.fullmatch(cell) for _, cell in unusual):
        line, cell = unusual[0]
        raise ConfigError(f"line {line}", f"'{cell}' may be in thousands. Leave out separators.")


def read_times(cells: list[Cell], scale: float | None) -> tuple[list[float], bool]:
    """In seconds, and whether they were a clock's, and so count from the first row."""
    if ":" in cells[0][1]:
        times_s, is_clock = _read_clock(cells)
    else:
        times_s = read_numbers(cells, TIME_UNITS, scale or 1.0)
        is_clock = times_s[0] > 1e8  # no run is three years long
        while scale is None and times_s[0] > 1e11:  # since 1970, in ms, µs or ns
            times_s = [time / 1e3 for time in times_s]
    return [round(t - times_s[0], 6) for t in times_s] if is_clock else times_s, is_clock


def _read_clock(cells: list[Cell]) -> tuple[list[float], bool]:
    """Dates are written in too many ways to trust, so a new one only means that midnight passed."""
    times_s: list[float] = []
    days, last_date, has_date = 0, None, False
    for line, cell in cells:
        match = CLOCK.fullmatch(cell) if len(cell) <= 60 else None
        if match is None or not (match[2] or re.search("[.,]", match[4])):
            problem = f"'{cell[:40]}' is no clear time. Write seconds, or hours:minutes:seconds."
            raise ConfigError(f"line {line}", problem)
        date, hours = match[1], int(match[2] or 0)
        if match[5]:
            hours = hours % 12 + 12 * (match[5] == "pm")
        time_s = 3600 * hours + 60 * int(match[3]) + float(match[4].replace(",", "."))
        if times_s and (date != last_date or time_s + _DAY_S * (days + 0.5) < times_s[-1]):
            days += 1
        has_date |= bool(match[5] or (date and "day" not in date))
        last_date = date
        times_s.append(time_s + _DAY_S * days)
    return times_s, has_date or times_s[0] >= 3600

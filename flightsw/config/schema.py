"""Turns plain tables into typed settings, with complaints that name the key."""

import re
from functools import cache
from typing import Any, Literal, get_args, get_origin, get_type_hints

import msgspec

from flightsw.config.types import Section
from flightsw.config.units import in_si, spellings
from flightsw.errors import ConfigError, suggest

# No real setting comes near these, and within them no product of settings can overflow.
_SMALLEST, _LARGEST = 1e-30, 1e12
_DEEPEST = 12
_PLAIN_WORDS = {
    "`float | array`": "a number or a list of numbers",
    "`float`": "a number",
    "`int`": "a whole number",
    "`str`": "text",
    "`bool`": "true or false",
    "`array`": "a list",
    "`object`": "a table",
}


def tidy(table: dict[str, Any], section: type[Section], path: str = "") -> dict[str, Any]:
    """The table in SI units. Refuses unknown keys and numbers that are not finite."""
    fields = _fields(section)
    result: dict[str, Any] = {}
    for written, raw in table.items():
        key, value = in_si(written.lower(), raw, fields)
        if key not in fields:
            if key == "include" and path:
                raise ConfigError(path + written, "is in a table. Move it to the top of the file.")
            known = [spelling for name in fields for spelling in spellings(name)]
            raise ConfigError(path + written, f"unknown key. {suggest(written, known)}")
        if key in result:
            raise ConfigError(path + written, "is given twice, or in two units. Keep one.")
        result[key] = _tidy_value(value, fields[key], path + written)
    return result


def convert(value: Any, kind: Any, key: str = "") -> Any:
    """The value as the given type, or a ConfigError in plain words."""
    try:
        return msgspec.convert(value, kind)
    except msgspec.ValidationError as error:
        problem, _, place = str(error).partition(" - at `$")
    steps = re.findall(r"\w+", place)
    key = (key + place.rstrip("`")).lstrip(".")
    if missing := re.match(r"Object missing required field `(\w+)`", problem):
        raise ConfigError(f"{key}.{missing[1]}".lstrip("."), "is missing. Add it.")
    for step in steps:
        value = value[step] if isinstance(value, dict) else value[int(step)]
    if problem.startswith("Invalid enum value"):
        choices = _choices(kind, steps)
        raise ConfigError(key, f"{value!r} is not an option. {suggest(str(value), choices)}")
    wanted = problem.removeprefix("Expected ").split(", got ")[0].replace(" | null", "")
    for jargon, plain in _PLAIN_WORDS.items():
        wanted = wanted.replace(jargon, plain)
    raise ConfigError(key, f"must be {wanted}, not {value!r:.60}.")


def can_be_given(value: Any) -> bool:
    """Whether a file may hold this, as one of a law's settings."""
    try:
        _tidy_value(value, Any, "")
    except ConfigError:
        return False
    return True


@cache
def _fields(section: type[Section]) -> dict[str, Any]:
    """By the key in a file, which need not be the attribute's name."""
    hints = get_type_hints(section)
    keys = zip(section.__struct_encode_fields__, section.__struct_fields__, strict=True)
    return {key: hints[name] for key, name in keys}


def _section_in(kind: Any) -> type[Section] | None:
    sections = (k for k in (kind, *get_args(kind)) if isinstance(k, type) and Section in k.__mro__)
    return next(sections, None)


def _tidy_value(value: Any, kind: Any, key: str) -> Any:
    if key.count(".") + key.count("[") > _DEEPEST:
        raise ConfigError(key[:60], f"is nested more than {_DEEPEST} deep.")
    if isinstance(value, dict):
        if section := _section_in(kind):
            return tidy(value, section, key + ".")
        table = {k.lower(): _tidy_value(item, Any, f"{key}.{k}") for k, item in value.items()}
        if len(table) < len(value):
            raise ConfigError(key, "has a key twice, in different letter case. Keep one.")
        return table
    if isinstance(value, list):
        return [_tidy_value(item, kind, f"{key}[{i}]") for i, item in enumerate(value)]
    if type(value) in (int, float) and value != 0 and not _SMALLEST < abs(value) < _LARGEST:
        shown = value if type(value) is float else "one so large"
        sizes = f"between {_SMALLEST:g} and {_LARGEST:g}"
        raise ConfigError(key, f"must be 0, or a finite number of a size {sizes}, not {shown}.")
    if isinstance(value, str) and value.strip().lower() in _options(kind):
        return value.strip().lower()
    is_whole = type(value) is float and value.is_integer()
    return int(value) if is_whole and _wants_whole(kind) else value


def _options(kind: Any) -> list[Any]:
    """Every Literal value within a type."""
    inner = get_args(kind)
    return list(inner) if get_origin(kind) is Literal else [o for k in inner for o in _options(k)]


def _wants_whole(kind: Any) -> bool:
    return kind is int or type(kind) is int or any(map(_wants_whole, get_args(kind)))


def _choices(kind: Any, steps: list[str]) -> list[str]:
    for step in steps:
        if (section := _section_in(kind)) and not step.isdigit():
            kind = _fields(section)[step]
    return [str(option) for option in _options(kind)]

"""Finds the commands and the wheels' speeds among the headings of a user's recording."""

import math
import re

from flightsw.config.headings import ANGLES, ASKED
from flightsw.errors import ConfigError
from flightsw.parts.channel import Channel

Found = tuple[int, float]  # a column, and what takes its numbers to our unit

# Words for any actuator, the plainest first.
_COMMANDS = [
    "output",
    "command",
    "cmd",
    "u",
    "input",
    "motor",
    "duty",
    "throttle",
    "torque",
    "thrust",
    "pwm",
]
_SPEEDS = {"speed", "rpm", "tach", "tachometer", "omega"}
_ORDERED = {"cmd", "command", "setpoint", "output", "target", "ref"}
_SHARES = {"share": 1.0, "duty": 1.0, "throttle": 1.0, "%": 0.01, "percent": 0.01, "pct": 0.01}
_SCALED = {
    "mnm": 1e-3,
    "mn": 1e-3,
    "deg": math.pi / 180,
    "°": math.pi / 180,
    "rpm": math.tau / 60,
    "ms": 1e-3,
}
_UNKNOWABLE = {
    "pwm",
    "us",
    "µs",
    "μs",
    "v",
    "volt",
    "volts",
    "voltage",
    "a",
    "ma",
    "current",
    "counts",
}
_LONE_ANGLE = re.compile(r"^(?:angle|position|theta|θ|phi|φ|psi|ψ)(?![a-z])")


def as_measured(row: list[str], free_axes: list[str]) -> list[str]:
    """The headings without those of targets. On one axle, any angle is that axle's."""
    row = ["?" if cell and {*ASKED, "asked"} & set(_words(cell)) else cell for cell in row]
    row = [{"millis": "time_ms", "micros": "time_us"}.get(cell, cell) for cell in row]
    name = ANGLES["xyz".index(free_axes[0])]
    if len(free_axes) == 1 and not any(name in _words(cell) for cell in row):
        return [_LONE_ANGLE.sub(name, cell) for cell in row]
    return row


def find_commands(headings: list[str], channels: list[Channel]) -> list[Found]:
    """By the channels' own names, or else by a word and a count, as in u1 or output[0]."""
    offered = {i: words for i, words in enumerate(map(_words, headings)) if not _is_speed(words)}
    columns = [_named(offered, channel, channels) for channel in channels]
    for word in _COMMANDS:
        if not all(columns):
            columns = _numbered(offered, word, len(channels)) or columns
    if lacking := [c.name for c, found in zip(channels, columns, strict=True) if not found]:
        fix = f"Give each a column of that name, in {channels[0].unit}."
        raise ConfigError("", f"has no command for {', '.join(lacking)}. {fix}")
    indices = [_only(found, headings) for found in columns]
    return [(i, _scale(headings[i], c)) for i, c in zip(indices, channels, strict=True)]


def find_speeds(headings: list[str], rotors: list[Channel]) -> dict[int, Found]:
    """By rotor. In rad/s, unless the heading says rpm or degrees."""
    offered = {
        i: words
        for i, words in enumerate(map(_words, headings))
        if _is_speed(words) and not {*ANGLES, "body", "gyro", "x", "y", "z"} & set(words)
    }
    columns = [_named(offered, rotor, rotors) for rotor in rotors]
    for word in ("speed", "rpm", "tach"):
        if not all(columns):
            columns = _numbered(offered, word, len(rotors)) or columns
    indices = {rotor: _only(found, headings) for rotor, found in enumerate(columns) if found}
    return {rotor: (i, _unit(offered[i])) for rotor, i in indices.items()}


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+|[%°]", heading[:200])


def _is_speed(words: list[str]) -> bool:
    return bool(_SPEEDS & set(words)) and not _ORDERED & set(words)


def _numbers(words: list[str]) -> list[int]:
    return [int(word) for word in words if word.isdecimal()]


def _named(offered: dict[int, list[str]], channel: Channel, channels: list[Channel]) -> list[int]:
    kind, *_ = _words(channel.name)
    alike = [each for each in channels if each.kind == channel.kind]
    columns = _numbered(offered, kind, len(alike))
    number = _numbers(_words(channel.name))
    named = [i for i, words in offered.items() if kind in words and _numbers(words) == number]
    return columns[alike.index(channel)] if columns else named


def _numbered(offered: dict[int, list[str]], word: str, count: int) -> list[list[int]]:
    """The columns with this word and each number in turn, if all are there. They may start at 0."""
    numbers = {i: _numbers(words) for i, words in offered.items() if word in words}
    first = 0 if [0] in numbers.values() else 1
    columns = [
        [i for i, given in numbers.items() if given == [first + n] or (count == 1 and not given)]
        for n in range(count)
    ]
    return columns if all(columns) else []


def _only(columns: list[int], headings: list[str]) -> int:
    if len(columns) > 1:
        both = " and ".join(f"'{headings[i][:40]}'" for i in columns[:2])
        raise ConfigError("", f"has two columns for one thing: {both}. Keep one.")
    return columns[0]


def _unit(words: list[str]) -> float:
    return next((_SCALED[word] for word in words if word in _SCALED), 1.0)


def _scale(heading: str, channel: Channel) -> float:
    words = _words(heading)
    if shares := [_SHARES[word] for word in words if word in _SHARES]:
        return min(shares) * (1.0 if channel.is_pulse else channel.high)
    if _UNKNOWABLE & set(words):
        raise ConfigError(
            "",
            f"nothing says how much '{heading[:40]}' asks of {channel.name}. Divide it by its full "
            f"value and head it {channel.name}_share, or give it in {channel.unit}.",
        )
    return _unit(words)

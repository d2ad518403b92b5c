"""Errors that a user can mend. Each message names the cause and the fix."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from traceback import StackSummary, walk_tb
from types import FrameType
from typing import Any

OUR_PACKAGES = ("flightsw", "firmware_bridge", "sim_plant")


class FlightswError(Exception):
    exit_status = 1


class UsageError(FlightswError):
    """Bad arguments, files or settings. Nothing has moved."""

    exit_status = 2


class ConfigError(UsageError):
    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key = key
        self.problem = problem
        self.source = ""

    def __str__(self) -> str:
        return ": ".join(part for part in (self.source, self.key, self.problem) if part)


class PortError(UsageError):
    """A serial port is not named, or cannot be opened."""


class LinkError(FlightswError):
    """A device or plant does not answer, or has gone."""

    exit_status = 3


class BadAnswerError(ValueError):
    """A user's code gave something that cannot be used. The text follows that code's name."""

    calls = ""  # the traceback, if that code ran in another process


def suggest(word: str, known: Iterable[str]) -> str:
    """The sentence that follows a complaint about an unknown name."""
    names = sorted(known)
    close = get_close_matches(word.lower(), names, n=1) or [n for n in names if n.startswith(word)]
    if close:
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(names)}." if names else "Remove it."


def optional_module(name: str, use: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        raise UsageError(f"{use} needs {package}. Run: pip install {package}") from None


def is_ours(frame: FrameType) -> bool:
    package = str(frame.f_globals.get("__name__")).partition(".")[0]
    return package in OUR_PACKAGES


def place_of(error: BaseException) -> str:
    """Where a user's code raised this, as " at line 12", or nothing."""
    places = [(frame.f_code.co_filename, line) for frame, line in _users_frames(error)]
    lines = [line for file, line in places if file == places[0][0]]
    return f" at line {lines[-1]}" if lines else ""


def what_was_raised(error: BaseException) -> str:
    """As in "KeyError at line 12: 'gain'"."""
    return f"{type(error).__name__}{place_of(error)}: {error}"


def users_traceback(error: BaseException, least_frames: int = 1) -> str:
    """The calls that led to it, without ours. It reads the source files."""
    if isinstance(error, BadAnswerError):
        return error.calls
    frames = _users_frames(error)
    if len(frames) < least_frames:
        return ""
    return "".join(StackSummary.extract(iter(frames[-20:])).format()).rstrip()


def _users_frames(error: BaseException) -> list[tuple[FrameType, int]]:
    machinery = ("runpy", "contextlib", "importlib._bootstrap", "importlib._bootstrap_external")
    return [
        (frame, line)
        for frame, line in walk_tb(error.__traceback__)
        if not is_ours(frame) and frame.f_globals.get("__name__") not in machinery
    ]


def printable(text: str) -> str:
    """Text from a file or a device must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)

"""Prints to a terminal that may be narrow, ASCII or gone."""

import codecs
import io
import os
import sys
from typing import TextIO

from flightsw.errors import printable

_IN_ASCII = {"°": " deg", "µ": "u", "·": " ", "±": "+-", "²": "^2", "−": "-", "×": "x"}


def speak_in_any_encoding() -> None:
    """A terminal that has no ° still gets the message."""

    def spell_out(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        return _IN_ASCII.get(error.object[error.start], "?"), error.start + 1

    codecs.register_error("flightsw", spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="flightsw")


def say(text: str, stream: TextIO | None = None) -> None:
    """Prints, even if that is no longer possible: after SIGHUP the terminal has gone."""
    stream = stream or sys.stdout
    try:
        print(printable(text), file=stream, flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def print_table(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())

"""Ends the program from any thread, when the one that should do it cannot."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, NoReturn

from flightsw.errors import printable

_SPEAK_S = 2.0  # a terminal that has stopped reading must not keep the program alive


@dataclass(frozen=True)
class Ending:
    message: str
    exit_status: int
    summary: dict[str, Any]  # as --json gives it


def tell(ending: Ending) -> None:
    os.write(2, f"flightsw: {printable(ending.message)}\n".encode(errors="replace"))


_speakers: list[Callable[[Ending], None]] = []
_only_once = threading.Lock()
os.register_at_fork(after_in_child=_speakers.clear)


@contextmanager
def last_words(speak: Callable[[Ending], None]) -> Iterator[None]:
    """Has `speak` report an ending, in place of `tell`."""
    _speakers.append(speak)
    try:
        yield
    finally:
        _speakers.remove(speak)


def end_program(ending: Ending) -> NoReturn:
    def speak() -> None:
        with suppress(OSError, ValueError):
            [tell, *_speakers][-1](ending)
            if sys.__stdout__ is not None:
                sys.__stdout__.flush()

    with _only_once:
        speaker = threading.Thread(target=speak, daemon=True)
        speaker.start()
        speaker.join(_SPEAK_S)
        os._exit(ending.exit_status)

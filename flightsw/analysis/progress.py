"""A progress bar on standard error."""

import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")
_WIDTH = 30


def with_progress(items: Iterable[Item], total: int, label: str) -> Iterator[Item]:
    """Off a terminal it prints a line for each tenth."""
    live = sys.stderr.isatty()
    for done, item in enumerate(items, start=1):
        yield item
        if live or done * 10 // total > (done - 1) * 10 // total:
            bar = ("#" * (_WIDTH * done // total)).ljust(_WIDTH, ".")
            end = "\r" if live and done < total else "\n"
            print(f"{label} [{bar}] {done}/{total}", end=end, file=sys.stderr, flush=True)

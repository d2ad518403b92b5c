"""The files that commands read and write, and what they may replace."""

import argparse
import contextlib
import os
import sys
from collections.abc import Callable
from pathlib import Path

from flightsw.cli.terminal import say
from flightsw.errors import UsageError
from flightsw.log.reader import Log, read_log
from flightsw.log.sinks import check_new_file, writing
from flightsw.pages.page import PAGE_START


def output_path(args: argparse.Namespace) -> Path:
    """A name that the user gave must be free. The default one gains a number until it is."""
    path: Path = args.output
    count = 1
    while args.output is args.default_output and os.path.lexists(path) and not args.overwrite:
        count += 1
        path = args.output.with_stem(f"{args.output.stem}-{count}")
    check_new_file(path, args.overwrite)
    if count > 1:
        say(
            f"{args.output} is kept, and files that include it still use its figures. This result "
            f"goes to {path}. To replace it instead, add --overwrite.",
            sys.stderr,
        )
    return path


def write_text(args: argparse.Namespace, path: Path, text: str) -> None:
    with writing(path, args.overwrite) as file:
        file.write(text.encode(errors="replace"))


def open_log(path: str | Path, keep_damaged: bool = False) -> Log:
    log = read_log(Path(path), keep_damaged)
    for damage in log.damage:
        say(f"warning: {path}: {damage}.", sys.stderr)
    return log


def check_page(path: Path) -> None:
    """A page can always be made again, so it may replace another of ours, and nothing else."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise UsageError(f"{path} is not the name of a page. Give one that ends in .html.")
    check_new_file(path, overwrite=True)
    with contextlib.suppress(OSError), path.open("rb") as old:
        if old.read(len(PAGE_START)) not in (b"", PAGE_START.encode()):
            raise UsageError(f"{path} is not a page from flightsw. Choose another name.")


def write_page(path: Path, render: Callable[[], str], quiet: bool = False) -> None:
    check_page(path)
    page = render()
    with writing(path, overwrite=True) as file:
        file.write(page.encode(errors="replace"))
    if not quiet:
        say(str(path))

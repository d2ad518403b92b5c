"""What several commands share."""

import argparse
import codecs
import contextlib
import io
import os
import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from flightsw.errors import UsageError, printable

if TYPE_CHECKING:
    from flightsw.config.settings import Config
    from flightsw.log.reader import Log

_IN_ASCII = {"°": " deg", "µ": "u", "·": " ", "±": "+-", "²": "^2", "−": "-", "×": "x"}


def add_config(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument(
        "config",
        nargs=None if required else "?",
        metavar="CONFIG",
        help="a TOML file, or a name from `flightsw list`",
    )
    add_set(parser)


def add_set(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override one setting with a TOML value; may be repeated",
    )


def add_hardware(parser: argparse.ArgumentParser, arm: bool = True, log: bool = True) -> None:
    add = parser.add_argument
    add("--hardware", default="sim", help="sim (default), virtual, serial, or a plant's endpoint")
    add("--port", metavar="PATH", help="the bridge board's serial port")
    if arm:
        add("--arm", action="store_true", help="let a real rig move")
    add("--fast", action="store_true", help="run in lockstep, with no wall clock")
    if log:
        add("--log", metavar="FILE", help="where to write the log (default: a new file in logs/)")
    add_overwrite(parser)


def add_workers(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="default: one for each core")
    where.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster")


def add_run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--run", type=int, metavar="PID", help="which run, if several are listening"
    )


def require_ground() -> None:
    if find_spec("nicegui") is None:
        raise UsageError("the live page needs NiceGUI. Run: pip install 'nicegui>=4.2,<5'")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")


def add_output(parser: argparse.ArgumentParser, default: str, kind: str = "FILE") -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path(default),
        metavar=kind,
        help=f"default: {default}",
    )
    parser.set_defaults(default_output=parser.get_default("output"))


def output_path(args: argparse.Namespace) -> Path:
    """A name that the user gave must be free. The default one gains a number until it is."""
    from flightsw.log.sinks import check_new_file

    path: Path = args.output
    count = 1
    while args.output is args.default_output and os.path.lexists(path) and not args.overwrite:
        count += 1
        path = args.output.with_stem(f"{args.output.stem}-{count}")
    check_new_file(path, args.overwrite)
    return path


def write_text(args: argparse.Namespace, path: Path, text: str) -> None:
    from flightsw.log.sinks import create_file

    try:
        with create_file(path, args.overwrite) as file:
            file.write(text.encode(errors="replace"))
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}.") from None


def add_overwrite(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace a file that exists")


def refuse_one_file_twice(args: argparse.Namespace) -> None:
    """Not even --overwrite lets a command replace its own input."""
    names = ("config", "from_log", "log", "output", "save_baseline")
    paths = [os.path.realpath(path) for name in names if (path := getattr(args, name, None))]
    for path in paths:
        if paths.count(path) > 1 and os.path.isfile(path):  # noqa: PTH113 (which never raises)
            raise UsageError(
                f"{path} is both read and written. Choose another name for the output."
            )


def overrides(args: argparse.Namespace) -> dict[str, Any]:
    from flightsw.config.loader import parse_overrides

    return parse_overrides(args.set)


def config_for_log(args: argparse.Namespace, log: "Log") -> "Config":
    """CONFIG if it is given, and otherwise the one that the log was flown with."""
    from flightsw.config.loader import blame, from_table, load_config

    if args.config is not None:
        return load_config(args.config, overrides(args))
    with blame(log.path, overrides(args)):
        return from_table(log.config, overrides(args))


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


def open_log(path: str | Path, keep_damaged: bool = False) -> "Log":
    from flightsw.log.reader import read_log

    log = read_log(Path(path), keep_damaged)
    for damage in log.damage:
        say(f"warning: {path}: {damage}.", sys.stderr)
    return log


def print_table(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def check_page(path: Path) -> None:
    """A page can always be made again, so it may replace another of ours, and nothing else."""
    from flightsw.bench.page import PAGE_START
    from flightsw.log.sinks import check_new_file

    if path.suffix.lower() not in (".html", ".htm"):
        raise UsageError(f"{path} is not the name of a page. Give one that ends in .html.")
    check_new_file(path, overwrite=True)
    with contextlib.suppress(OSError), path.open("rb") as old:
        if old.read(len(PAGE_START)) not in (b"", PAGE_START.encode()):
            raise UsageError(f"{path} is not a page from flightsw. Choose another name.")


def write_page(path: Path, render: Callable[[], str], quiet: bool = False) -> None:
    from flightsw.log.sinks import create_file

    check_page(path)
    page = render()
    with create_file(path, overwrite=True) as file:
        file.write(page.encode())
    if not quiet:
        say(str(path))

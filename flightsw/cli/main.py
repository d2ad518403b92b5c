"""Parses the command line, and turns every error that a user can mend into one message."""

import argparse
import contextlib
import json
import os
import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.resources import files
from typing import NamedTuple

from flightsw.cli.terminal import say, speak_in_any_encoding
from flightsw.errors import FlightswError, UsageError
from flightsw.guard.ending import Ending, last_words, tell
from flightsw.version import describe_version


class Program(NamedTuple):
    """A command is a module with `add_arguments` and `main`, and its help as its docstring."""

    name: str
    about: str
    package: str
    commands: list[str]


_COMMANDS = """
    run ground command list init check margins
    firmware ports decode calibrate preflight
    report export replay
    identify timing campaign papers study
"""
FLIGHTSW = Program(
    "flightsw", "Real-time attitude control for lab testbeds.", "flightsw.cli", _COMMANDS.split()
)


def main(argv: Sequence[str] | None = None) -> int:
    return dispatch(FLIGHTSW, argv)


def dispatch(program: Program, argv: Sequence[str] | None) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    speak_in_any_encoding()
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        parser, _ = make_parsers(program, wanted=words[:1])
        return _execute(program.name, parser.parse_args(words))
    except KeyboardInterrupt:
        say(f"{program.name}: interrupted.", sys.stderr)
        return 130


def make_parsers(
    program: Program, wanted: list[str]
) -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """The program's parser, and each command's.

    Only the wanted commands are imported and get their arguments, so that --help answers at once.
    """
    parser = argparse.ArgumentParser(prog=program.name, description=program.about)
    parser.add_argument("--version", action="version", version=describe_version())
    choices = parser.add_subparsers(metavar="COMMAND", required=True)
    for name in program.commands:
        source = (files(program.package) / f"{name}.py").read_text(encoding="utf-8")
        summary, _, example = source.split('"""')[1].partition("\n\n")
        subparser = choices.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=example,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        if name in wanted:
            command = import_module(f"{program.package}.{name}")
            command.add_arguments(subparser)
            subparser.set_defaults(main=command.main)
    return parser, choices.choices


def _report_ending(as_json: bool, ending: Ending) -> None:
    tell(ending)
    if as_json:  # past sys.stdout, which a flight redirects
        os.write(1, json.dumps(ending.summary).encode() + b"\n")


def _execute(program: str, args: argparse.Namespace) -> int:
    try:
        _refuse_one_file_twice(args)
        with last_words(partial(_report_ending, getattr(args, "json", False))):
            status: int = args.main(args)
        with contextlib.suppress(OSError):
            sys.stdout.flush()
        return status
    except FlightswError as error:
        say(f"{program}: {error}", sys.stderr)
        if getattr(args, "json", False):
            outcome = "link-lost" if error.exit_status == 3 else "refused"
            say(json.dumps({"outcome": outcome, "reason": str(error)}))
        return error.exit_status
    except BrokenPipeError:  # as in `flightsw decode ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _refuse_one_file_twice(args: argparse.Namespace) -> None:
    """Not even --overwrite lets a command replace its own input."""
    names = ("config", "from_log", "log", "output", "save_baseline")
    paths = [os.path.realpath(path) for name in names if (path := getattr(args, name, None))]
    for path in paths:
        if paths.count(path) > 1 and os.path.isfile(path):  # noqa: PTH113 (which never raises)
            raise UsageError(
                f"{path} is both read and written. Choose another name for the output."
            )

"""Run the tick again on a log's inputs. Exits 0 only if every output is identical.

If any differs, it names the first. With --set it shows instead what other gains, or another law,
would have commanded.

examples:
  flightsw replay run.ulg
  flightsw replay run.ulg --set controller.bandwidth_rad_s=5
"""

import argparse
import platform
from pathlib import Path

from flightsw.cli.arguments import add_set, overrides
from flightsw.cli.files import open_log, write_page
from flightsw.cli.terminal import print_table, say
from flightsw.errors import UsageError
from flightsw.log.reader import Log
from flightsw.log.replay import compare, replay
from flightsw.version import VERSION


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG", help="the log to replay")
    parser.add_argument(
        "--law",
        "--code",
        action="append",
        default=[],
        metavar="FILE",
        help="the file, or the installed name, of your own code in the log; may be repeated",
    )
    add_set(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="where to write the page, with --set (default: beside the log)",
    )


def main(args: argparse.Namespace) -> int:
    if args.output and not args.set:
        raise UsageError("only a replay with --set writes a page. Leave out --output.")
    if args.set:
        return _what_if(args)
    log = open_log(args.log, keep_damaged=True)
    difference, aside = compare(log, args.law)
    if difference is None:
        say(f"identical: all {len(log['tick']['timestamp'])} ticks")
        if aside:
            say(f"The law logged other values for {', '.join(aside)}, as it would for a time.")
    else:
        say(f"different: {difference}")
        _name_python(log)
    _name_release(log)
    return 0 if difference is None else 1


def _name_release(log: Log) -> None:
    if (release := log.info["flightsw"]) != VERSION:
        say(
            f"The log is from another release, flightsw {release}, and this is {VERSION}. "
            "Only the release that wrote a log is sure to replay it exactly."
        )


def _name_python(log: Log) -> None:
    """Python 3.12 changed how `sum` rounds."""
    ours = platform.python_version()
    if (theirs := log.info.get("python", ours)).split(".")[:2] != ours.split(".")[:2]:
        say(
            f"The log is from Python {theirs}, and this is {ours}, which may round the last "
            "digits otherwise. Replay it with the Python that flew it."
        )


def _what_if(args: argparse.Namespace) -> int:
    from flightsw.pages.comparison import describe_what_if, render_what_if

    log = open_log(args.log)
    # The recorded rig did not obey these commands, and must not be blamed for it.
    again = replay(log, args.law, {"allocation.detect_failures": False, **overrides(args)})["tick"]
    if not len(again["time_s"]):
        raise UsageError(f"{log.path} is damaged from its first tick on.")
    _name_release(log)
    print_table(describe_what_if(log["tick"], again))
    path = args.output or log.path.with_name(f"{log.path.stem}-replayed.html")
    write_page(path, lambda: render_what_if(log, again, args.set))
    return 0

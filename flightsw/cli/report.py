"""Write one HTML file that works offline: of a run, of several, or of a run against the model.

examples:
  flightsw report run.ulg --output run.html
  flightsw report run.ulg --between 10 12
  flightsw report before.ulg after.ulg
  flightsw report run.ulg --against identified.toml
"""

import argparse
from pathlib import Path

from flightsw.analysis.mismatch import describe, mismatch, render_mismatch, simulate
from flightsw.cli.arguments import add_set, config_for_log
from flightsw.cli.files import open_log, write_page
from flightsw.cli.terminal import say
from flightsw.errors import UsageError
from flightsw.log.pieces import WHOLE, check_span
from flightsw.pages.comparison import render_runs
from flightsw.pages.report import render_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("logs", nargs="+", type=Path, metavar="LOG", help="a log from `flightsw run`")
    add("--against", dest="config", metavar="CONFIG", help="simulate the same commands on this")
    add_set(parser)
    add("--between", nargs=2, type=float, metavar=("START", "END"), help="plot only these seconds")
    add(
        "-o", "--output", type=Path, metavar="FILE", help="the page (default: beside the first log)"
    )


def main(args: argparse.Namespace) -> int:
    if (args.config and len(args.logs) > 1) or (args.set and not args.config):
        raise UsageError("--against takes one log, and --set goes only with --against.")
    if args.config and args.between:
        raise UsageError("--against compares the whole run. Leave out --between.")
    span = (args.between[0], args.between[1]) if args.between else WHOLE
    logs = [open_log(path) for path in args.logs]
    for log in logs:
        check_span(log, span)
    kind = "-model" if args.config else "-compared" if len(logs) > 1 else ""
    kind += "-{:g}-to-{:g}".format(*span) if args.between else ""
    first = logs[0].path
    path = args.output or first.with_name(f"{first.name.removesuffix('.ulg')}{kind}.html")
    if args.config:
        runs = simulate(logs[0], config_for_log(args, logs[0]))
        say(describe(mismatch(runs)))
        write_page(path, lambda: render_mismatch(logs[0], runs))
    elif len(logs) > 1:
        write_page(path, lambda: render_runs(logs, span))
    else:
        write_page(path, lambda: render_report(logs[0], span))
    return 0

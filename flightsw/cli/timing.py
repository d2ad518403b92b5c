"""Measure the loop's timing, and hold it to budgets or to a baseline.

examples:
  flightsw timing wheel-table --save-baseline timing.json
  flightsw timing wheel-table --baseline timing.json
  flightsw timing --from-log run.ulg --set expect.compute_p99_us=200
"""

import argparse
import json
from pathlib import Path

from flightsw.analysis.timing.gate import baseline_text, problems, read_baseline
from flightsw.analysis.timing.measure import Timing, time_config, timing_of_log
from flightsw.analysis.timing.summary import sentences, summarise, table_rows
from flightsw.cli import arguments, files, terminal
from flightsw.cli.terminal import say
from flightsw.errors import UsageError
from flightsw.log.sinks import check_new_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_config(parser, required=False)
    arguments.add_hardware(parser, log=False)
    add = parser.add_argument
    add(
        "--duration",
        type=float,
        metavar="S",
        help="fly for this many seconds in all (default: 4.5)",
    )
    add("--from-log", type=Path, metavar="LOG", help="judge a log, and fly nothing")
    add(
        "--baseline",
        type=Path,
        metavar="FILE",
        help="exit 1 if a stage has become slower than in this file",
    )
    add("--save-baseline", type=Path, metavar="FILE", help="keep this measurement to compare with")
    arguments.add_output(parser, "timing.html")
    add("--no-report", action="store_true", help="skip the plots")
    arguments.add_json(parser)


def main(args: argparse.Namespace) -> int:
    baseline = read_baseline(args.baseline) if args.baseline else None
    if args.save_baseline:
        check_new_file(args.save_baseline, args.overwrite)
    if not args.no_report:
        files.check_page(args.output)
    timing = _measure(args)
    summary = summarise(timing, problems(timing, baseline))
    if args.save_baseline:
        files.write_text(args, args.save_baseline, baseline_text(timing))
    if args.json:
        say(json.dumps(summary))
    else:
        terminal.print_table(table_rows(summary))
        say("\n".join([*sentences(summary), *(f"FAILED: {text}." for text in summary["problems"])]))
    if not args.no_report:
        from flightsw.analysis.timing.report import render_timing

        files.write_page(args.output, lambda: render_timing(timing, summary), args.json)
    return 1 if summary["problems"] else 0


def _measure(args: argparse.Namespace) -> Timing:
    if args.from_log:
        log = files.open_log(args.from_log)
        return timing_of_log(log, arguments.config_for_log(args, log))
    if args.config is None:
        raise UsageError("give a CONFIG to fly, or --from-log LOG.")
    overrides = arguments.overrides(args)
    return time_config(
        args.config, overrides, args.hardware, args.fast, args.duration, args.port, args.arm
    )

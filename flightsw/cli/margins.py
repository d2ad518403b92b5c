"""Work out a law's gain, phase and delay margins, on the loop as it runs.

examples:
  flightsw margins wheel-table
  flightsw margins my-rig.toml --set controller.bandwidth_rad_s=8 --output margins.html
"""

import argparse
import json
import sys
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

from flightsw.cli.arguments import add_config, add_json, overrides
from flightsw.cli.files import check_page, write_page
from flightsw.cli.terminal import print_table, say
from flightsw.linearization import linearize


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add = parser.add_argument
    add("--observer-only", action="store_true", help="use the rate observer, and no gyro")
    add("--fast", action="store_true", help="use the delay of a run with --fast")
    add(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="also write a page of Bode plots and poles",
    )
    add_json(parser)


def main(args: argparse.Namespace) -> int:
    if args.output:
        check_page(args.output)
    changes = overrides(args) | ({"estimator.observer_only": True} if args.observer_only else {})
    with redirect_stdout(sys.stderr):  # a user's law may print
        model = linearize(args.config, changes, fast=args.fast)
        found, notes = model.margins, model.warnings
    if args.json:
        poles = [[pole.real, pole.imag] for pole in model.poles_rad_s.tolist()]
        more = {"delay_s": model.delay_s, "poles_rad_s": poles, "warnings": notes}
        say(json.dumps(found.as_json() | more))
    else:
        say(model.summary)
        print_table(found.table())
        for note in notes:
            say(f"warning: {note}.")
    if args.output:
        from flightsw.pages.margins import render_margins

        write_page(args.output, partial(render_margins, model), quiet=args.json)
    return 0

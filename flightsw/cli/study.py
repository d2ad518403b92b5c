"""Run the flywheel trade study: classical against Lyapunov control, on identical gusts.

example:
  flightsw study --seeds 5 --output study.html
"""

import argparse

from flightsw.analysis.study import render_study, run_study, tabulate
from flightsw.cli.arguments import add_output, add_workers
from flightsw.cli.files import write_page
from flightsw.cli.terminal import print_table
from flightsw.errors import UsageError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seeds",
        type=int,
        default=5,
        metavar="N",
        help="how many seeds of gusts to average over (default: %(default)s)",
    )
    add_workers(parser)
    add_output(parser, "study.html")


def main(args: argparse.Namespace) -> int:
    def study() -> str:
        results = run_study(args.seeds, args.workers, args.scheduler)
        print_table(tabulate(results))
        return render_study(results)

    if args.seeds < 1:
        raise UsageError("--seeds must be at least 1.")
    write_page(args.output, study)
    return 0

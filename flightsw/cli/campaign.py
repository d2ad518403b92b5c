"""Fly many simulated cases: sweeps and Monte Carlo. Run it again to resume.

values:
  --sweep KEY=A,B,C  or  LOW..HIGH:COUNT
  --random KEY=LOW..HIGH,  +-SIZE or +-30% (uniform),  ~SIZE or ~5% (normal),  or A,B,C

examples:
  flightsw campaign wheel-table --cases 200 --random 'sim.body.inertia_kg_m2=+-30%'
  flightsw campaign wheel-table --sweep controller.bandwidth_rad_s=1..6:6 --output gains
  flightsw campaign wheel-table --sweep controller.bandwidth_rad_s=1..6:6 --again 4
"""

import argparse
import json
import shlex
import sys
from contextlib import closing
from functools import partial

from flightsw.analysis.campaign.cases import Outcome, fly_case, plan_case, run_for
from flightsw.analysis.campaign.design import Design, make_design
from flightsw.analysis.campaign.journal import Journal
from flightsw.analysis.campaign.report import render_campaign
from flightsw.analysis.campaign.tally import Tally
from flightsw.analysis.campaign.workers import in_order
from flightsw.analysis.progress import with_progress
from flightsw.cli import arguments, files
from flightsw.cli.main import main as flightsw
from flightsw.cli.terminal import say
from flightsw.config.loader import blame, read_table
from flightsw.errors import UsageError
from flightsw.version import VERSION


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_config(parser)
    add = parser.add_argument
    add(
        "--sweep",
        action="append",
        default=[],
        metavar="KEY=VALUES",
        help="fly every one of these values; may be repeated",
    )
    add(
        "--random",
        action="append",
        default=[],
        metavar="KEY=RANGE",
        help="draw this key anew for each case; may be repeated",
    )
    add(
        "--cases",
        type=int,
        metavar="N",
        help="how many for each swept point (default: 100, or 1 in a sweep with no --random)",
    )
    add("--again", type=int, metavar="CASE", help="fly only this case, with a log and a report")
    arguments.add_workers(parser)
    arguments.add_output(parser, "campaign", "FOLDER")
    arguments.add_overwrite(parser)
    arguments.add_json(parser)


def main(args: argparse.Namespace) -> int:
    design, duration_s, is_checked = _checked_design(args)
    if args.again is not None:
        return _fly_again(args, design)
    report = args.output / "report.html"
    files.check_page(report)
    try:
        with closing(Journal(args.output, design, args.overwrite)) as journal:
            _fly(args, design, journal)
            tally = Tally(design, journal.outcomes(), is_checked)
    except OSError as error:
        raise UsageError(
            f"cannot write in {args.output}: {error.strerror}. Choose another --output."
        ) from None
    worst_case = tally.worst_first[0]
    worst = shlex.join(run_for(args.config, args.set, worst_case.varied))
    page = partial(render_campaign, tally, args.config, duration_s, _to_repeat(args), worst)
    files.write_page(report, page, quiet=True)
    if args.json:
        counts = {
            "cases": tally.cases,
            "passed": tally.passed,
            "pass_rate": tally.passed / tally.cases,
            "checked": is_checked,
            "warned": tally.warned,
        }
        paths = {"csv": str(journal.csv_path), "report": str(report)}
        say(json.dumps({**counts, "worst_case": worst_case.case, "worst_command": worst, **paths}))
    else:
        ending = [f"The worst is case {worst_case.case}. To repeat it:", f"  {worst}"]
        say("\n".join([*tally.lines(), *ending, str(journal.csv_path), str(report)]))
    return 0 if tally.passed == tally.cases else 1


def _to_repeat(args: argparse.Namespace) -> str:
    cases = [] if args.cases is None else [str(args.cases)]
    given = {"--set": args.set, "--sweep": args.sweep, "--random": args.random, "--cases": cases}
    options = [word for flag, values in given.items() for value in values for word in (flag, value)]
    return shlex.join(["flightsw", "campaign", args.config, *options, "--again"])


def _fly_again(args: argparse.Namespace, design: Design) -> int:
    if not 0 <= args.again < len(design):
        raise UsageError(f"--again {args.again}: the cases are from 0 to {len(design) - 1}.")
    words = run_for(args.config, args.set, design.varied(args.again))
    say(shlex.join(words), sys.stderr)
    return flightsw([*words[1:], *["--json"] * args.json])


def _checked_design(args: argparse.Namespace) -> tuple[Design, float, bool]:
    """The first case must be valid, with each swept value in turn."""
    with blame(args.config, {}):
        table = read_table(args.config)
        design = make_design(table, arguments.overrides(args), args.sweep, args.random, args.cases)
        first = design.varied(0)
        lists = design.sweeps | {k: d.values for k, d in design.draws.items() if d.kind == "choice"}
        changes = [{key: value} for key, values in lists.items() for value in values[:20]]
        plans = (plan_case(design, first | change) for change in [{}, *changes])
        configs = [plan.config for plan in plans]
    if not (is_checked := configs[0].expect.judges_pointing()):
        lapse = "A change of duration or target drops the file's: give them with --set expect.KEY"
        say(
            f"warning: no expectation applies, so any case that completes passes. {lapse}.",
            sys.stderr,
        )
    return design, max(config.loop.duration_s or 0.0 for config in configs), is_checked


def _fly(args: argparse.Namespace, design: Design, journal: Journal) -> None:
    cases = range(journal.done, len(design))
    if journal.done:
        say(f"Resuming after {journal.done} of {len(design)} cases.", sys.stderr)
    if journal.begun_by != VERSION:
        say(f"It was begun by flightsw {journal.begun_by}, whose results may differ.", sys.stderr)
    outcomes = in_order(partial(fly_case, design), cases, args.workers, args.scheduler)
    try:
        for outcome in with_progress(outcomes, len(cases), "cases"):
            if outcome and outcome.outcome == "interrupted":
                raise KeyboardInterrupt
            case = journal.done
            journal.add(
                outcome or Outcome(case, design.varied(case), "crashed", "its process died")
            )
    except KeyboardInterrupt:
        say(f"\nStopped after {journal.done} cases. Run the same command to resume.", sys.stderr)
        raise
    finally:
        journal.write_csv()

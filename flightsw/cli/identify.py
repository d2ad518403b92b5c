"""Estimate a rig's inertia, imbalance, wheel friction and delay, and say how to balance it.

examples:
  flightsw identify wheel-table --fast
  flightsw identify my-rig.toml --hardware serial --port /dev/ttyACM0 --arm
  flightsw identify my-rig.toml --from-log run.ulg --output measured.toml
"""

import argparse
import json
from pathlib import Path

from flightsw.analysis.identify import results
from flightsw.analysis.identify.estimates import estimate
from flightsw.analysis.identify.excitation import DURATION_S, Tour, slew_limits
from flightsw.cli import arguments, files, terminal
from flightsw.cli.terminal import say
from flightsw.config.loader import load_config
from flightsw.config.writer import include_name, to_toml
from flightsw.errors import ConfigError, FlightswError, LinkError, UsageError
from flightsw.log.reader import Log
from flightsw.runtime.backends import Request
from flightsw.runtime.flight import fly
from flightsw.runtime.plan import make_plan, prepare


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_config(parser)
    arguments.add_hardware(parser)
    parser.add_argument("--duration", type=float, metavar="S", help="default: 40")
    parser.add_argument("--from-log", type=Path, metavar="LOG", help="use an earlier flight")
    arguments.add_output(parser, "identified.toml")
    arguments.add_json(parser)


def main(args: argparse.Namespace) -> int:
    config = load_config(args.config, arguments.overrides(args))
    if config.flight:
        raise UsageError("a vehicle in free flight has no pivot. Identify it on its gimbal.")
    output = files.output_path(args)
    log = files.open_log(args.from_log) if args.from_log else _excite(args)
    found = estimate(log, config)
    summary, tables = results.summarise(found, config), results.overlay(found, config)
    try:
        load_config(args.config, arguments.overrides(args) | tables)
    except ConfigError as error:
        raise FlightswError(f"no rig fits {log.path} ({error}) Run `flightsw preflight`.") from None
    about = [f"Measured by `flightsw identify` from {log.path.name}, for controller and plant."]
    files.write_text(
        args, output, to_toml(about, {"include": include_name(args.config, output), **tables})
    )
    if args.json:
        say(json.dumps({**summary, "output": str(output), "log": str(log.path)}))
        return 0
    terminal.print_table(results.table_rows(found))
    lines = results.advice_lines(summary["balance"]) if "balance" in summary else []
    if summary["undetermined"]:
        lines.append(f"The data cannot determine: {', '.join(summary['undetermined'])}.")
    say("\n".join([*lines, f"Wrote {output}, which flies {args.config} with these values."]))
    return 0


def _excite(args: argparse.Namespace) -> Log:
    if args.duration is not None and not args.duration >= 10:
        raise UsageError("--duration must be at least 10 s.")
    overrides = arguments.overrides(args)
    overrides["target"] = {"schedule": [], **slew_limits(*prepare(args.config, overrides))}
    overrides["loop.duration_s"] = DURATION_S if args.duration is None else args.duration
    plan = make_plan(args.config, overrides, Request(args.hardware, args.fast), args.port, args.arm)
    if not plan.arms:
        raise UsageError("identification moves the rig. Add --arm, or give --from-log.")
    result = fly(plan, args.log, args.overwrite, quiet=False, operator=Tour(plan.config))
    if result.outcome == "interrupted":
        raise KeyboardInterrupt
    if result.exit_status == 3:
        raise LinkError(
            f"the flight ended early ({result.reason}). Try --from-log {result.log_path}."
        )
    return result.log

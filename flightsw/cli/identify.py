"""Estimate a rig's inertia, imbalance, wheel friction and delay, and say how to balance it.

examples:
  flightsw identify wheel-table --fast
  flightsw identify my-rig.toml --hardware serial --port /dev/ttyACM0 --arm
  flightsw identify my-rig.toml --from-log run.ulg --output measured.toml
  flightsw identify my-rig.toml --from-log recording.csv
"""

import argparse
import json
from contextlib import suppress
from pathlib import Path

from flightsw.analysis.identify import results
from flightsw.analysis.identify.estimates import identify
from flightsw.analysis.identify.excitation import DURATION_S, Tour, tour_overrides
from flightsw.analysis.identify.from_log import read_flight
from flightsw.analysis.identify.from_table import read_table
from flightsw.analysis.identify.overlay import overlay
from flightsw.cli import arguments, files, terminal
from flightsw.cli.terminal import say
from flightsw.config.loader import load_config
from flightsw.config.writer import include_name, to_toml
from flightsw.errors import ConfigError, FlightswError, LinkError, UsageError
from flightsw.runtime.backends import Request
from flightsw.runtime.flight import fly
from flightsw.runtime.plan import make_plan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_config(parser)
    arguments.add_hardware(parser)
    parser.add_argument(
        "--duration",
        type=float,
        metavar="S",
        help="fly for this many seconds, 10 or more (default: 40)",
    )
    parser.add_argument(
        "--from-log",
        type=Path,
        metavar="LOG",
        help="use an earlier flight, or a CSV of time, commands and angles",
    )
    arguments.add_output(parser, "identified.toml")
    arguments.add_json(parser)


def main(args: argparse.Namespace) -> int:
    config = load_config(args.config, arguments.overrides(args))
    if config.flight:
        raise UsageError("a vehicle in free flight has no pivot. Identify it on its gimbal.")
    output, path = files.output_path(args), args.from_log or _excite(args)
    readings = (
        read_flight(files.open_log(path), config) if _is_log(path) else read_table(path, config)
    )
    found = identify(readings, config)
    summary, tables = results.summarise(found, config), overlay(found.estimates, config)
    try:
        load_config(args.config, arguments.overrides(args) | tables)
    except ConfigError as error:
        fix = f"Run `flightsw preflight`, and check {found.rests_on}."
        raise FlightswError(f"no rig fits {path} ({error}) {fix}") from None
    about = [f"Measured by `flightsw identify` from {path.name}, for controller and plant."]
    files.write_text(
        args, output, to_toml(about, {"include": include_name(args.config, output), **tables})
    )
    if args.json:
        say(json.dumps({**summary, "output": str(output), "log": str(path)}))
        return 0
    if readings.read_as:
        say(f"{path.name}: {readings.read_as}.")
    terminal.print_table(results.table_rows(found.estimates, config))
    wrote = f"Wrote {output}, which flies {args.config} with these values."
    say("\n".join([*results.remarks(summary), wrote]))
    return 0


def _is_log(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return path.suffix.lower() == ".ulg" or file.read(4) == b"ULog"
    return True  # and opening it says what is wrong


def _excite(args: argparse.Namespace) -> Path:
    if args.duration is not None and not args.duration >= 10:
        raise UsageError("--duration must be at least 10 s.")
    overrides = tour_overrides(args.config, arguments.overrides(args), args.duration or DURATION_S)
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
    return result.log_path

"""The arguments that several commands share."""

import argparse
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from flightsw.config.loader import blame, from_table, load_config, parse_overrides
from flightsw.config.settings import Config
from flightsw.errors import UsageError
from flightsw.log.reader import Log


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
    add(
        "--hardware",
        default="sim",
        help="what to fly: sim (default), virtual, serial, or a plant's endpoint",
    )
    add("--port", metavar="PATH", help="the bridge board's serial port or network address")
    if arm:
        add("--arm", action="store_true", help="let a real rig move")
    add("--fast", action="store_true", help="simulate in lockstep, with no waiting for the clock")
    if log:
        add("--log", metavar="FILE", help="where to write the log (default: a new file in logs/)")
    add_overwrite(parser)


def add_workers(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="how many processes to use (default: one for each core)",
    )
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
        help=f"where to write the result (default: {default})",
    )
    parser.set_defaults(default_output=parser.get_default("output"))


def add_overwrite(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace a file that exists")


def overrides(args: argparse.Namespace) -> dict[str, Any]:
    return parse_overrides(args.set)


def config_for_log(args: argparse.Namespace, log: Log) -> Config:
    """CONFIG if it is given, and otherwise the one that the log was flown with."""
    if args.config is not None:
        return load_config(args.config, overrides(args))
    with blame(log.path, overrides(args)):
        return from_table(log.config, overrides(args))

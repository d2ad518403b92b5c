"""What `serve` and `board` share."""

import argparse
import sys
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from flightsw.cli.arguments import add_config, add_overwrite, overrides
from flightsw.cli.terminal import say

if TYPE_CHECKING:
    from flightsw.config.settings import Config
    from sim_plant.twins.bench import Bench
    from sim_plant.wire.server import Server


def add_plant_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument("--log", type=Path, metavar="FILE", help="record the plant's true state")
    add_overwrite(parser)


def host(args: argparse.Namespace, start: "Callable[[Config], Server | Bench]") -> int:
    """Prints where the plant can be reached, and serves it until a signal comes."""
    from flightsw.config.loader import load_config
    from flightsw.runtime.signals import on_stop_signal
    from sim_plant.truth_log import TruthLog

    config = load_config(args.config, overrides(args))
    signals: list[str] = []
    with closing(start(config)) as server, on_stop_signal(signals.append):
        if args.log:
            server.log = TruthLog(args.log, args.overwrite, config, server.plant)
        say("\n".join(server.addresses))
        while not signals:
            server.serve_once()
        if server.log and (loss := server.log.close()):
            say(loss, sys.stderr)
    return 0

"""Serve the plant over ZeroMQ. Prints the endpoint, then runs until Ctrl-C.

example:
  sim-plant serve wheel-table --bind tcp://127.0.0.1:5555
"""

import argparse

from sim_plant.cli.hosting import add_plant_arguments, host


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_plant_arguments(parser)
    parser.add_argument(
        "--bind",
        default="tcp://127.0.0.1:5555",
        metavar="ENDPOINT",
        help="where to listen (default: %(default)s)",
    )


def main(args: argparse.Namespace) -> int:
    from sim_plant.wire.server import Server

    return host(args, lambda config: Server(config, args.bind))

"""Serve the live page for a run that was started with --listen. Prints its private address.

example:
  flightsw ground --bind 127.0.0.1:8765
"""

import argparse

from flightsw.cli.arguments import add_run, require_ground


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run(parser)
    parser.add_argument(
        "--bind",
        default="127.0.0.1:0",
        metavar="HOST:PORT",
        help="where to serve (default: a free port on loopback)",
    )


def main(args: argparse.Namespace) -> int:
    require_ground()
    from flightsw.pages.ground.server import serve

    serve(args.run, args.bind)
    return 0

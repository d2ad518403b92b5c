"""Put the rig's devices on pseudo-terminals. Prints their ports, the board's first.

The order is bridge board, IMU, tracker, each port of VESCs, Maestro, less those that the rig
does not have. With sim.link.kind set to tcp or udp, they are on sockets of the loopback.

example:
  sim-plant board wheel-table --log truth.ulg
"""

import argparse

from sim_plant.cli.hosting import add_plant_arguments, host


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_plant_arguments(parser)


def main(args: argparse.Namespace) -> int:
    from sim_plant.twins.bench import Bench

    return host(args, Bench)

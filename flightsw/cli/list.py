"""List the shipped configurations, and the installed laws.

example:
  flightsw list
"""

import argparse

from flightsw.cli.terminal import say
from flightsw.config.files import read_toml, shipped
from flightsw.plugins import installed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def main(args: argparse.Namespace) -> int:
    say("Configurations")
    for name, path in shipped().items():
        say(f"  {name:22} {read_toml(path)['description']}")
    say("\nLaws")
    for name in sorted(installed("laws")):
        say(f"  {name}")
    return 0

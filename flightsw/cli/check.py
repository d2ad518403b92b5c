"""Check a configuration without opening any port.

example:
  flightsw check my-rig.toml --set loop.rate_hz=100
"""

import argparse

from flightsw.cli.arguments import add_config, overrides
from flightsw.cli.terminal import say
from flightsw.config.writer import rounded, toml_value
from flightsw.laws.fitness import NEEDS
from flightsw.runtime.briefing import briefing
from flightsw.runtime.plan import prepare
from flightsw.runtime.tuning.review import delay_note, review, rig_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)


def main(args: argparse.Namespace) -> int:
    config, tick = prepare(args.config, overrides(args))
    warnings = review(rig_model(config, tick), tick.laws.recipes)
    channels = ", ".join(tick.vehicle.names)
    say(f"{args.config} is valid: {tick.laws.name()} at {config.loop.rate_hz:g} Hz on {channels}.")
    for key, value in config.controller.items():
        say(f"  controller.{key} = {toml_value(rounded(value, 5))}")
    locked = set("xyz") - set(tick.vehicle.free_axes)
    needs = [NEEDS[need] for need in tick.laws.law.needs if need not in locked]
    say(f"  it needs: {', '.join(needs)}")
    for line in filter(None, [delay_note(config), *briefing(config, tick)]):
        say(f"{line}.")
    for warning in warnings:
        say(f"warning: {warning}.")
    return 0

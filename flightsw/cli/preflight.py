"""Check a rig's link and sensors. With --arm, also nudge each actuator.

examples:
  flightsw preflight wheel-table --hardware virtual --arm
  flightsw preflight my-rig.toml --hardware serial --port /dev/ttyACM0
"""

import argparse
import json
from dataclasses import asdict

from flightsw.bringup.preflight.finding import all_passed
from flightsw.bringup.preflight.procedure import preflight, preflight_overrides
from flightsw.cli.arguments import add_config, add_hardware, add_json, overrides
from flightsw.cli.terminal import print_table, say
from flightsw.config.loader import load_config
from flightsw.runtime.backends import Request
from flightsw.runtime.plan import make_plan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add_hardware(parser)
    add_json(parser)


def main(args: argparse.Namespace) -> int:
    changes = preflight_overrides(load_config(args.config, overrides(args))) | overrides(args)
    plan = make_plan(args.config, changes, Request(args.hardware, args.fast), args.port, args.arm)
    findings = preflight(plan, args.arm, args.log, args.overwrite)
    outcome = "passed" if all_passed(findings) else "failed"
    if args.json:
        say(json.dumps({"outcome": outcome, "checks": [asdict(each) for each in findings]}))
    else:
        print_table([[each.verdict, each.check, f"{each.text}."] for each in findings])
        warnings = sum(each.verdict == "warning" for each in findings)
        say(
            f"Preflight {outcome}" + (f", with {warnings} warning(s) to read." if warnings else ".")
        )
    return 0 if all_passed(findings) else 1

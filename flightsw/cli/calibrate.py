"""Measure an IMU's gyro bias, accelerometer errors, and hard and soft iron. Drives nothing.

examples:
  flightsw calibrate wheel-table --fast
  flightsw calibrate my-rig.toml --hardware serial --port /dev/ttyACM0 --output imu.toml
"""

import argparse
import json
import sys
from pathlib import Path

import flightsw
from flightsw.bringup.calibration import OVERRIDES, calibrate
from flightsw.cli.arguments import add_config, add_hardware, add_json, add_output, overrides
from flightsw.cli.files import open_log, output_path, write_text
from flightsw.cli.terminal import say
from flightsw.config.loader import load_config, plain
from flightsw.config.writer import rounded, to_toml
from flightsw.flight.estimation.estimator import sensors_used
from flightsw.hal import MAG

_PROMPT = """Rest the rig for three seconds. Then turn it slowly onto each of its six faces and some
of its corners, and rest it for a second on each. Ctrl-C ends it early."""
_LEVEL_PROMPT = "Keep the rig still for at least three seconds. Ctrl-C ends it early."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add_hardware(parser, arm=False)
    parser.add_argument(
        "--duration", type=float, metavar="S", help="record for this many seconds (default: 60)"
    )
    parser.add_argument("--from-log", type=Path, metavar="LOG", help="use an earlier recording")
    add_output(parser, "calibration.toml")
    add_json(parser)


def main(args: argparse.Namespace) -> int:
    output = output_path(args)
    if args.from_log is None:
        config = load_config(args.config, overrides(args))
        is_level = config.body.free_axes == ["z"] and MAG not in sensors_used(config)
        say(_LEVEL_PROMPT if is_level else _PROMPT, sys.stderr)
        result = flightsw.run(
            args.config,
            hardware=args.hardware,
            port=args.port,
            fast=args.fast,
            shadow=True,
            duration_s=args.duration,
            overrides=OVERRIDES | overrides(args),
            log=args.log,
            overwrite=args.overwrite,
        )
        if result.exit_status == 3:
            raise flightsw.LinkError(f"the recording ended early: {result.reason}.")
    found = calibrate(open_log(args.from_log or result.log_path))
    comments = ["An IMU's calibration, by `flightsw calibrate`.", *found.notes]
    write_text(args, output, to_toml(comments, {"calibration": rounded(found.values)}))
    if args.json:
        say(json.dumps({"output": str(output), "notes": found.notes, **plain(found.values)}))
    else:
        line = f"include = [{json.dumps(str(output), ensure_ascii=False)}]"
        say("\n".join([*found.notes, f"To use it, begin the configuration with: {line}"]))
    return 0

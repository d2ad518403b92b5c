"""Fly a configuration, in simulation or on a rig.

examples:
  flightsw run wheel-table
  flightsw run wheel-table --fast --set 'target.euler_deg=[0, 10, 90]'
  flightsw run my-rig.toml --hardware serial --port /dev/ttyACM0 --arm
"""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout, suppress
from pathlib import Path

from flightsw.api import run
from flightsw.cli.arguments import add_config, add_hardware, add_json, overrides, require_ground
from flightsw.cli.terminal import say
from flightsw.runtime.result import Result
from flightsw.scoring.verdict import describe_checks, describe_error

_HAND_OVER_S = 15.0  # for the live page to be given its report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add_hardware(parser)
    add = parser.add_argument
    add("--observer-only", action="store_true", help="withhold the gyro from everything")
    add("--shadow", action="store_true", help="compute and log, but drive nothing")
    add("--listen", action="store_true", help="wait for `flightsw command`, `ground` or Python")
    add("--ground", action="store_true", help="as --listen, and serve the live page")
    add("--duration", type=float, metavar="S", help="end after this many seconds")
    add(
        "--fault",
        action="append",
        default=[],
        metavar="TARGET:KIND@START[+LENGTH]",
        help="inject a fault, such as gyro:stuck@5+2; may be repeated",
    )
    add("--no-report", action="store_true", help="skip the HTML report")
    add_json(parser)


def main(args: argparse.Namespace) -> int:
    with _ground() if args.ground else nullcontext():
        result = _fly(args)
        if not args.json:
            say(_summary(result, args.fast))
        wants_report = not args.no_report and result.log_path.is_file()
        report = _write_report(result.log_path) if wants_report else None
        if args.json:
            say(json.dumps({**result.as_json(), "report": report}))
        elif report:
            say(f"report   {report}")
    return result.exit_status


def _fly(args: argparse.Namespace) -> Result:
    with redirect_stdout(sys.stderr if args.json else sys.stdout):  # a user's law may print
        return run(
            args.config,
            hardware=args.hardware,
            port=args.port,
            arm=args.arm,
            fast=args.fast,
            observer_only=args.observer_only,
            shadow=args.shadow,
            listen=args.listen or args.ground,
            duration_s=args.duration,
            overrides=overrides(args),
            faults=args.fault,
            log=args.log,
            overwrite=args.overwrite,
            quiet=False,
        )


@contextmanager
def _ground() -> Iterator[None]:
    """The page's process prints its address, and ends by itself once it has seen the run end."""
    require_ground()
    command = [sys.executable, "-P", "-m", "flightsw", "ground", "--run", str(os.getpid())]
    page = subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=sys.stderr, start_new_session=True
    )
    try:
        yield
        with suppress(subprocess.TimeoutExpired):
            page.wait(_HAND_OVER_S)
    finally:
        page.kill()
        page.wait()


def _summary(result: Result, fast: bool) -> str:
    ending = f" ({result.reason})" if result.reason else ""
    errors_deg = result.final_true_error_deg, result.final_error_deg
    checks = result.outcome, result.checked_expectations, result.missed_expectations
    lines = [
        f"error    {describe_error(*errors_deg, result.measures.get('rms_error_deg'))}",
        f"outcome  {result.outcome} after {result.duration_s:.1f} s{ending}",
        f"expect   {describe_checks(*checks)}",
        *(f"PART     {part['text']}" for part in result.failed_parts),
        *(f"MISSED   {text}" for text in result.missed_expectations),
        *(f"WARNING  {text}" for text in [*result.gain_warnings, *result.warnings]),
    ]
    pace = f"{result.missed_slots} slots missed, 99% woke within {result.lateness_p99_us:.0f} µs"
    lines.append(
        f"timing   {result.ticks} ticks of {result.compute_p50_us:.1f} µs "
        f"({'compiled' if result.compiled else 'interpreted'}), "
        + (f"{result.loop_wall_s:.2f} s in all" if fast else pace)
    )
    lines.append(f"log      {result.log_path}" + (result.log_loss and f" ({result.log_loss})"))
    return "\n".join(lines)


def _write_report(log: Path) -> str | None:
    """In a process of its own, so that this one's memory does not grow with the log."""
    command = [sys.executable, "-P", "-m", "flightsw", "report", "--", str(log)]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    return done.stdout.strip() if done.returncode == 0 else None

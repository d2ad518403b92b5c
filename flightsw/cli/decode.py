"""Print a raw recording from an IMU as CSV: SI units, body axes, against north-east-down.

An Xsens gives the magnetic field no unit, so its 1.0 is printed as a nominal 50 µT.

example:
  flightsw decode --driver vn100 capture.bin
"""

import argparse
from pathlib import Path

from flightsw.errors import FlightswError, UsageError

_VECTORS = [f"{name}_{axis}" for name in ("gyro", "accel", "mag") for axis in "xyz"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="bytes as read from the port")
    parser.add_argument(
        "--driver", required=True, help="the device that sent them: vn100, xsens or mavlink"
    )


def main(args: argparse.Namespace) -> int:
    from flightsw.plugins import load_plugin

    parser = load_plugin("decoders", args.driver.lower(), "driver")()
    try:
        file = args.file.open("rb")
    except OSError as error:
        raise UsageError(f"cannot read {args.file}: {error.strerror}.") from None
    count = 0
    with file:
        while data := file.read(1 << 16):
            for sample in parser.feed(data):
                if (count := count + 1) == 1:
                    print("time_s", "qw", "qx", "qy", "qz", *_VECTORS, sep=",")
                time_s = "" if sample.time_ns is None else sample.time_ns / 1e9
                vectors = [v or [""] * 3 for v in (sample.gyro, sample.accel, sample.mag)]
                cells = [*(sample.attitude or [""] * 4), *(x for v in vectors for x in v)]
                print(time_s, *cells, sep=",")
    if count == 0:
        raise FlightswError(
            f"{args.file} holds no valid {args.driver} message. "
            "Check the driver, and the baud rate at which it was recorded."
        )
    return 0

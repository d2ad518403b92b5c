"""Print an IMU's or a tracker's recording as CSV: SI units, body axes, against north-east-down.

The magnetic field is in tesla. An Xsens gives it no unit, so its 1.0 is printed as a nominal 50 µT.
The exit status is 1 if the recording holds no valid message.

examples:
  flightsw decode --driver vn100 capture.bin
  flightsw decode --driver natnet motive.pcapng --body Cube --up z
"""

import argparse
from functools import partial
from itertools import chain
from pathlib import Path

from flightsw.errors import FlightswError, UsageError

_ADVICE = "Check the driver, and the baud rate at which it was recorded"
_VECTORS = [f"{name}_{axis}" for name in ("gyro", "accel", "mag") for axis in "xyz"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="bytes as read from the port")
    parser.add_argument(
        "--driver", required=True, help="the device that sent them: vn100, xsens, mavlink or natnet"
    )
    parser.add_argument(
        "--body", help="for natnet: the tracked body's name or id, if there are several"
    )
    parser.add_argument(
        "--up",
        type=str.lower,
        choices=["y", "z"],
        help="for natnet: the axis that points up (default: y)",
    )


def main(args: argparse.Namespace) -> int:
    from flightsw.plugins import load_plugin

    kind = load_plugin("decoders", args.driver.lower(), "driver")
    options = {name: value for name in ("body", "up") if (value := getattr(args, name)) is not None}
    for name in options.keys() - getattr(kind, "OPTIONS", ()):
        raise UsageError(f"--{name} means nothing for {args.driver}. Leave it out.")
    parser = kind(**options)
    try:
        file = args.file.open("rb")
    except OSError as error:
        raise UsageError(f"cannot read {args.file}: {error.strerror}.") from None
    count = 0
    with file:
        for data in chain(iter(partial(file.read, 1 << 16), b""), [b""]):
            for sample in parser.feed(data):
                if (count := count + 1) == 1:
                    print("time_s", "qw", "qx", "qy", "qz", *_VECTORS, sep=",")
                time_s = "" if sample.time_ns is None else sample.time_ns / 1e9
                vectors = [v or [""] * 3 for v in (sample.gyro, sample.accel, sample.mag)]
                cells = [*(sample.attitude or [""] * 4), *(x for v in vectors for x in v)]
                print(time_s, *cells, sep=",")
    if count == 0:
        advice = getattr(kind, "ADVICE", _ADVICE)
        raise FlightswError(f"{args.file} holds no valid {args.driver} message. {advice}.")
    return 0

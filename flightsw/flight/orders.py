"""The operator's orders. Each is one line of text in the log: a verb, then any JSON."""

import json
from typing import Any, Final

ARM: Final = "arm"
DISARM: Final = "disarm"
TRIP: Final = "trip"  # [reason, detail] of a fault that the tick cannot see
DRIVE: Final = "drive"  # a value for each channel, in place of the law's
TARGET: Final = "target"  # roll, pitch and yaw in degrees, in place of the schedule
LAW: Final = "law"  # a whole [controller] table
OBSERVER_ONLY: Final = "observer-only"  # true or false


def write_order(verb: str, argument: Any = None) -> str:
    return verb if argument is None else f"{verb} {json.dumps(argument)}"


def read_order(order: str) -> tuple[str, Any]:
    verb, _, argument = order.partition(" ")
    return verb, json.loads(argument) if argument else None

"""The operator's orders. In the log each is one line of text: a verb, then any JSON."""

import json
from typing import Any

from msgspec import Struct, convert
from msgspec.structs import astuple

from flightsw.config.types import Triple


class Order(Struct, frozen=True, array_like=True):
    def __str__(self) -> str:
        verb, values = str(self.__struct_config__.tag), astuple(self)
        return f"{verb} {json.dumps(values if values[1:] else values[0])}" if values else verb


class Arm(Order, frozen=True, tag="arm"):
    pass


class Disarm(Order, frozen=True, tag="disarm"):
    pass


class Trip(Order, frozen=True, tag="trip"):
    reason: str  # of a fault that the tick cannot see
    detail: str


class ByHand(Order, frozen=True, tag="drive"):
    outputs: list[float]  # in place of the law's


class Push(Order, frozen=True, tag="push"):
    torque_n_m: Triple  # on top of the law's, until the next such order or a stop


class Demand(Order, frozen=True, tag="demand"):
    torque_n_m: Triple  # in place of the law's, for this tick


class Answer(Order, frozen=True, tag="answer"):
    """A slow law has finished its step."""


class Aim(Order, frozen=True, tag="target"):
    angles_deg: Triple  # in place of the schedule


class ChangeLaw(Order, frozen=True, tag="law"):
    table: dict[str, Any]  # a whole [controller]


class ObserverOnly(Order, frozen=True, tag="observer-only"):
    on: bool


def read_order(text: str) -> Order:
    verb, _, rest = text.partition(" ")
    values = json.loads(rest if verb == "trip" else f"[{rest}]")
    kinds = Arm | Disarm | Trip | ByHand | Push | Demand | Answer | Aim | ChangeLaw | ObserverOnly
    order: Order = convert([verb, *values], kinds)
    return order

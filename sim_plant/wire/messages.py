"""The messages, each a msgpack map whose "type" is the class's name in lower case."""

import math
from typing import Annotated, Any

import msgpack
import msgspec

PROTOCOL_VERSION = 1
MAX_MESSAGE_BYTES = 65_536

_Count = Annotated[int, msgspec.Meta(ge=0, lt=1 << 31)]
_Time = Annotated[int, msgspec.Meta(ge=0, lt=1 << 60)]


class Message(msgspec.Struct, tag=str.lower):
    pass


class Hello(Message):
    version: int
    lockstep: bool
    timeout_ns: Annotated[int, msgspec.Meta(gt=0, le=10_000_000_000)]


class Step(Message):
    step: _Time
    arming: _Count
    outputs: list[float]
    until_ns: _Time = 0
    quiet: bool = False


class Bye(Message):
    pass


class ChannelInfo(msgspec.Struct):
    kind: str
    low: float
    high: float
    max_speed_rad_s: float = math.inf


class Welcome(Message):
    version: int
    name: str
    channels: list[ChannelInfo]
    sensors: list[str]
    truth_fields: list[str] = []


class Sample(Message):
    step: _Time
    time_ns: _Time
    status: _Count
    arming: _Count
    readings: dict[str, list[float]]
    truth: list[float] = []


class Refusal(Message):
    reason: str


_REQUESTS = {kind.__name__.lower(): kind for kind in (Hello, Step, Bye)}
_REPLIES = {kind.__name__.lower(): kind for kind in (Welcome, Sample, Refusal)}


def encode(message: Message) -> bytes:
    data: bytes = msgpack.packb(msgspec.to_builtins(message))
    return data


def decode_request(data: bytes) -> Hello | Step | Bye:
    request: Hello | Step | Bye = _decode(data, _REQUESTS)
    return request


def decode_reply(data: bytes) -> Message:
    reply: Message = _decode(data, _REPLIES)
    return reply


def _decode(data: bytes, kinds: dict[str, Any]) -> Any:
    """msgpack reads the bytes, and msgspec checks the fields. Any fault is a ValueError."""
    try:
        fields = msgpack.unpackb(data, strict_map_key=False)
        # Given a union, msgspec would study it afresh at every call, which takes 10 µs.
        kind = kinds.get(fields.get("type", "")) if isinstance(fields, dict) else None
        if kind is None:
            raise ValueError(f"it is not a map whose type is one of {', '.join(kinds)}")
        return msgspec.convert(fields, kind)
    except (msgspec.ValidationError, TypeError, ValueError, OverflowError) as error:
        raise ValueError(str(error) or "it is not msgpack") from None

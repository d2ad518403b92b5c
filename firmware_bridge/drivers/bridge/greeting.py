"""Begins a session with a board, and learns what it is and what it was flashed for."""
# Set-up only: this is not compiled.

import secrets
import struct
import time
from dataclasses import dataclass

from firmware_bridge.drivers.bridge import messages
from firmware_bridge.drivers.bridge.handshake import find_board
from firmware_bridge.drivers.bridge.messages import Description, Identity
from firmware_bridge.drivers.bridge.session import Session
from flightsw.errors import LinkError, UsageError

_PATIENCE_S = 2.0
_TRIES = 3
_CHIP_START_S = 3.0  # a BNO055 is deaf for 0.65 s, and then takes as long to change its mode
_MOST_SETTINGS_BYTES = 8192


@dataclass(frozen=True)
class Greeting:
    identity: Identity
    state: Description | None = None  # None for a board of version 1
    settings: bytes = b""


def greet(session: Session, needs_chip: bool) -> Greeting:
    """Version 1 is asked for first, since every board answers that."""
    path = session.port.path
    payload = find_board(session.port, lambda: session.frame(messages.HELLO, b"\1"))
    if payload[:1] != b"\1":
        version = int.from_bytes(payload[:1])
        raise UsageError(
            f"the board on {path} speaks bridge protocol {version}, not 1. Flash matching firmware."
        )
    try:
        return _upgrade(session, Identity.unpack(payload), needs_chip)
    except struct.error:
        raise UsageError(f"the board on {path} sent a short answer. Check its firmware.") from None


def _upgrade(session: Session, identity: Identity, needs_chip: bool) -> Greeting:
    """A HELLO of ours that was overtaken on its way may end the session, so this tries again."""
    for _ in range(_TRIES):
        number = 1 + secrets.randbelow(0xFFFFFFFF)
        answer = session.ask(messages.HELLO, struct.pack("<BI", 2, number), _PATIENCE_S)
        session.number = number if answer and answer.payload[:1] == b"\2" else 0
        if not session.number:
            if session.ask(messages.HELLO, b"\1", _PATIENCE_S):
                return Greeting(identity)
            break
        if (settings := _settings(session)) is not None and (state := _state(session, needs_chip)):
            return Greeting(identity, state, settings)
    raise LinkError(
        f"the board on {session.port.path} answered, and then stopped. Check its power and the "
        "link, and that no other program is calling it."
    )


def _describe(session: Session, offset: int) -> Description | None:
    answer = session.ask(messages.DESCRIBE, struct.pack("<H", offset), _PATIENCE_S)
    is_described = answer is not None and answer.kind == messages.DESCRIPTION
    return Description.unpack(answer.payload) if answer and is_described else None


def _settings(session: Session) -> bytes | None:
    text = b""
    while page := _describe(session, len(text)):
        text += page.text
        if not page.text or len(text) >= min(page.settings_bytes, _MOST_SETTINGS_BYTES):
            return text
    return None


def _state(session: Session, needs_chip: bool) -> Description | None:
    deadline_s = time.monotonic() + _CHIP_START_S * needs_chip
    while state := _describe(session, 0xFFFF):
        if (
            state.trouble in (messages.NO_TROUBLE, messages.BAD_PIN)
            or time.monotonic() > deadline_s
        ):
            break
        time.sleep(0.02)
    return state

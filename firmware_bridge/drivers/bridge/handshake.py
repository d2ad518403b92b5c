"""Finds a board that may have been reset by the opening of its port.

An Arduino Mega's bootloader (stk500v2) starts the sketch after 0.84 s with no byte. Any byte
keeps it waiting for a programmer instead, until the line has been silent for 9 s. Nothing tells
us beforehand whether a board resets, so we ask once, and undo the harm if it does not answer.
"""
# Set-up only: this is not compiled.

import time
from collections.abc import Callable, Iterator

from firmware_bridge.drivers.bridge import messages
from firmware_bridge.drivers.bridge.framing import Deframer
from firmware_bridge.drivers.bridge.session import retry_s
from firmware_bridge.links.port import Port
from flightsw.errors import LinkError

_ANSWER_S = 0.25
_BOOTLOADER_S = 1.3
_SLOWEST_START_S = 4.0
_HELD_BOOTLOADER_S = 10.0

_STK500V2_BAUD = 115_200
# Zeros end any header that it thinks it is reading. Then comes its CMD_LEAVE_PROGMODE.
_STK500V2_LEAVE = bytes(5) + bytes.fromhex("1b 01 0001 0e 11 04")


def find_board(port: Port, hello: Callable[[], bytes]) -> bytes:
    """Returns the payload of its IDENTITY."""
    deframer, start_s, heard_bytes = Deframer(), time.monotonic(), 0
    for _ in _call(port, hello):
        data = port.read()
        heard_bytes += len(data)
        for packet in deframer.feed(data):
            if packet.kind == messages.IDENTITY:
                return packet.payload
    cause = (
        f"It sent {heard_bytes} bytes, but no IDENTITY: it is another device, runs another sketch,"
        if heard_bytes
        else "It sent nothing: it is another device, has no power or no bridge firmware,"
    )
    raise LinkError(
        f"no board answered on {port.path} at {port.baud} baud within "
        f"{time.monotonic() - start_s:.0f} s. {cause} or uses another baud rate. "
        "Check the port, bridge.baud and the board's firmware, and that no other host is flying it."
    )


def _call(port: Port, hello: Callable[[], bytes]) -> Iterator[None]:
    """Tries each kind of board, the quickest first. Yields whenever there may be an answer."""
    gap_s = retry_s(port)
    if not port.is_serial:  # nothing that we do resets it, but the first packets may be lost
        yield from port.repeat(hello, _SLOWEST_START_S, gap_s)
        return
    port.write(hello())
    yield from port.listen(max(_ANSWER_S, 2 * gap_s))
    # Our HELLO may be holding a bootloader. If opening the port reset the board, it does so again.
    port.reopen()
    started_s = time.monotonic() + _SLOWEST_START_S
    yield from port.listen(_BOOTLOADER_S)
    while time.monotonic() < started_s:
        yield from port.repeat(hello, 2 * _ANSWER_S, gap_s)
        # For a bootloader that was slower than our silence, or that no opening resets.
        port.write_at(_STK500V2_BAUD, _STK500V2_LEAVE)
    yield from port.repeat(hello, _ANSWER_S, gap_s)
    yield from port.listen(_HELD_BOOTLOADER_S)
    yield from port.repeat(hello, _ANSWER_S, gap_s)

"""Finds out how a Maestro's channels are set up. Its serial port can read only their positions."""

import time
from collections.abc import Callable

from firmware_bridge.drivers.maestro.outputs import Output
from firmware_bridge.drivers.maestro.protocol import (
    GO_HOME,
    QUARTERS_PER_US,
    get_position,
    set_target,
)
from flightsw.parts.channel import FAN

Ask = Callable[[list[bytes], int], list[int]]  # sends commands, and returns so many answers

_HOME = bytes([GO_HOME])
_LOW = 1000 * QUARTERS_PER_US  # on an output
_MOST_INPUT = 1023
_SETTLE_S = 0.06  # three servo periods


def warnings(outputs: list[Output]) -> list[str]:
    pins = ", ".join(str(output.pin) for output in outputs if output.is_valve)
    text = (
        "a Maestro cannot report its channels' modes, and a valve on a Servo channel, the default, "
        f"only buzzes when fired. In Maestro Control Center, these must be Output: {pins}"
    )
    return [text] if pins else []


def find_misfit(ask: Ask, outputs: list[Output]) -> str:
    """A fan's channel that does not give its off pulse, and the fix."""
    for fan in (output for output in outputs if output.kind == FAN):
        order = set_target(fan.pin, fan.rest)
        position = ask([order, get_position(fan.pin)], 1)[0]
        if position != fan.rest:
            position = _settle(ask, [order], fan)
        if not (position and fan.is_off(position)):
            return (
                f"channel {fan.pin} reads {position / QUARTERS_PER_US:g} µs when {fan.name} is "
                "sent maestro.fan_off_us. In Maestro Control Center, make it a Servo with that "
                "pulse between its Min and Max, and no speed or acceleration limit"
            )
    return ""


def find_bad_home(ask: Ask, outputs: list[Output]) -> str:
    """A fan or a valve that an error would not turn off, and the fix."""
    rests = [set_target(output.pin, output.rest) for output in outputs]
    for output in outputs:
        # A channel that ignores errors has no home, so it stays at each of two safe targets.
        is_valve = output.is_valve
        target = _LOW if is_valve else output.rest
        zero, home = _go_home_from(ask, output, 0, rests, slowly=False)
        held, other = _go_home_from(ask, output, target, rests, slowly=False)
        if zero or not held:  # positions may follow only at the next servo period
            zero, home = _go_home_from(ask, output, 0, rests, slowly=True)
            held, other = _go_home_from(ask, output, target, rests, slowly=True)
        if is_valve and held <= _MOST_INPUT:
            return (
                f"channel {output.pin} is an Input, so nothing holds {output.name} shut. "
                "Make it an Output in Maestro Control Center"
            )
        # Any other low home would pulse a valve whose channel is a servo.
        if home != other or not output.is_off(home) or (is_valve and home not in (0, zero)):
            choice = "Off" if is_valve else "go to maestro.fan_off_us"
            return (
                f"an error does not turn {output.name} off. In Maestro Control Center, set "
                f"'On startup or error' for channel {output.pin} to {choice}"
            )
    return ""


def _go_home_from(
    ask: Ask, output: Output, target: int, rests: list[bytes], slowly: bool
) -> list[int]:
    """The positions before and after. In one write, the target lasts under a millisecond."""
    order, question = set_target(output.pin, target), get_position(output.pin)
    if not slowly:
        return ask([order, question, _HOME, question, *rests], 2)
    positions = [_settle(ask, [order], output), _settle(ask, [_HOME], output)]
    _settle(ask, rests, output)
    return positions


def _settle(ask: Ask, orders: list[bytes], output: Output) -> int:
    """Repeats the orders, so that the serial time-out cannot undo them."""
    commands = [*orders, get_position(output.pin)]
    ask(commands, 1)
    deadline_s = time.monotonic() + _SETTLE_S
    while time.monotonic() < deadline_s:
        ask(commands, 1)
    return ask(commands, 1)[0]

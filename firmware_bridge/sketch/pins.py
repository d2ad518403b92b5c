"""Gives each wire a pin: the one that the configuration names, or the first that can do the job."""

from dataclasses import dataclass
from typing import Literal

from firmware_bridge.sketch.boards import SERVO_HZ, Board, Timer
from firmware_bridge.sketch.settings import Pin, Pins
from flightsw.errors import ConfigError

Need = Literal["wave", "analog", "edge", "digital"]
_SCARCEST_FIRST: list[Need] = ["wave", "analog", "edge", "digital"]
_USUAL_ANALOG_PINS = range(14, 22)
PULL_DOWN, PULL_UP = "10 kΩ to ground", "10 kΩ to the driver's logic supply"


@dataclass
class Wire:
    """One row of the wiring table."""

    name: str
    key: str  # of the setting that names its pin
    need: Need
    given: Pin | None
    meaning: str
    safe: str = ""  # its level while nothing is driven
    resistor: str = ""
    job: str = ""  # a key of Board.first_choices
    hz: int = 0  # as wanted, and then as its timer makes it
    pin: int = -1


def given_pins(key: str, pins: Pins | None, count: int, each: int) -> list[list[Pin | None]]:
    """A row for each of `count` parts."""
    if pins is None:
        return [[None] * each] * count
    if count == 1 and len(pins) == each and not any(isinstance(pin, list) for pin in pins):
        return [[pin for pin in pins if not isinstance(pin, list)]]
    rows: list[list[Pin | None]] = [[*row] if isinstance(row, list) else [row] for row in pins]
    if len(rows) != count or any(len(row) != each for row in rows):
        what = "pin" if each == 1 else "pair of pins, as in [9, 4],"
        raise ConfigError(f"firmware.{key}", f"must have one {what} for each of the {count}.")
    return rows


class PinTable:
    def __init__(self, board: Board, uart: int) -> None:
        self._board = board
        self._users = dict.fromkeys(board.uart_pins[0] + board.uart_pins[uart], "the serial line")
        self._timers_hz: dict[Timer, int] = {}

    def assign(self, wires: list[Wire]) -> None:
        for wire in wires:
            if wire.given is not None:
                self._take_given(wire, wire.given)
        if self._board.numbers_analog_apart and any(wire.need == "analog" for wire in wires):
            self._users = dict.fromkeys(_USUAL_ANALOG_PINS, "an analog input") | self._users
        left = [wire for wire in wires if wire.given is None]
        # Pulses for servos need the timers that can make any frequency, so they choose first.
        left.sort(key=lambda w: (_SCARCEST_FIRST.index(w.need), w.hz != SERVO_HZ))
        for wire in sorted(left, key=lambda w: w.job not in ("stop", "enable")):
            self._take_default(wire)

    def _take_given(self, wire: Wire, given: Pin) -> None:
        board, key = self._board, f"firmware.{wire.key}"
        is_channel = wire.need == "analog" and board.numbers_analog_apart
        pin = board.number(str(given).upper().removeprefix("A") if is_channel else given)
        if pin is None:
            raise ConfigError(key, f"{given!r} is no pin of the {board.title}. Give its number.")
        if is_channel and pin >= _USUAL_ANALOG_PINS.start:
            raise ConfigError(key, f'{given!r} could be a pin or an input. Name it, as in "A0".')
        if (user := self._users.get(self._place(wire, pin))) is not None:
            raise ConfigError(
                key, f"gives {wire.name} pin {given}, which {user} has. Choose another."
            )
        if board.knows_pins and not self._can(wire, pin):
            free = [board.label(pin) for pin in sorted(self._free(wire))]
            fix = f"Choose from {', '.join(free)}" if free else "No pin that can is left"
            raise ConfigError(key, f"pin {given} cannot {self._job(wire)} for {wire.name}. {fix}.")
        self._take(wire, pin)

    def _take_default(self, wire: Wire) -> None:
        if not (free := self._free(wire)):
            fix = "Use --board mega" if self._board.is_small else "Put some parts on another device"
            raise ConfigError(
                "",
                f"this rig does not fit the {self._board.title}: no pin is left that can "
                f"{self._job(wire)} for {wire.name}. "
                f"{fix if self._board.knows_pins else f'Name its pins in firmware.{wire.key}'}.",
            )
        self._take(wire, free[0])

    def _take(self, wire: Wire, pin: int) -> None:
        wire.pin, self._users[self._place(wire, pin)] = pin, wire.name
        if wire.need == "wave" and (timer := self._timer(pin)):
            wire.hz = self._timers_hz[timer] = timer.nearest_hz(wire.hz) or 0

    def _place(self, wire: Wire, pin: int) -> int:
        """Some boards number their analog inputs apart from their pins."""
        return -1 - pin if wire.need == "analog" and self._board.numbers_analog_apart else pin

    def _free(self, wire: Wire) -> list[int]:
        pins = dict.fromkeys((*self._board.first_choices.get(wire.job, ()), *self._able(wire)))
        return [p for p in pins if self._place(wire, p) not in self._users and self._can(wire, p)]

    def _able(self, wire: Wire) -> tuple[int, ...]:
        board, need = self._board, wire.need
        if wire.job == "second signal":
            return board.inputs + board.digital
        waves = tuple(pin for timer in board.timers for pin in timer.pins)
        return {"wave": waves, "analog": board.analog, "edge": board.edges}.get(need, board.digital)

    def _can(self, wire: Wire, pin: int) -> bool:
        if wire.need != "wave" or not (timer := self._timer(pin)):
            return pin in self._able(wire)
        hz = timer.nearest_hz(wire.hz)
        return hz is not None and self._timers_hz.get(timer, hz) == hz

    def _timer(self, pin: int) -> Timer | None:
        return next((timer for timer in self._board.timers if pin in timer.pins), None)

    @staticmethod
    def _job(wire: Wire) -> str:
        jobs = {"wave": f"make pulses at {wire.hz} Hz", "analog": "read a voltage"}
        return {**jobs, "edge": "count edges"}.get(wire.need, "carry a signal")

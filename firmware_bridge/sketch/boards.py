"""What each board has. Lists of pins are in the order in which the defaults are taken."""

import re
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from firmware_bridge.sketch.settings import Pin
from flightsw.config.settings import Config

if TYPE_CHECKING:
    from firmware_bridge.sketch.files import Sketch

SERVO_HZ = 50
_CLOCK_HZ = 16_000_000


@dataclass(frozen=True)
class Timer:
    pins: tuple[int, ...]
    only_hz: tuple[int, ...] = ()  # if it cannot make every frequency, fastest first

    def nearest_hz(self, wanted_hz: int) -> int | None:
        """A driver's limit is on the fast side, so this is never much faster than is wanted."""
        near = [hz for hz in self.only_hz if wanted_hz / 5 <= hz <= 1.05 * wanted_hz]
        return next(iter(near), None) if self.only_hz else wanted_hz


@dataclass(frozen=True)
class Board:
    title: str
    folders: tuple[str, ...]  # of the firmware's source, besides those that all boards share
    digital: tuple[int, ...]  # outputs
    timers: tuple[Timer, ...]
    edges: tuple[int, ...]  # inputs that can interrupt
    analog: tuple[int, ...]
    first_analog: int | None  # the number of A0, if it is known
    reference_v: float
    bus_pins: str
    uart_pins: tuple[tuple[int, ...], ...]
    is_avr: bool = True
    knows_pins: bool = True  # or else only the board's own core knows which can do what
    inputs: tuple[int, ...] = ()  # that cannot be outputs
    most_channels: int = 24
    is_small: bool = False
    first_choices: dict[str, tuple[int, ...]] = field(default_factory=dict)  # by the pin's job

    def sketch(self, config: Config, name: str) -> "Sketch":
        """What `flightsw firmware` calls."""
        from firmware_bridge.sketch.files import make_sketch

        return make_sketch(config, self, name)

    def number(self, pin: Pin) -> int | None:
        """None for a name that is not known here."""
        if isinstance(pin, int):
            return pin
        if not (match := re.fullmatch(r"(A|D|GPIO)?(\d{1,2})", pin.strip().upper(), re.ASCII)):
            return None
        if match[1] != "A":
            return int(match[2])
        return None if self.first_analog is None else self.first_analog + int(match[2])

    @property
    def numbers_analog_apart(self) -> bool:
        """Whether its analog inputs count from 0, and not by their pins."""
        return 0 in self.analog

    def label(self, pin: int) -> str:
        is_analog = self.first_analog is not None and pin >= self.first_analog
        return f"A{pin - (self.first_analog or 0)}" if is_analog else str(pin)

    def keeps_to(self, baud: int) -> bool:
        divisor = max(round(_CLOCK_HZ / 8 / baud), 2)
        return not self.is_avr or abs(_CLOCK_HZ / 8 / divisor / baud - 1) < 0.025


# Pin 13 is left out of both AVRs, since the bootloader blinks it.
MEGA = Board(
    title="Arduino Mega 2560",
    folders=("avr", "mega"),
    digital=(*range(22, 50), 4, 9, 10, *range(14, 20), 2, 3, 5, 6, 7, 8, 11, 12, *range(50, 70)),
    timers=(Timer((6, 7, 8)), Timer((11, 12)), Timer((2, 3, 5)), Timer((44, 45, 46))),
    edges=(*range(62, 70), 53, 52, 51, 50, 19, 18, 10, 11, 12, 2, 3),
    analog=tuple(range(54, 70)),
    first_analog=54,
    reference_v=5.0,
    bus_pins="20 and 21",
    uart_pins=((0, 1), (19, 18), (17, 16), (15, 14)),
    first_choices={
        "stop": (40,),
        "enable": (41,),
        "valve": tuple(range(26, 40)),
        "second signal": tuple(range(54, 62)),
        "encoder": (53, 52, 51, 50, 19, 18),
        "servo": (2, 3, 5, 6, 7, 8, 44, 45, 46),
        "flywheel": (11,),
    },
)
UNO = Board(
    title="Arduino Uno R3",
    folders=("avr", "uno"),
    digital=(4, 7, 2, 6, 5, 11, 3, 10, 9, 8, 12, 17, 16, 15, 14),
    timers=(Timer((9, 10)), Timer((3, 11), (7812, 1953, 976, 488, 244)), Timer((5, 6), (976,))),
    edges=(14, 15, 16, 17, 2, 4, 7, 6, 5, 11, 3, 10, 9, 8, 12),
    analog=(14, 15, 16, 17),
    first_analog=14,
    reference_v=5.0,
    bus_pins="A4 and A5",
    uart_pins=((0, 1),),
    most_channels=13,
    is_small=True,
    first_choices={"stop": (12,), "enable": (8,), "second signal": (17, 11, 5, 6)},
)
NANO = replace(UNO, title="classic Arduino Nano", analog=(20, 21, *UNO.analog))

_ANY = (4, 7, 8, 14, 15, 16, 17, *range(22, 42), 2, 3, 5, 6, 9, 10, 11, 12)
ARDUINO = Board(
    title="Teensy, SAMD or other Arduino",
    folders=("arduino",),
    digital=_ANY,
    timers=tuple(Timer((pin,)) for pin in (5, 6, 9, 10, 11, 4, 3, 2, 22, 23, 24, 25)),
    edges=(2, 3, 14, 15, 16, 17, *range(26, 34)),
    analog=(0, 1, 2, 3, 6, 7),  # every core but the ESP32's takes 0 for A0
    first_analog=None,
    reference_v=3.3,
    bus_pins="the board's own",
    uart_pins=((0, 1),) * 4,
    is_avr=False,
    knows_pins=False,
    first_choices={"stop": (7,), "enable": (8,)},
)
# The same sketch, less the pins that the first ESP32 has for its flash and for booting.
_ESP32_OUTPUTS = (25, 26, 27, 32, 33, 4, 13, 16, 17, 18, 19, 23)
ESP32 = replace(
    ARDUINO,
    title="ESP32",
    digital=_ESP32_OUTPUTS,
    timers=tuple(Timer((pin,)) for pin in _ESP32_OUTPUTS),
    knows_pins=True,
    inputs=(34, 35, 36, 39, 14),
    edges=(34, 35, 36, 39, 14, *_ESP32_OUTPUTS),
    analog=(34, 35, 36, 39, 32, 33),
    bus_pins="21 and 22",
    uart_pins=((3, 1),) * 4,
    first_choices={"stop": (19,), "enable": (23,)},
)

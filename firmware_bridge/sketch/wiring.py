"""Writes the wiring table, and what must be set on the parts to match it."""

from collections.abc import Iterator

from firmware_bridge.sketch.layout import Layout
from firmware_bridge.sketch.outputs import TABLES
from firmware_bridge.sketch.pins import PULL_UP, Wire
from firmware_bridge.sketch.unused import unused_keys
from flightsw import hal

_HEADINGS = ["Pin", "Signal", "Meaning", "While stopped", "Resistor, at the driver"]


def wiring_page(layout: Layout) -> str:
    rows = [_HEADINGS, *(_row(wire, layout) for wire in layout.wires), *_fixed_rows(layout)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    table = "".join(f"| {' | '.join(map(str.ljust, row, widths))} |\n" for row in rows)
    notes = "".join(f"- {note}.\n" for note in _notes(layout))
    return f"# Wiring for the {layout.board.title}\n\n{table}\n{notes}"


def moved_pins(old_page: str, new_page: str) -> list[str]:
    """A default may move when another pin is named, and the rig may be wired already."""

    def pins(page: str) -> dict[str, str]:
        rows = [line.split("|") for line in page.splitlines() if line.count("|") > 2]
        return {row[2].strip(): row[1].strip() for row in rows[2:]}

    old, new = pins(old_page), pins(new_page)
    return [
        f"{name} from {old[name]} to {pin}"
        for name, pin in new.items()
        if old.get(name, pin) != pin
    ]


def _row(wire: Wire, layout: Layout) -> list[str]:
    board = layout.board
    pin = (
        f"A{wire.pin}"
        if wire.need == "analog" and board.numbers_analog_apart
        else board.label(wire.pin)
    )
    meaning = f"{wire.hz} Hz, {wire.meaning}" if wire.hz else wire.meaning
    return [pin, wire.name, meaning, wire.safe, wire.resistor]


def _fixed_rows(layout: Layout) -> Iterator[list[str]]:
    board, uart = layout.board, layout.firmware.uart
    if layout.chip:
        meaning = f"at address {layout.address:#04x}, face up with its x axis forward"
        yield [board.bus_pins, f"{layout.chip.title} SDA and SCL", meaning, "", ""]
    pins = " and ".join(map(str, board.uart_pins[uart])) if board.is_avr else f"Serial{uart or ''}"
    yield [pins, "RX and TX" + " (or USB)" * (not uart), f"{layout.bridge.baud} baud", "", ""]


def _notes(layout: Layout) -> Iterator[str]:
    yield "Fit every resistor. The pins float in a reset, in the bootloader and with no power"
    yield "The emergency stop must also cut motor power, by a contact of its own"
    if any(wire.resistor == PULL_UP for wire in layout.wires):
        yield "A board with no power can drag a pulled-up pin low, so power it before its drivers"
    if any(signal.span < 0 and signal.style == "BY_SIZE" for signal in layout.signals):
        yield "Wire enable to each motor's brake. It brakes at every stop, which kicks the rig"
    yield from _full_scales(layout)
    if unused := unused_keys(layout.config, layout.vehicle.channels):
        yield f"WARNING: these settings have no effect on this rig: {', '.join(unused)}"
    if layout.chip and layout.firmware.chip is None:
        yield f"The {layout.chip.title} is guessed from what the rig uses. Set firmware.chip"
    if layout.chip and layout.chip.title == "BNO055" and hal.MAG in layout.sensors:
        yield "With its magnetometer on, the BNO055's heading follows any field near it"
    if any(tachometer.sensing == "ONE_LINE" for tachometer in layout.tachometers):
        yield "One line gives no direction, so start each run with the wheels at rest"
    if not layout.board.is_avr:
        yield "This sketch has only been built for an AVR. Try it first with no power on the motors"
        yield "Check each pin against your board, and that it can take the signal's voltage"
        yield "An ESP32 or Teensy makes the PWM frequencies above. Other cores keep their own"
        yield "Give each input a pull-up if its pin has none, as an ESP32's 34 to 39 have not"


def _full_scales(layout: Layout) -> Iterator[str]:
    """A driver that gives more than this is driven past the configured limit."""
    fulls: dict[str, dict[str, None]] = {}
    for signal in layout.signals:
        table, key = TABLES[signal.channel.kind]
        if key and not signal.channel.curve:
            fulls.setdefault(f"firmware.{table}.{key}", {})[f"{signal.full:g}"] = None
    for key, values in fulls.items():
        yield f"A full signal must give {key} = {', '.join(values)}. Set the driver so, or that key"

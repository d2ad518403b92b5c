"""Writes rig.h and sizes.h. parts.h says what their words mean."""

import math
from collections.abc import Iterable, Iterator

from firmware_bridge.drivers.bridge import messages
from firmware_bridge.drivers.bridge.framing import wire_bytes
from firmware_bridge.sketch.boards import SERVO_HZ
from firmware_bridge.sketch.layout import Layout
from firmware_bridge.sketch.outputs import Signal
from firmware_bridge.sketch.record import QUICK_HZ, record_of
from flightsw.parts.channel import WHEEL

_MADE = "Made by `flightsw firmware`. Change the configuration and run that again, not this."
_NAME_BYTES = 16


def rig_header(layout: Layout) -> str:
    firmware, vehicle, signals = layout.firmware, layout.vehicle, layout.signals
    name = (layout.bridge.board or layout.config.name).encode()[:_NAME_BYTES]
    longest_answer = max(layout.reply_bytes, messages.DESCRIPTION_BYTES)
    # Only a torque can be reckoned with, and a wheel's own kind says whether it takes one.
    reckoned = vehicle.wheels if any(wheel.kind == WHEEL for wheel in vehicle.wheels) else []
    numbers = {
        "uint32_t BAUD": layout.bridge.baud,
        "bool IS_QUICK": int(layout.config.loop.rate_hz >= QUICK_HZ),
        "uint16_t RING_BYTES": 128 if layout.board.is_small else 256,
        "uint8_t ANSWER_BYTES": wire_bytes(longest_answer),
        "uint8_t STOP_PIN": layout.stop.pin,
        "uint8_t ENABLE_PIN": layout.enable.pin,
        "uint8_t SENSORS": messages.mask_of(layout.sensors),
        "int16_t CHIP_ID": -1 if firmware.chip_id is None else firmware.chip_id,
        "uint8_t CHANNEL_COUNT": len(signals),
        "uint8_t SERVO_COUNT": sum(signal.wires[0].hz == SERVO_HZ for signal in signals),
        "uint8_t ROTOR_COUNT": len(vehicle.wheels),
        "uint8_t RECKONED_COUNT": len(reckoned),
        "uint8_t ENCODER_COUNT": len(layout.encoders),
    }
    channels = [(c.kind, c.low, c.high, c.max_speed_rad_s) for c in vehicle.channels]
    tachometers = [
        (
            t.sensing,
            t.wires[0].pin if t.wires else "NO_PIN",
            t.scale,
            t.zero_counts,
            t.push_rad_s2,
            t.drag_1_s,
        )
        for t in layout.tachometers
    ]
    rotors = [(w.inertia_kg_m2, w.viscous_n_m_s, w.coulomb_n_m) for w in reckoned]
    encoders = [
        (
            e.axis[:-1] + str("xyz".index(e.axis[-1]) + 1),
            e.counts_per_turn,
            math.degrees(e.start_rad),
        )
        for e in firmware.encoders
    ]
    lines = [
        f'// {_MADE}\n#pragma once\n\n#include "parts.h"\n',
        f"#define RIG_NAME {_text(name.decode(errors='ignore'))}",
        f"#define SETTINGS {_text(record_of(layout.config))}",
        f"#define UART_NUMBER {firmware.uart}",
        f"#define HOST_SERIAL Serial{firmware.uart or ''}",
        f"#define CHIP_ADDRESS {layout.address:#04x}\n",
        *(f"constexpr {declared} = {value};" for declared, value in numbers.items()),
        _table("Channel CHANNELS", channels),
        _table("Signal SIGNALS", map(_signal, signals)),
        _table("Tachometer TACHOMETERS", tachometers),
        _table("Rotor ROTORS", rotors),
        _table("Encoder ENCODERS", encoders),
        "\n// The pin that interrupts, a function of counters.h, its counter, and the pins A and B",
        " \\\n    ".join(["#define COUNTED_PINS(X)", *_counted_pins(layout)]),
    ]
    return "\n".join(lines) + "\n"


def sizes_header(layout: Layout) -> str:
    count = max(len(layout.signals), 1)
    frame_bytes = wire_bytes(messages.SESSION_HEAD.size + 4 * count)
    sizes = f"#define MAX_CHANNELS {count}\n#define FRAME_MAX_BYTES {frame_bytes}"
    return f"/* {_MADE} */\n#pragma once\n\n{sizes}\n"


def _signal(signal: Signal) -> tuple[object, ...]:
    first, *others = signal.wires
    second = others[0].pin if others else "NO_PIN"
    return signal.style, first.pin, second, first.hz, 1 / signal.full, signal.at_zero, signal.span


def _counted_pins(layout: Layout) -> Iterator[str]:
    functions = {"QUADRATURE": "count_quadrature", "ONE_LINE": "count_pulse"}
    for i, tachometer in enumerate(layout.tachometers):
        if function := functions.get(tachometer.sensing):
            a, b = tachometer.wires[0].pin, tachometer.wires[-1].pin
            yield f"X({a}, {function}, {i}, {a}, {b})"
    for i, (first, second) in enumerate(layout.encoders):
        for wire in (first, second):
            yield f"X({wire.pin}, count_gimbal, {i}, {first.pin}, {second.pin})"


def _table(declared: str, rows: Iterable[tuple[object, ...]]) -> str:
    lines = [f"    {{{', '.join(map(_value, row))}}},\n" for row in rows]
    return f"\nconstexpr {declared}[{max(len(lines), 1)}] = {{\n{''.join(lines)}}};"


def _value(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return "INFINITY" if value == math.inf else f"{float(f'{value:.9g}')!r}f"


def _text(text: str) -> str:
    """A C string, in which nothing that a user wrote can be more than text."""
    plain = frozenset(range(32, 127)) - set(b'"\\?/')
    escaped = (chr(b) if b in plain else '\\"' if b == 34 else f"\\{b:03o}" for b in text.encode())
    return f'"{"".join(escaped)}"'

"""What the board measures at its pins: wheel speeds, and a gimbal's angles."""

import math
from dataclasses import dataclass, field

from firmware_bridge.sketch.boards import Board
from firmware_bridge.sketch.pins import Wire, given_pins
from firmware_bridge.sketch.settings import Encoder, Firmware, Rotors, for_each
from flightsw.errors import ConfigError
from flightsw.parts.channel import SPEED_WHEEL, VOLTAGE_WHEEL
from flightsw.parts.rotor import Wheel

_MOST_PULSES_HZ, _MOST_IN_ALL_HZ = 6000, 18_000  # that a 16 MHz AVR counts with time to spare
_USUAL_PULSES = {"wheels": 24.0, "flywheel": 2.0}
_SPEED_LOOP_S = 0.05
_ADC_COUNTS = 1024


@dataclass
class Tachometer:
    """As in parts.h."""

    sensing: str = "UNSENSED"
    wires: list[Wire] = field(default_factory=list)
    scale: float = 0.0
    zero_counts: float = 0.0
    push_rad_s2: float = 0.0
    drag_1_s: float = 0.0
    pulses_hz: float = 0.0  # at the speed limit


def tachometers_of(rotors: dict[str, Wheel], firmware: Firmware, board: Board) -> list[Tachometer]:
    tachometers: list[Tachometer] = []
    for name in _USUAL_PULSES:
        is_flywheel = name == "flywheel"
        alike = {key: wheel for key, wheel in rotors.items() if (key == "flywheel") == is_flywheel}
        if not all(wheel.has_tachometer for wheel in alike.values()):
            tachometers += [Tachometer() for _ in alike]
        elif alike:
            table = getattr(firmware, name)
            make = _voltages if table.tachometer == "voltage" else _counted
            tachometers += make(name, alike, table, board)
    rates_hz = [tachometer.pulses_hz for tachometer in tachometers]
    if board.is_avr and (
        max(rates_hz, default=0) > _MOST_PULSES_HZ or sum(rates_hz) > _MOST_IN_ALL_HZ
    ):
        raise ConfigError(
            "",
            f"at full speed the tachometers give up to {max(rates_hz):.0f} pulses a second, "
            f"and {sum(rates_hz):.0f} in all. The {board.title} counts {_MOST_PULSES_HZ} and "
            f"{_MOST_IN_ALL_HZ}. Lower the speed limit, or use a tachometer with fewer pulses.",
        )
    return tachometers


def _counted(name: str, rotors: dict[str, Wheel], table: Rotors, board: Board) -> list[Tachometer]:
    key, is_single = f"{name}.tachometer_pins", table.tachometer == "pulse"
    rows = given_pins(key, table.tachometer_pins, len(rotors), 1 if is_single else 2)
    usual = [_USUAL_PULSES[name]] * len(rotors)
    counts = for_each(f"{name}.pulses_per_turn", table.pulses_per_turn, usual)
    tachometers = []
    for (label, wheel), pins, count in zip(rotors.items(), rows, counts, strict=True):
        first = f"{label} tachometer{' A' * (not is_single)}"
        wires = [Wire(first, key, "edge", pins[0], f"{count:g} pulses a turn")]
        if not is_single:
            meaning, job = "low as A rises, for a positive speed", "second signal"
            wires.append(Wire(f"{label} tachometer B", key, "digital", pins[1], meaning, job=job))
        pulse_rad, sensing = math.tau / count, "ONE_LINE" if is_single else "QUADRATURE"
        pulses_hz = wheel.max_speed_rad_s / pulse_rad
        tachometers.append(Tachometer(sensing, wires, pulse_rad, 0.0, *_motor(wheel), pulses_hz))
    return tachometers


def _motor(wheel: Wheel) -> tuple[float, float]:
    """Its acceleration for each unit of command, and what each rad/s takes from that."""
    if wheel.kind == SPEED_WHEEL:
        return 1 / _SPEED_LOOP_S, 1 / _SPEED_LOOP_S
    if wheel.kind == VOLTAGE_WHEEL:
        push_n_m, drag_n_m_s = wheel.stall_torque_n_m, wheel.back_emf_n_m_s
        return push_n_m / wheel.inertia_kg_m2, min(drag_n_m_s / wheel.inertia_kg_m2, 50.0)
    return 1 / wheel.inertia_kg_m2, 0.0


def _voltages(name: str, rotors: dict[str, Wheel], table: Rotors, board: Board) -> list[Tachometer]:
    key, slope_key = f"{name}.tachometer_pins", f"{name}.one_volt_rad_s"
    rows = given_pins(key, table.tachometer_pins, len(rotors), 1)
    slopes = for_each(slope_key, table.one_volt_rad_s, [0.0] * len(rotors))
    room_v, count_v = (
        min(table.zero_v, board.reference_v - table.zero_v),
        board.reference_v / _ADC_COUNTS,
    )
    tachometers = []
    for (label, wheel), (pin,), slope in zip(rotors.items(), rows, slopes, strict=True):
        if abs(slope) * room_v <= wheel.max_speed_rad_s:  # a reading that clips defeats the limit
            fix = (
                f"over {wheel.max_speed_rad_s / room_v:.4g}"
                if room_v > 0
                else "with a lower zero_v"
            )
            raise ConfigError(
                f"firmware.{slope_key}",
                f"must show {label}'s speed limit both ways, within 0 to {board.reference_v:g} V. "
                f"Set the driver's output for a speed a volt {fix}, and give that here.",
            )
        meaning = (
            f"{table.zero_v:g} V at rest, {slope:.4g} rad/s a volt; 0 to {board.reference_v:g} V"
        )
        wire = Wire(f"{label} speed", key, "analog", pin, meaning, resistor="100 kΩ to ground")
        tachometers.append(Tachometer("VOLTAGE", [wire], slope * count_v, table.zero_v / count_v))
    return tachometers


def encoder_wires(index: int, encoder: Encoder) -> list[Wire]:
    name, key = f"encoder {index + 1}", f"encoders[{index}].pins"
    meanings = [
        f"{encoder.counts_per_turn} edges a turn",
        f"low as A rises, for a turn about {encoder.axis}",
    ]
    signals = zip("AB", encoder.pins or (None, None), meanings, strict=True)
    return [Wire(f"{name} {s}", key, "edge", pin, text, job="encoder") for s, pin, text in signals]

"""Each channel's signal: its wires, and how its command becomes a duty. See parts.h."""

import math
from dataclasses import dataclass
from itertools import groupby

from firmware_bridge.drivers.bridge.settings import Bridge
from firmware_bridge.sketch.boards import SERVO_HZ
from firmware_bridge.sketch.pins import PULL_DOWN, PULL_UP, Wire, given_pins
from firmware_bridge.sketch.settings import Driven, Firmware, Pin, for_each
from flightsw.errors import ConfigError
from flightsw.parts import channel as kinds
from flightsw.parts.channel import Channel

# For each kind of channel: its table under [firmware], and the key there of its full scale.
TABLES = {
    kinds.WHEEL: ("wheels", "full_torque_n_m"),
    kinds.VOLTAGE_WHEEL: ("wheels", ""),
    kinds.SPEED_WHEEL: ("wheels", "full_speed_rad_s"),
    kinds.FLYWHEEL: ("flywheel", "full_torque_n_m"),
    kinds.TORQUER: ("torquers", "full_torque_n_m"),
    kinds.THRUSTER: ("thrusters", ""),
    kinds.FAN: ("fans", "full_thrust_n"),
    kinds.VANE: ("vanes", ""),
    kinds.MAGNETORQUER: ("magnetorquers", "full_dipole_a_m2"),
}
_PWM_HZ = {"direction-pwm": 4000, "two-pwm": 4000, "inverted-pwm": 20_000, "centred-duty": 1000}
_PER_US = 1e-6 * SERVO_HZ
_VANE_US_PER_RAD = 10 * 180 / math.pi


@dataclass
class Signal:
    channel: Channel
    style: str
    wires: list[Wire]
    full: float  # the command that gives the whole span
    at_zero: float = 0.0
    span: float = 1.0


def signals_of(channels: list[Channel], firmware: Firmware, bridge: Bridge) -> list[Signal]:
    signals: list[Signal] = []
    for kind, group in groupby(channels, lambda channel: channel.kind):
        alike, name = list(group), TABLES[kind][0]
        table, key = getattr(firmware, name), f"{name}.pins"
        pin_count = 2 if isinstance(table, Driven) and table.output.endswith("-pwm") else 1
        rows = given_pins(key, table.pins, len(alike), pin_count)
        if kind == kinds.VANE:
            signals += _vanes(alike, rows, firmware)
            continue
        for channel, pins, full in zip(alike, rows, _full_scales(alike, firmware), strict=True):
            if kind == kinds.THRUSTER:
                signals.append(_valve(channel, pins[0], table.opens_on == "high"))
            elif kind == kinds.FAN:
                signals.append(_esc(channel, pins[0], full, bridge))
            else:
                signals.append(_two_way(channel, key, pins, full, table))
    return signals


def _full_scales(channels: list[Channel], firmware: Firmware) -> list[float]:
    name, key = TABLES[channels[0].kind]
    limits = [channel.high for channel in channels]
    if not key or channels[0].curve:  # a measured curve is scaled by the limit, on the host
        return limits
    fulls = for_each(f"{name}.{key}", getattr(getattr(firmware, name), key), limits)
    for channel, full in zip(channels, fulls, strict=True):
        if full < channel.high * (1 - 1e-9):
            problem = f"is {full:g}, under the {channel.high:g} that {channel.name} is to give"
            raise ConfigError(f"firmware.{name}.{key}", f"{problem}. Lower that limit.")
    return fulls


def _valve(channel: Channel, pin: Pin | None, opens_high: bool) -> Signal:
    shut, resistor = ("low", PULL_DOWN) if opens_high else ("high", PULL_UP)
    meaning = f"{'high' if opens_high else 'low'} while open"
    wire = Wire(channel.name, "thrusters.pins", "digital", pin, meaning, shut, resistor, "valve")
    return Signal(channel, "BY_LEVEL", [wire], 1.0, *((0.0, 1.0) if opens_high else (1.0, -1.0)))


def _pulses(channel: Channel, key: str, pin: Pin | None, zero_us: float, span_us: float) -> Wire:
    meaning = f"{zero_us + span_us:g} µs for full"
    safe = f"pulses of {zero_us:g} µs"
    return Wire(channel.name, key, "wave", pin, meaning, safe, PULL_DOWN, "servo", SERVO_HZ)


def _esc(channel: Channel, pin: Pin | None, full_n: float, bridge: Bridge) -> Signal:
    off_us, span_us = bridge.fan_off_us, bridge.fan_full_us - bridge.fan_off_us
    wire = _pulses(channel, "fans.pins", pin, off_us, span_us)
    return Signal(channel, "BY_ROOT", [wire], full_n, _PER_US * off_us, _PER_US * span_us)


def _vanes(
    channels: list[Channel], rows: list[list[Pin | None]], firmware: Firmware
) -> list[Signal]:
    usual_us = [_VANE_US_PER_RAD * channel.high for channel in channels]
    travels_us = for_each("vanes.travel_us", firmware.vanes.travel_us, usual_us)
    centres_us = for_each("vanes.centre_us", firmware.vanes.centre_us, usual_us)
    signals = []
    for vane, (pin,), centre_us, travel_us in zip(
        channels, rows, centres_us, travels_us, strict=True
    ):
        if not 0 < abs(travel_us) <= 1000 - abs(centre_us - 1500):
            problem = f"must move {vane.name}, and keep it within 500 to 2500 µs."
            raise ConfigError("firmware.vanes.travel_us", problem)
        wire = _pulses(vane, "vanes.pins", pin, centre_us, travel_us)
        shares = _PER_US * centre_us, _PER_US * travel_us
        signals.append(Signal(vane, "BY_VALUE", [wire], vane.high, *shares))
    return signals


def _two_way(
    channel: Channel, key: str, pins: list[Pin | None], full: float, table: Driven
) -> Signal:
    name, output = channel.name, table.output
    if output == "two-way-esc":
        low_us, high_us = table.pulse_range_us
        centre_us, span_us = (high_us + low_us) / 2, (high_us - low_us) / 2
        wire = _pulses(channel, key, pins[0], centre_us, span_us)
        return Signal(channel, "BY_VALUE", [wire], full, _PER_US * centre_us, _PER_US * span_us)
    hz = table.pwm_hz or _PWM_HZ[output]
    low, high = table.duty_range or ((0.1, 0.9) if output == "centred-duty" else (0.0, 1.0))

    def pwm(label: str, pin: Pin | None, meaning: str, safe: str, resistor: str) -> Wire:
        return Wire(f"{name} {label}", key, "wave", pin, meaning, safe, resistor, name, hz)

    if output == "centred-duty":
        centre, meaning = (low + high) / 2, f"{low:.0%} for full reverse, {high:.0%} for full"
        wire = pwm("PWM", pins[0], meaning, f"{centre:.0%}, and enable low", PULL_DOWN)
        return Signal(channel, "BY_VALUE", [wire], full, centre, high - centre)
    if output == "two-pwm":
        if table.duty_range:
            raise ConfigError(f"firmware.{key[:-4]}duty_range", 'is not for "two-pwm". Remove it.')
        ways = zip(("IN1", "IN2"), pins, ("positive", "negative"), strict=True)
        wires = [pwm(n, p, f"the higher for {way}", "low", PULL_DOWN) for n, p, way in ways]
        style = "BY_BRAKING" if channel.kind == kinds.VOLTAGE_WHEEL else "BY_SIDE"
        return Signal(channel, style, wires, full)
    way = Wire(f"{name} direction", key, "digital", pins[1], "high for negative", "low", PULL_DOWN)
    if output == "direction-pwm":
        safe = f"{low:.0%}, and enable low" if low else "low"
        wire = pwm("PWM", pins[0], f"{high:.0%} for full", safe, PULL_DOWN)
        return Signal(channel, "BY_SIZE", [wire, way], full, low, high - low)
    if channel.kind == kinds.FLYWHEEL:
        problem = "would brake the flywheel at each stop, and throw the rig round. Choose another."
        raise ConfigError("firmware.flywheel.output", problem)
    safe = f"{high:.0%}, and enable low" if high < 1 else "high"
    wire = pwm("PWM", pins[0], f"{low:.0%} for full", safe, PULL_UP)
    return Signal(channel, "BY_SIZE", [wire, way], full, high, low - high)

"""Reads the limits that were set in VESC Tool, and says where they do not suit the wheel."""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace

from firmware_bridge.drivers.vesc.motor import Motor

_RPM = 60 / math.tau
_ENOUGH = 0.94  # of the wheel's speed or torque; the allocator itself fades out near there
_LOOSE = 1.1
# Of the bus voltage, the most that a motor's torque constant times its speed can be.
_USABLE_VOLTAGE = 0.95 * math.sqrt(3) / 2
# Where the whole settings begin, by firmware version: the motor's and the supply's currents, the
# rpm limits and the start of their fade, the lowest and highest voltage, the regeneration cut-off.
_HEAD_FROM_5_03 = struct.Struct(">9x4f4x2fh8x2f")
_HEAD_FROM_6_05 = struct.Struct(">9x4f8x2fh8x2h4x2h")


@dataclass(frozen=True)
class Limits:
    """Each is a size, whatever its sign on the wire. The defaults stand for what was not read."""

    erpm: tuple[float, float]  # backwards and forwards
    drawn_a: float
    returned_a: float
    poles: int
    driving_a: float = math.inf
    braking_a: float = math.inf
    fade_start: float = 0.8
    trip_v: float = math.inf
    cut_off_v: float = math.inf  # where half of the returned current is cut off


def unpack_limits(version: tuple[int, ...], brief: bytes, whole: bytes) -> Limits | None:
    """From the answers to GET_LIMITS and GET_SETTINGS.

    Only the first has a fixed layout. The second is believed if it repeats the first's values.
    """
    if len(brief) < 42:
        return None
    brake_scale, drive_scale, low, high, back, forth, poles = struct.unpack_from(
        ">x4f16x2fB", brief
    )
    if not all(map(math.isfinite, (brake_scale, drive_scale, low, high, back, forth))):
        return None
    limits = Limits((abs(low), abs(high)), abs(forth), abs(back), poles)
    head = _HEAD_FROM_6_05 if version >= (6, 5) else _HEAD_FROM_5_03
    if version < (5, 3) or len(whole) < head.size:
        return limits
    values = head.unpack_from(whole)
    driving_a, braking_a, *repeated, fade, least_v, most_v = values[:9]
    cut_off_v = math.inf
    if head is _HEAD_FROM_6_05:  # which has its voltages in tenths
        least_v, most_v, cut_off_v = least_v / 10, most_v / 10, sum(values[9:]) / 20
    if repeated != [forth, back, low, high] or not (0 < fade <= 10_000 and 0 <= least_v < most_v):
        return limits
    return replace(
        limits,
        driving_a=abs(driving_a * drive_scale),
        braking_a=abs(braking_a * brake_scale),
        fade_start=fade / 10_000,
        trip_v=most_v,
        cut_off_v=cut_off_v,
    )


def complaints(limits: Limits | None, motor: Motor, bus_v: float) -> Iterator[str]:
    wheel = motor.wheel
    reached_rad_s = _USABLE_VOLTAGE * bus_v / motor.n_m_per_a
    if reached_rad_s < _ENOUGH * wheel.max_speed_rad_s:
        yield (
            f"a supply of {bus_v:.0f} V turns this motor at only about {_RPM * reached_rad_s:.0f} "
            "rpm. Raise the voltage or lower max_speed_rpm, and check vesc.torque_constant_n_m_a"
        )
    if limits is None:
        yield "its limits could not be read, so nothing has checked them. Update its firmware"
        return
    if limits.trip_v == math.inf:
        yield (
            "its firmware's settings are in a layout that is not known here. Its voltage and motor "
            "current limits are unchecked, and ERPM Limit Start is taken to be 80%"
        )
    if limits.poles != 2 * motor.pole_pairs:
        yield (
            f"it is set for {limits.poles} poles, but vesc.pole_pairs is {motor.pole_pairs}. "
            "If that key is wrong, so is every speed. Correct it, or Motor Poles in VESC Tool"
        )
    yield from _judge_speed(limits, motor)
    yield from _judge_currents(limits, motor, bus_v)


def _judge_speed(limits: Limits, motor: Motor) -> Iterator[str]:
    wheel = motor.wheel
    wanted_erpm = wheel.max_speed_rad_s * motor.erpm_per_rad_s
    fix = (
        f"In VESC Tool, set Max ERPM to {wanted_erpm:.0f}, Max ERPM Reverse to "
        f"{-wanted_erpm:.0f}, and ERPM Limit Start to 95%"
    )
    # What fades is the current limit, so a generous one bites later.
    share = min(wheel.max_torque_n_m / motor.n_m_per_a / max(limits.driving_a, 1e-3), 1.0) or 1.0
    fading_erpm = min(limits.erpm) * (1 - (1 - limits.fade_start) * share)
    if fading_erpm < _ENOUGH * wanted_erpm:
        yield (
            f"its speed limit takes torque away from {fading_erpm / motor.pole_pairs:.0f} rpm, and "
            f"all of it at {min(limits.erpm) / motor.pole_pairs:.0f} rpm. {fix}"
        )
    if max(limits.erpm) > _LOOSE * wanted_erpm:
        yield (
            f"its speed limit of {max(limits.erpm) / motor.pole_pairs:.0f} rpm would not hold the "
            f"wheel to {_RPM * wheel.max_speed_rad_s:.0f} rpm if this program died. {fix}"
        )


def _judge_currents(limits: Limits, motor: Motor, bus_v: float) -> Iterator[str]:
    wheel = motor.wheel
    motor_a = wheel.max_torque_n_m / motor.n_m_per_a
    supply_a = wheel.max_torque_n_m * wheel.max_speed_rad_s / max(bus_v, 1.0)
    for setting, has_a, needs_a, loss in (
        ("Motor Current Max", limits.driving_a, motor_a, "torque"),
        ("Motor Current Max Brake", limits.braking_a, motor_a, "braking"),
        ("Battery Current Max", limits.drawn_a, supply_a, "torque at speed"),
        ("Battery Current Max Regen", limits.returned_a, supply_a, "braking at speed"),
    ):
        if has_a < _ENOUGH * needs_a:
            yield (
                f"its {setting} allows {has_a:.3g} A, and full {loss} needs {needs_a:.3g} A. Raise "
                "that in VESC Tool if the motor and the supply can take it, or lower max_torque_n_m"
            )

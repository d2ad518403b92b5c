"""The last check before the actuators. It trusts neither the law nor the allocator."""

from typing import Final

from flightsw.flight.safety.faults import BAD_OUTPUT, Fault
from flightsw.parts.channel import SPEED_WHEEL, VOLTAGE_WHEEL
from flightsw.parts.rotor import Wheel
from flightsw.state import State
from flightsw.vehicle import Vehicle

_ROUNDING: Final = 1.0 + 1e-6


def check_outputs(vehicle: Vehicle, outputs: list[float], state: State) -> Fault | None:
    for i, channel in enumerate(vehicle.channels):
        value = outputs[i]
        if not channel.least <= value <= channel.high:  # NaN fails too
            return _refusal(vehicle, i, f"{value:g}, outside its limits")
        if i < len(vehicle.wheels) and (excess := _excess(vehicle.wheels[i], value, state, i)):
            return _refusal(vehicle, i, excess)
    return None


def _excess(wheel: Wheel, command: float, state: State, index: int) -> str:
    """What a command within the channel's limits may still ask too much of."""
    if wheel.kind == SPEED_WHEEL:
        return ""
    speed, doubt = state.wheel_speed_rad_s[index], state.wheel_doubt_rad_s[index]
    push = wheel.torque_n_m(command, speed) if wheel.kind == VOLTAGE_WHEEL else command
    fastest = speed + doubt if doubt * push > 0.0 else speed
    if abs(fastest) >= wheel.max_speed_rad_s and push * fastest > 0.0 and command != 0.0:
        return "more speed at its speed limit"
    most = wheel.max_torque_n_m
    if command != 0.0 and most < wheel.stall_torque_n_m and abs(push) > _ROUNDING * most:
        return f"{push:g} N·m, which is over its max_torque_n_m"
    return ""


def _refusal(vehicle: Vehicle, index: int, what: str) -> Fault:
    return Fault(BAD_OUTPUT, f"{vehicle.names[index]} was asked for {what}")

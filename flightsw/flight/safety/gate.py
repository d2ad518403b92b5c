"""The last check before the actuators. It trusts neither the law nor the allocator."""

from flightsw.flight.safety.faults import BAD_OUTPUT, Fault
from flightsw.state import State
from flightsw.vehicle import Vehicle


def check_outputs(vehicle: Vehicle, outputs: list[float], state: State) -> Fault | None:
    for i, channel in enumerate(vehicle.channels):
        value = outputs[i]
        if not channel.low <= value <= channel.high:  # NaN fails too
            return _refusal(vehicle, i, f"{value:g}, outside its limits")
        if i < len(vehicle.wheels):
            speed, doubt = state.wheel_speed_rad_s[i], state.wheel_doubt_rad_s[i]
            fastest = speed + doubt if doubt * value > 0.0 else speed
            if abs(fastest) >= channel.max_speed_rad_s and value * fastest > 0.0:
                return _refusal(vehicle, i, "more speed at its speed limit")
    return None


def _refusal(vehicle: Vehicle, index: int, what: str) -> Fault:
    return Fault(BAD_OUTPUT, f"{vehicle.names[index]} was asked for {what}")

"""How hard and for how long to nudge an actuator, so that the rig turns gently."""

from dataclasses import dataclass

import numpy as np

from flightsw.log.reader import Array
from flightsw.math.quaternion import IDENTITY
from flightsw.math.vector import ZERO, norm, vec3
from flightsw.parts.channel import SPEED_WHEEL
from flightsw.vehicle import Vehicle

PUSH_S = 0.2
_SHORTEST_S, _LONGEST_S = 0.06, 2.0
_LEAST_FELT_RAD_S = 0.005


@dataclass(frozen=True)
class Nudge:
    command: float
    length_s: float
    impulse_n_m_s: Array  # about the free axes


def size_nudge(vehicle: Vehicle, index: int, expected_n_m: Array, most_rad_s: float) -> Nudge:
    """It takes at most half the actuator's range, unless that is very faint.

    A command of zero says that no nudge would show.
    """
    channel, torque = vehicle.channels[index], expected_n_m * vehicle.mount.mask
    per_impulse = norm(vehicle.mobility.accel_rad_s2(IDENTITY, ZERO, vec3(torque)))
    enough = most_rad_s / (per_impulse + 1e-30)  # of the command, times its length
    if channel.is_pulse:
        length_s = min(channel.high, PUSH_S, enough)
        return Nudge(length_s, length_s, length_s * torque)
    if index >= len(vehicle.wheels):
        share, length_s = (1.0, _LONGEST_S) if any(channel.dipole_a_m2) else (0.5, PUSH_S)
        command = min(share * channel.high, enough / length_s)
        # A fan with no arm has only its reaction, and its own rotor's spin-up would hide that.
        is_hidden = any(channel.spin) and not np.cross(torque, channel.spin).round(9).any()
        if is_hidden or command * length_s * per_impulse < _LEAST_FELT_RAD_S:
            command = 0.0
        return Nudge(command, length_s, command * length_s * torque)
    # A short, hard push gets a wheel past its dead band and its friction.
    wheel, per_n_m = vehicle.wheels[index], norm(channel.torque_n_m)
    shortest_s = min(max(_SHORTEST_S, 3 * vehicle.period_s), PUSH_S)
    impulse_n_m_s = min(enough * per_n_m, 0.5 * wheel.max_torque_n_m * PUSH_S)
    length_s = max(impulse_n_m_s / (0.5 * wheel.max_torque_n_m), shortest_s)
    if wheel.kind == SPEED_WHEEL:
        speed_rad_s = min(impulse_n_m_s / wheel.inertia_kg_m2, 0.5 * channel.high)
        return Nudge(speed_rad_s, PUSH_S, impulse_n_m_s * torque / per_n_m)
    command = wheel.command(impulse_n_m_s / length_s, 0.0, 0.0, length_s)
    if abs(wheel.torque_n_m(command, 0.0)) <= wheel.coulomb_n_m:  # it would not even start
        command = 0.0
    return Nudge(command, length_s, impulse_n_m_s * torque / per_n_m)

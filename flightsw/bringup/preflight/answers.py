"""Finds what each actuator did to the rig, from a run of nudges.

A slow motor is still pushing when the next nudge starts, and gravity acts all the while. So all
the nudges are fitted together, along with the lag, the swing, the drag and any steady torque.
"""

from dataclasses import dataclass

import numpy as np

from flightsw.log.reader import Array
from flightsw.math.quaternion import unrotate
from flightsw.math.vector import Z_AXIS, clamp
from flightsw.parts.channel import SPEED_WHEEL
from flightsw.parts.rotor import Wheel
from flightsw.state import State
from flightsw.vehicle import Vehicle

_STEP_S, _BIN = 0.005, 10  # steps
_LAGS_S = (0.002, 0.01, 0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.2, 0.3)
_DEAD_TIMES_S = (0.0, 0.01, 0.02, 0.04, 0.07)


class Trace:
    def __init__(self, vehicle: Vehicle, state: State, level: float) -> None:
        """The level is the share of their idle at which run those that others need."""
        self.vehicle = vehicle
        self.expected_n_m = np.array(  # by channel, for a command of 1
            [
                np.cross(c.dipole_a_m2, state.field_t)
                + np.array(c.torque_n_m) * (level if c.needs_idle else 1.0)
                for c in vehicle.channels
            ]
        )
        self.rows: list[list[float]] = []

    def add(self, time_ns: int, state: State, outputs: list[float]) -> None:
        motion = [*state.rate_rad_s, *unrotate(state.q, Z_AXIS), *state.wheel_speed_rad_s]
        self.rows.append([1e-9 * time_ns, *motion, *outputs])


@dataclass(frozen=True)
class Answers:
    torques_n_m: dict[int, Array]  # by channel: on the body, for each unit of its effort
    tachometers: dict[int, float]  # by rotor: what it read, as a share of what it should
    lag_s: float


def find_answers(trace: Trace, nudged: list[int]) -> Answers:
    """A wheel's effort is the net torque that its model gives. Any other's is its command."""
    vehicle, rows = trace.vehicle, np.array(trace.rows)
    count, time_s = len(vehicle.wheels), np.arange(rows[0, 0], rows[-1, 0], _STEP_S)
    motion = np.column_stack([np.interp(time_s, rows[:, 0], c) for c in rows.T[1 : 7 + count]])
    rate, down, speeds = np.split(motion, [3, 6], axis=1)
    axes = np.array([wheel.axis for wheel in vehicle.wheels]).reshape(-1, 3)
    spun = (speeds + rate @ axes.T) * [wheel.inertia_kg_m2 for wheel in vehicle.wheels]
    momentum = rate @ vehicle.free_inertia_kg_m2
    turned = _integral(np.cross(rate, momentum + spun @ axes + vehicle.fixed_momentum_n_m_s))
    gained = _changes((momentum + turned) * vehicle.mount.mask)
    others = _changes(_integral(np.column_stack([np.ones(len(time_s)), down[:, :2]])))
    drags = _changes(_integral(rate))
    efforts = {
        i: effort
        for i, column in enumerate(rows.T[7 + count :])
        if np.ptp(effort := _effort(vehicle, i, time_s, rows[:, 0], column))
    }

    def fit(lag_s: float, dead_s: float) -> tuple[float, float, Array, Array]:
        impulses, spin = _impulses(vehicle, efforts, lag_s, dead_s)
        shared = np.column_stack([impulses, others])
        terms = [np.column_stack([shared, drags[:, axis], spin[:, axis]]) for axis in range(3)]
        found = np.array([_solve(terms[axis], gained[:, axis]) for axis in range(3)])
        left = sum(np.sum((terms[axis] @ found[axis] - gained[:, axis]) ** 2) for axis in range(3))
        return float(left), lag_s + dead_s, found, impulses

    fits = (fit(lag_s, dead_s) for lag_s in _LAGS_S for dead_s in _DEAD_TIMES_S)
    _, lag_s, found, impulses = min(fits, key=lambda each: each[0])
    places = {index: list(efforts).index(index) for index in nudged}
    read = np.linalg.lstsq(impulses, _changes(spun), rcond=None)[0]
    return Answers(
        {index: found[:, place] for index, place in places.items()},
        {index: float(read[place, index]) for index, place in places.items() if index < count},
        lag_s,
    )


def _effort(vehicle: Vehicle, index: int, time_s: Array, ticks_s: Array, told: Array) -> Array:
    if vehicle.channels[index].is_pulse:
        pulses = zip(ticks_s[told > 0], told[told > 0], strict=True)
        ends = [np.clip(time_s + _STEP_S - start_s, 0, length_s) for start_s, length_s in pulses]
        return np.diff(sum(ends, np.zeros(len(time_s))), prepend=0) / _STEP_S
    held = told[np.searchsorted(ticks_s, time_s + _STEP_S / 2) - 1]
    return _net_n_m(vehicle.wheels[index], held) if index < len(vehicle.wheels) else held


def _net_n_m(wheel: Wheel, commands: Array) -> Array:
    """By the model alone, since the tachometer is on trial too."""
    speed_rad_s, torques, per_n_m = 0.0, [], _STEP_S / wheel.inertia_kg_m2
    for command in commands.tolist():
        if wheel.kind == SPEED_WHEEL:
            wanted_n_m = (wheel.past_dead_band(command) - speed_rad_s) / per_n_m
            net_n_m = clamp(wanted_n_m, -wheel.max_torque_n_m, wheel.max_torque_n_m)
        else:
            net_n_m = wheel.torque_n_m(command, speed_rad_s) - wheel.viscous_n_m_s * speed_rad_s
            stopping_n_m = net_n_m + speed_rad_s / per_n_m
            net_n_m -= clamp(stopping_n_m, -wheel.coulomb_n_m, wheel.coulomb_n_m)
            net_n_m /= 1 + wheel.back_emf_n_m_s * per_n_m
        speed_rad_s += per_n_m * net_n_m
        torques.append(net_n_m)
    return np.array(torques)


def _impulses(
    vehicle: Vehicle, efforts: dict[int, Array], lag_s: float, dead_s: float
) -> tuple[Array, Array]:
    """Each channel's, and what the fans' own rotors take from the body, to some scale."""
    columns, spin = [], np.zeros((1, 3))
    for index, effort in efforts.items():
        if any(axis := vehicle.channels[index].spin):  # its speed lags, and thrust is the square
            speed = _lagged(np.sqrt(effort), lag_s, dead_s)
            spin = spin + np.outer(speed, axis)
            columns.append(speed**2 - effort[0])
        else:
            columns.append(_lagged(effort, lag_s, dead_s) - effort[0])
    impulses = _integral(np.column_stack(columns))
    return _changes(impulses), _changes(np.broadcast_to(spin, (len(impulses), 3)))


def _lagged(values: Array, lag_s: float, dead_s: float) -> Array:
    fading = np.exp(-_STEP_S * np.arange(round(6 * lag_s / _STEP_S) + 1) / lag_s)
    response = np.concatenate([np.zeros(round(dead_s / _STEP_S)), fading / fading.sum()])
    return np.asarray(values[0] + np.convolve(values - values[0], response)[: len(values)])


def _integral(values: Array) -> Array:
    return np.asarray(_STEP_S * (np.cumsum(values, axis=0) - values))


def _changes(values: Array) -> Array:
    """From the mean of one short stretch to that of the next but one."""
    count = len(values) // _BIN
    means = values[: _BIN * count].reshape(count, _BIN, values.shape[1]).mean(axis=1)
    return np.asarray(means[2:] - means[:-2])


def _solve(terms: Array, wanted: Array) -> Array:
    sizes = np.linalg.norm(terms, axis=0) + 1e-30
    return np.asarray(np.linalg.lstsq(terms / sizes, wanted, rcond=1e-6)[0] / sizes)

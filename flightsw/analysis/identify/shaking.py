"""A rig that balances on its wheels cannot hold a tilt, so it is shaken by torques instead."""

from itertools import cycle

import numpy as np

from flightsw.config.settings import Config
from flightsw.flight.orders import Push
from flightsw.math.quaternion import unrotate
from flightsw.math.vector import Z_AXIS, Vec3
from flightsw.runtime.loop.loop import Loop
from flightsw.vehicle import Vehicle

# For x and for y, how long each push lasts. It is followed by one as long the other way. Inertia
# and gravity can be told apart only at several frequencies.
_LENGTHS_S = [(0.15, 0.4, 0.22, 0.6), (0.5, 0.18, 0.33, 0.26)]
_SETTLING_S, _ROUND_S = 2.0, 1.4
_FIRST_SHARE, _MOST_SHARE = 0.02, 0.25  # of the weakest wheel's torque
_MOST_SWING_DEG = 5.0  # from side to side


class Shaker:
    """The pushes start faint, and grow while the swing is small and the wheels have room."""

    def __init__(self, config: Config, vehicle: Vehicle) -> None:
        self._mask = np.array(vehicle.mount.mask[:2])
        self._full_n_m = min(wheel.max_torque_n_m for wheel in vehicle.reaction_wheels)
        self._most_rad = np.radians(min(_MOST_SWING_DEG, config.safety.max_tilt_deg / 4))
        self._share = _FIRST_SHARE
        self._lengths_s = [cycle(np.repeat(lengths, 2).tolist()) for lengths in _LENGTHS_S]
        self._signs, self._due_s = np.ones(2), np.full(2, _SETTLING_S)
        self._time_s, self._round_ends_s = 0.0, _SETTLING_S + _ROUND_S
        self._downs: list[Vec3] = []
        self._is_tight = False

    def step(self, loop: Loop) -> None:
        self._time_s += loop.tick.senses.dt_s
        if self._time_s < _SETTLING_S:
            return
        self._watch(loop)
        if (due := np.flatnonzero(self._due_s <= self._time_s)).size:
            self._signs[due] *= -1
            self._due_s[due] = [self._time_s + next(self._lengths_s[axis]) for axis in due]
            x, y = (self._share * self._full_n_m * self._signs * self._mask).tolist()
            loop.orders.append(Push((x, y, 0.0)))

    def _watch(self, loop: Loop) -> None:
        state = loop.tick.state
        self._downs.append(unrotate(state.q, Z_AXIS))
        speeds = zip(state.wheel_speed_rad_s, loop.tick.vehicle.reaction_wheels, strict=False)
        self._is_tight |= state.is_saturated() or any(
            abs(speed) > 0.3 * wheel.max_speed_rad_s for speed, wheel in speeds
        )
        if self._time_s < self._round_ends_s:
            return
        swing = np.ptp(self._downs, axis=0).max() / self._most_rad
        factor = 0.7 if self._is_tight or swing > 1 else 1.5 if swing < 0.6 else 1.0
        self._share = min(factor * self._share, _MOST_SHARE)
        self._downs, self._is_tight, self._round_ends_s = [], False, self._time_s + _ROUND_S

"""A dipole m gives the torque m × B, so m = B × τ / |B|² gives the part of τ that is across B.

The coils swamp the magnetometer. After `on_s` they rest until it has given a sound reading, and
they push harder meanwhile, so that the mean torque is what was asked for.
"""

from typing import Final

from flightsw.math.vector import ZERO, Vec3, add_scaled, cross, norm, scale
from flightsw.parts.channel import MAGNETORQUER
from flightsw.parts.drive import Drive
from flightsw.parts.mixer import Effector, Mixer
from flightsw.state import State
from flightsw.vehicle import Vehicle

_LEAST_FIELD_T: Final = 1e-6
_LEAST_DIPOLE: Final = 1e-6  # as a share of the most: less is rounding, and not worth a blind time


class Coil(Effector):
    """What the mixer takes for its torque is its dipole, for an effort of 1 A·m²."""


class CoilsDrive(Drive):
    def __init__(self, vehicle: Vehicle, coils: list[Coil], on_s: float, settle_s: float) -> None:
        super().__init__()
        self.offers = "field"
        self._mixer = Mixer(list(coils), True)
        self._first_channel = vehicle.first_channel(MAGNETORQUER)
        self._least_a_m2 = _LEAST_DIPOLE * min([coil.high for coil in coils])
        self._mount = vehicle.mount
        self._on_s = on_s
        self._boost = (on_s + settle_s) / on_s

    def allocate(self, wanted: Vec3, state: State, dt_s: float, outputs: list[float]) -> Vec3:
        field_t, dipole = state.field_t, ZERO
        # An axle takes the rest of the torque, so there only the field across it counts.
        useful_t = norm(cross(field_t, self._mount.inner) if self._mount.count == 1 else field_t)
        if state.time_s - state.field_time_s < self._on_s and useful_t > _LEAST_FIELD_T:
            dipole = scale(self._boost / (useful_t * useful_t), cross(field_t, wanted))
        is_saturated = self._mixer.mix(dipole if norm(dipole) > self._least_a_m2 else ZERO)
        torque = self._command(state, outputs)
        self.shortfall_n_m = add_scaled(wanted, -1 / self._boost, torque) if is_saturated else ZERO
        return torque

    def obey(self, efforts: list[float], state: State, dt_s: float, outputs: list[float]) -> Vec3:
        is_resting = state.time_s - state.field_time_s >= self._on_s
        self._mixer.take([0.0] * len(efforts) if is_resting else efforts)
        return self._command(state, outputs)

    def _command(self, state: State, outputs: list[float]) -> Vec3:
        for i, coil in enumerate(self._mixer.effectors):
            outputs[self._first_channel + i] = coil.effort
        torque = cross(self._mixer.torque(), state.field_t)
        self.outside_n_m = self._mount.effective(state.q, torque)
        return self.outside_n_m

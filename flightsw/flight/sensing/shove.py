"""With no gyro: how far the commands should have turned the body since its reading changed."""

from typing import Final

from flightsw.flight.sensing.witness import Witness
from flightsw.math.quaternion import unrotate
from flightsw.math.vector import Z_AXIS, ZERO, Vec3, add_scaled, dot, norm, scale, sub

_MEMORY_S: Final = 2.0  # a steady torque may only be holding a load
_FRICTION_RAD_S2: Final = 0.1  # that bearings may take without turning
_CHANGES: Final = 20  # until it has seen so many, a tilted rig may be lying on its stop
_LEVEL_COSINE: Final = 0.995


class Shove:
    def __init__(self) -> None:
        self.turned_rad: Vec3 = ZERO
        self._rate_rad_s: Vec3 = ZERO
        self._steady_rad_s2: Vec3 = ZERO
        self._changes = 0

    def add(self, witness: Witness, has_changed: bool, gap_s: float) -> None:
        extra = sub(witness.commanded_accel_rad_s2(), self._steady_rad_s2)
        self._changes = self._changes + int(has_changed) if witness.is_steered else 0
        if has_changed or not witness.is_steered:
            share = gap_s / (_MEMORY_S + gap_s) if self._changes > _CHANGES else 1.0
            self._steady_rad_s2 = add_scaled(self._steady_rad_s2, share, extra)
            self.turned_rad = self._rate_rad_s = ZERO
            return
        down = unrotate(witness.q, Z_AXIS)
        if self._changes < _CHANGES and down[2] < _LEVEL_COSINE:
            extra = scale(dot(extra, down), down)
        if (size := norm(extra)) > _FRICTION_RAD_S2:
            extra = scale(1.0 - _FRICTION_RAD_S2 / size, extra)
            self._rate_rad_s = add_scaled(self._rate_rad_s, gap_s, extra)
            self.turned_rad = add_scaled(self.turned_rad, gap_s, self._rate_rad_s)

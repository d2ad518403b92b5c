"""A wheel or a flywheel, as the controller believes it to be."""

from typing import Final

from flightsw.math.vector import Vec3, clamp, scale, unit
from flightsw.parts.channel import Channel

# Near rest a tachometer cannot tell the direction, so dry friction is faded in over this speed.
_DRY_FRICTION_BAND_RAD_S: Final = 2.0


class Wheel:
    def __init__(
        self,
        axis: Vec3,
        inertia_kg_m2: float,
        max_torque_n_m: float,
        max_speed_rad_s: float,
        viscous_n_m_s: float,
        coulomb_n_m: float,
    ) -> None:
        self.axis = unit(axis)
        self.inertia_kg_m2 = inertia_kg_m2
        self.max_torque_n_m = max_torque_n_m
        self.max_speed_rad_s = max_speed_rad_s
        self.viscous_n_m_s = viscous_n_m_s
        self.coulomb_n_m = coulomb_n_m
        self.set_speed_rad_s = 0.0  # at which it is meant to be held

    def friction_n_m(self, speed_rad_s: float) -> float:
        direction = clamp(speed_rad_s / _DRY_FRICTION_BAND_RAD_S, -1.0, 1.0)
        return self.viscous_n_m_s * speed_rad_s + self.coulomb_n_m * direction

    def channel(self, kind: int) -> Channel:
        channel = Channel(kind, -self.max_torque_n_m, self.max_torque_n_m, self.max_speed_rad_s)
        channel.torque_n_m = scale(-1.0, self.axis)
        return channel

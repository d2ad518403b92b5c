"""The rig's angular momentum, less all that the commands account for."""

from flightsw.math.vector import ZERO, Vec3, add, add_scaled, apply, cross, sub
from flightsw.state import State
from flightsw.vehicle import Vehicle


class Balance:
    """Its change over any time is the impulse of disturbances and of faults."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._inertia_kg_m2 = vehicle.inertia_kg_m2
        self._turned_n_m_s: Vec3 = ZERO
        self._momentum_n_m_s: Vec3 = ZERO

    def update(self, state: State, dt_s: float) -> None:
        rate = state.rate_rad_s
        self._momentum_n_m_s = add(apply(self._inertia_kg_m2, rate), state.stored_momentum_n_m_s)
        self._turned_n_m_s = add_scaled(self._turned_n_m_s, dt_s, cross(rate, self._momentum_n_m_s))

    def unexplained_n_m_s(self, commanded_n_m_s: Vec3) -> Vec3:
        return sub(add(self._momentum_n_m_s, self._turned_n_m_s), commanded_n_m_s)

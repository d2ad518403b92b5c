"""Asks the rig's parts for a torque, and says what they will give."""

from typing import Final

from flightsw.config.settings import Config
from flightsw.math.vector import ZERO, Vec3, add, scale, sub
from flightsw.parts.drive import Drive
from flightsw.parts.part import parts_of
from flightsw.state import State
from flightsw.vehicle import Vehicle

# Far past any limit that a configuration can hold, and far from overflow.
_LARGEST_DEMAND_N_M: Final = 1e15


class Allocator:
    """The first part that steers does so, with any second one as its helper."""

    def __init__(self, config: Config, vehicle: Vehicle, events: list[str]) -> None:
        parts = parts_of(config)
        self.drives: list[Drive] = [part.drive(config, vehicle, events) for part in parts]
        self.torque_n_m: Vec3 = ZERO
        self.shortfall_n_m: Vec3 = ZERO
        self._mount = vehicle.mount
        self._unsteered = [self.drives[i] for i, part in enumerate(parts) if not part.STEERS]
        self._steering = [drive for drive in self.drives if drive not in self._unsteered]
        self._main, self._others = self._steering[0], self._unsteered
        self._needs: list[str] = []
        self.serve([])

    def serve(self, needs: list[str]) -> None:
        """A law that needs what the helper offers has it alone, and the first part idles."""
        if needs is self._needs:
            return
        self._needs, first, last = needs, self._steering[0], self._steering[-1]
        is_alone = last is not first and last.offers in needs
        first.helper = None if is_alone or last is first else last
        self._main = last if is_alone else first
        self._others = [*self._unsteered, first] if is_alone else self._unsteered

    def account(self, time_s: float, dt_s: float) -> None:
        for drive in self.drives:
            drive.account(time_s, dt_s)

    def allocate(self, demand: Vec3, state: State, dt_s: float, outputs: list[float]) -> None:
        largest = max(abs(demand[0]), max(abs(demand[1]), abs(demand[2])))
        if largest > _LARGEST_DEMAND_N_M:
            demand = scale(_LARGEST_DEMAND_N_M / largest, demand)
        unasked: Vec3 = ZERO
        for i, drive in enumerate(self._others):
            torque = drive.allocate(ZERO, state, dt_s, outputs)
            unasked = add(unasked, torque) if i else torque
        self.torque_n_m = add(
            self._main.allocate(
                self._mount.effective(state.q, sub(demand, unasked)), state, dt_s, outputs
            ),
            unasked,
        )
        self.shortfall_n_m = self._main.shortfall_n_m

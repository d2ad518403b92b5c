"""Asks the rig's parts for a torque, and says what they will give."""

from typing import Final

from flightsw.config.settings import Config
from flightsw.flight.allocation.user import UserAllocator
from flightsw.flight.safety.faults import Fault
from flightsw.math.vector import X_AXIS, Y_AXIS, Z_AXIS, ZERO, Vec3, add, dot, norm, scale, sub
from flightsw.parts.drive import Drive
from flightsw.parts.part import parts_of
from flightsw.state import State, resting_state
from flightsw.vehicle import Vehicle

# Far past any limit that a configuration can hold, and far from overflow.
_LARGEST_DEMAND_N_M: Final = 1e15
# A user's allocator that is out by less than this share of the demand is not saturated.
_USERS_SLACK: Final = 0.05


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
        self.users: UserAllocator | None = None
        self._effort_counts = [len(part.channels()) for part in parts if part.STEERS]
        self._faint_n_m = 0.02 * max([e.high * norm(e.torque_n_m) for e in vehicle.efforts])

    def serve(self, needs: list[str]) -> None:
        """A law that needs what the helper offers has it alone, and the first part idles."""
        if needs is self._needs:
            return
        self._needs, first, last = needs, self._steering[0], self._steering[-1]
        is_alone = last is not first and last.offers in needs
        first.helper = None if is_alone or last is first else last
        self._main = last if is_alone else first
        self._others = [*self._unsteered, first] if is_alone else self._unsteered

    def power_w(self, state: State) -> float:
        """Of the parts that steer."""
        total_w = 0.0
        for drive in self._steering:
            total_w += drive.power_w(state)
        return total_w

    def account(self, time_s: float, dt_s: float) -> None:
        for drive in self.drives:
            drive.account(time_s, dt_s)

    def allocate(
        self, demand: Vec3, state: State, dt_s: float, outputs: list[float]
    ) -> Fault | None:
        largest = max(abs(demand[0]), max(abs(demand[1]), abs(demand[2])))
        if largest > _LARGEST_DEMAND_N_M:
            demand = scale(_LARGEST_DEMAND_N_M / largest, demand)
        unasked: Vec3 = ZERO
        for i, drive in enumerate(self._others if self.users is None else self._unsteered):
            torque = drive.allocate(ZERO, state, dt_s, outputs)
            unasked = add(unasked, torque) if i else torque
        wanted = self._mount.effective(state.q, sub(demand, unasked))
        if self.users is None:
            given = self._main.allocate(wanted, state, dt_s, outputs)
            self.shortfall_n_m = self._main.shortfall_n_m
        elif fault := self.users.ask(wanted, state, dt_s):
            return fault
        else:
            given = self._obey(self.users.efforts, wanted, state, dt_s, outputs)
        self.torque_n_m = add(given, unasked)
        return None

    def _obey(
        self, efforts: list[float], wanted: Vec3, state: State, dt_s: float, outputs: list[float]
    ) -> Vec3:
        given, first = ZERO, 0
        for i, drive in enumerate(self._steering):
            own = efforts[first : first + self._effort_counts[i]]
            given, first = add(given, drive.obey(own, state, dt_s, outputs)), first + len(own)
        lacking = self._mount.effective(state.q, sub(wanted, given))
        is_short = norm(lacking) > _USERS_SLACK * norm(wanted) + self._faint_n_m
        self.shortfall_n_m = lacking if is_short else ZERO
        return given


def tried_at_rest(config: Config, vehicle: Vehicle, demand: Vec3) -> Allocator:
    """A new allocator, once it has been asked for this torque on a rig at rest."""
    allocator = Allocator(config, vehicle, [])
    allocator.allocate(demand, resting_state(vehicle), 1.0, [0.0] * len(vehicle.channels))
    return allocator


def reach_n_m(config: Config) -> list[float]:
    """The most torque that the rig, at rest, can give both ways about each axis alone."""
    vehicle = Vehicle(config)
    plenty_n_m = 10.0 * sum([e.high * norm(e.torque_n_m) for e in vehicle.efforts])

    def given_n_m(axis: Vec3) -> float:
        allocator = tried_at_rest(config, vehicle, scale(plenty_n_m, axis))
        return max(dot(axis, allocator.torque_n_m), 0.0)

    return [min(given_n_m(a), given_n_m(scale(-1.0, a))) for a in [X_AXIS, Y_AXIS, Z_AXIS]]

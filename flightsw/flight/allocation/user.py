"""A user's allocator. Each part still holds its own actuators to their limits."""

from typing import Any

from flightsw.flight.safety.faults import ALLOCATOR_FAILED, Fault, users_fault
from flightsw.guard.calls import STEP_LIMIT_S, call
from flightsw.laws.answers import numbers
from flightsw.laws.kit import Kit
from flightsw.math.vector import Vec3
from flightsw.state import State
from flightsw.vehicle import Vehicle


class UserAllocator:
    def __init__(self, kit: Kit, vehicle: Vehicle) -> None:
        self._kit = kit
        self._code: Any = kit.build()
        self._state = State(vehicle)
        names = [effort.name for effort in vehicle.efforts]
        self._meaning = f"a number for each of {', '.join(names)}"
        self.efforts = [0.0] * len(names)

    def ask(self, torque_n_m: Vec3, state: State, dt_s: float) -> Fault | None:
        self._state.copy_from(state)
        try:
            call(self._kit.title, STEP_LIMIT_S, UserAllocator._step, self, torque_n_m, dt_s)
        except (Exception, SystemExit) as error:
            had = [f"torque_n_m = {torque_n_m}", *state.describe()]
            return users_fault(ALLOCATOR_FAILED, self._kit.name, error, had)
        return None

    def _step(self, torque_n_m: Vec3, dt_s: float) -> None:
        answer = self._code.step(torque_n_m, self._state, dt_s)
        self.efforts = numbers(answer, len(self.efforts), self._meaning)

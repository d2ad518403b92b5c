"""Chooses the valves that give a torque with no net force, and of those the cheapest."""

from typing import Final

from flightsw.math.mount import Mount
from flightsw.math.simplex import Variable, maximise
from flightsw.math.vector import X_AXIS, Y_AXIS, Z_AXIS, ZERO, Vec3, dot, listed, norm, scale
from flightsw.parts.mixer import Effector, Mixer

# What a unit of each is worth, where the thirstiest valve costs 1.
_TORQUE_WORTH: Final = 1e5
_FORCE_WORTH: Final = 30.0
_AXES: Final = {"x": X_AXIS, "y": Y_AXIS, "z": Z_AXIS}


class Valve(Effector):
    """The effort is the share of a frame for which it should be open."""

    def __init__(self, torque_n_m: Vec3, force_n: Vec3, flow_kg_s: float) -> None:
        super().__init__(torque_n_m, 0.0, 1.0)
        self.force_n = force_n
        self.flow_kg_s = flow_kg_s
        self.forced_effort = -1.0  # in a trial, in place of the mixer's; else negative
        self.column: list[float] = []  # its torque and force, scaled for the linear program
        self.variable = Variable([0.0] * 6, 0.0, 0.0, 1.0, 0.0)
        self.closes_s = -1e9
        self.owed_s = 0.0  # to a user's allocator
        self.open_s = 0.0  # in all, up to the last tick


class Couples:
    """Where some turn cannot be had without a net force, that force is kept to the least."""

    def __init__(self, valves: list[Valve], mount: Mount) -> None:
        self._valves = valves
        self.mixer = Mixer(list(valves), True, mount)
        self._most_n_m = max([norm(valve.torque) for valve in valves]) or 1.0
        self._most_n = max([norm(valve.force_n) for valve in valves])
        self._most_kg_s = max([valve.flow_kg_s for valve in valves])
        for valve in valves:
            valve.column = self._column(valve.torque, valve.force_n)
        self.pushing_axes: list[str] = []  # those about which a turn needs a net force
        self.regroup()

    def regroup(self) -> None:
        self.mixer.share_out()
        self.pushing_axes = [
            name
            for name, axis in _AXES.items()
            if self._needs_force(axis) or self._needs_force(scale(-1.0, axis))
        ]

    def mix(self, torque_n_m: Vec3, force_n: Vec3) -> float:
        """Sets the efforts, and returns the fraction of the torque that they give."""
        for valve in self._valves:
            valve.effort = dot(valve.share, torque_n_m)
        return self._solve(self.mixer.torque(), force_n, bool(self.pushing_axes))

    def _needs_force(self, axis: Vec3) -> bool:
        slight = scale(1e-3 * self._most_n_m, axis)
        return self._solve(slight, ZERO, True) > self._solve(slight, ZERO, False) + 0.5

    def _solve(self, torque_n_m: Vec3, force_n: Vec3, may_push: bool) -> float:
        used = [valve for valve in self._valves if valve.in_use]
        for valve in used:
            valve.variable.refill(valve.column, 0.0, -valve.flow_kg_s / self._most_kg_s)
        turn = _demand(self._column(torque_n_m, ZERO), _TORQUE_WORTH)
        pushes = [_demand(self._column(ZERO, force_n), _FORCE_WORTH)]
        for row in range(3, 6 if may_push else 3):
            for sign in (1.0, -1.0):
                column = [sign * float(i == row) for i in range(6)]
                pushes.append(Variable(column, 0.0, 0.0, float(len(used)), -_FORCE_WORTH))
        variables = [turn]
        for valve in used:
            variables.append(valve.variable)
        maximise(variables + pushes)
        for valve in self._valves:
            valve.effort = valve.variable.value if valve.in_use else 0.0
        return turn.value / turn.high if turn.high > 0.0 else 1.0

    def _column(self, torque_n_m: Vec3, force_n: Vec3) -> list[float]:
        torque, force = scale(1.0 / self._most_n_m, torque_n_m), scale(1.0 / self._most_n, force_n)
        return listed(torque) + listed(force)


def _demand(wanted: list[float], worth: float) -> Variable:
    """Its value is how much of what is wanted gets given."""
    size = max([abs(part) for part in wanted])
    if size < 1e-12:
        return Variable([0.0] * 6, 0.0, 0.0, 0.0, 0.0)
    return Variable([-part / size for part in wanted], 0.0, 0.0, size, worth)

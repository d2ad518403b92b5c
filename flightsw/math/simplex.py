"""A small linear program, for when the least-squares answer runs into a limit."""

import math
from typing import Final

from librt.vecs import vec

_TINY: Final = 1e-9
_ROUNDING: Final = 1e-12


class Variable:
    def __init__(
        self, column: list[float], value: float, low: float, high: float, worth: float
    ) -> None:
        self.column = vec[float]([0.0] * len(column))  # a list would box each number
        self.value = 0.0
        self.low = low
        self.high = high
        self.worth = 0.0  # per unit; while solving, net of what must move with it
        self.refill(column, value, worth)

    def refill(self, column: list[float], value: float, worth: float) -> None:
        """For another solve, which is quicker than making a new one."""
        own = self.column
        for i in range(len(column)):
            own[i] = column[i]
        self.value, self.worth = value, worth


def maximise(variables: list[Variable]) -> None:
    """Raises Σ worth·value as far as the bounds allow, and keeps Σ column·value as it is.

    This is the simplex method from any point within the bounds. Every step stays within them, so
    the limit on steps is safe. Columns should be near 1 in size. They and `worth` are used up.
    """
    _climb(variables, [held()] * len(variables[0].column))


def minimise_in_turn(
    variables: list[Variable], basis: list[Variable], aims: list[list[Variable]]
) -> None:
    """Lowers the sum of each aim's variables as far as it can without raising an earlier one.

    For each row, `basis` has a variable whose column is 1 there and 0 elsewhere, or else `held()`.
    """
    for aim in aims:
        if not at_their_least(aim, 0.0):
            _set_aim(variables, basis, aim)
            _climb(variables, basis)
        for each in aim:
            each.high = each.value


def _set_aim(variables: list[Variable], basis: list[Variable], aim: list[Variable]) -> None:
    for each in variables:
        each.worth = 0.0
    for each in aim:
        each.worth = -1.0
    for row in [row for row, basic in enumerate(basis) if basic.worth < 0.0]:
        for each in variables:
            each.worth += each.column[row]


def at_their_least(variables: list[Variable], tolerance: float) -> bool:
    return all(each.value <= each.low + tolerance for each in variables)


def held() -> Variable:
    """A placeholder that cannot move."""
    return Variable([], 0.0, 0.0, 0.0, 0.0)


def _climb(variables: list[Variable], basis: list[Variable]) -> None:
    for _ in range(10 * (len(basis) + len(variables))):
        mover = _most_promising(variables)
        if mover is None:
            break
        row = _move(mover, basis)
        if row >= 0:
            basis[row] = mover
            _pivot(variables, mover, row)


def _most_promising(variables: list[Variable]) -> Variable | None:
    """The first of equals, so that rounding cannot make a symmetric rig flit between answers."""
    best: Variable | None = None
    most = 0.0
    for each in variables:
        room = each.high - each.value if each.worth > 0.0 else each.value - each.low
        if abs(each.worth) > most + _TINY and room > _ROUNDING:
            best, most = each, abs(each.worth)
    return best


def _move(mover: Variable, basis: list[Variable]) -> int:
    """Moves until a bound is met. Returns the row of the variable that met it; −1 is its own."""
    sign = math.copysign(1.0, mover.worth)
    step = mover.high - mover.value if sign > 0.0 else mover.value - mover.low
    blocking, firmest = -1, 0.0
    for row, each in enumerate(basis):
        slope = -sign * mover.column[row]
        if abs(slope) > _TINY:
            room = max(((each.high if slope > 0.0 else each.low) - each.value) / slope, 0.0)
            is_tie = blocking >= 0 and abs(room - step) <= _ROUNDING
            if abs(slope) > firmest + _TINY if is_tie else room < step:
                blocking, firmest = row, abs(slope)
            step = min(step, room)
    for row, each in enumerate(basis):
        each.value = min(max(each.value - sign * step * mover.column[row], each.low), each.high)
    if blocking < 0:
        mover.value = mover.high if sign > 0.0 else mover.low
    else:
        mover.value += sign * step
    return blocking


def _pivot(variables: list[Variable], mover: Variable, row: int) -> None:
    pivot, worth = mover.column[:], mover.worth
    for each in variables:
        column = each.column
        ratio = column[row] / pivot[row]
        if ratio != 0.0:
            for i in range(len(pivot)):
                column[i] -= ratio * pivot[i]
            column[row] = ratio
            each.worth -= ratio * worth

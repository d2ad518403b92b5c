"""What to give up when least squares passes a limit: a linear program, one aim after another."""

import math
from typing import Final

from flightsw.math.simplex import Variable, at_their_least, held, minimise_in_turn
from flightsw.parts.fans.duct import Duct, Effort

# The rows of (force, torque), from the highest priority to the lowest.
TILT_ROWS: Final = [3, 4]
THRUST_ROW: Final = 2
YAW_ROW: Final = 5
SIDE_ROWS: Final = [0, 1]
_MET: Final = 1e-9


class Priorities:
    """Its rows are those of the demand, then each vane's travel and its fan's full thrust."""

    def __init__(self, ducts: list[Duct], matrix: list[list[float]], rows: list[int]) -> None:
        self.lacks_tilt = False
        self.lacks_yaw = False
        self._ducts = ducts
        self._rows = rows
        self._efforts: list[Effort] = [side for duct in ducts for side in duct.sides]
        self._efforts.extend(ducts)
        self._size = len(rows) + sum([len(duct.sides) + 1 for duct in ducts if duct.sides])
        self._matrix = matrix
        self._scales = [1.0 / (max([abs(x) for x in row]) or 1.0) for row in matrix]
        self._lifts = [self._demand_column(duct, 1.0) for duct in ducts]
        self._pushes: list[list[float]] = []  # for each vane, one way and then the other
        self._units = [self._unit(row, 1.0) for row in range(self._size)]
        self._negated = [self._unit(row, -1.0) for row in range(len(rows))]
        self._add_limits()

    def solve(self, demand: list[float], room: float) -> None:
        """The efforts come as least squares has them, with this share of the way in limits."""
        for effort in self._efforts:
            effort.n = effort.trim_n + room * (effort.n - effort.trim_n)
        basis: list[Variable] = []
        aims = self._misses(demand, basis)
        lifts: list[Variable] = []
        pushes: list[Variable] = []
        for duct in self._ducts:
            most_n = duct.fan.max_thrust_n
            lifts.append(Variable(self._lifts[duct.column], duct.n, duct.idle_n, most_n, 0.0))
            spare_n = most_n - duct.n
            for side in duct.sides:
                pushes.append(_at_least_zero(self._pushes[len(pushes)], side.n))
                pushes.append(_at_least_zero(self._pushes[len(pushes)], -side.n))
                travel_n = side.reach * duct.n - abs(side.n)
                basis.append(_at_least_zero(self._units[len(basis)], travel_n))
                spare_n -= duct.toll * abs(side.n)
            if duct.sides:
                basis.append(_at_least_zero(self._units[len(basis)], spare_n))
        misses = [miss for aim in aims for miss in aim]
        minimise_in_turn(lifts + pushes + misses + basis[len(self._rows) :], basis, aims)
        self.lacks_tilt = not at_their_least(aims[0], _MET)
        self.lacks_yaw = not at_their_least(aims[2], _MET)
        taken = 0
        for duct in self._ducts:
            duct.n = lifts[duct.column].value
            for side in duct.sides:
                side.n, taken = pushes[taken].value - pushes[taken + 1].value, taken + 2

    def _misses(self, demand: list[float], basis: list[Variable]) -> list[list[Variable]]:
        """By priority. Roll and pitch have one between them, so that their direction is kept."""
        aims: list[list[Variable]] = [[], [], [], []]
        tilt, squared = [0.0] * self._size, 0.0
        for i, row in enumerate(self._rows):
            entries, miss = self._matrix[row], demand[row]
            for effort in self._efforts:
                miss -= entries[effort.column] * effort.n
            miss *= self._scales[row]
            if row in TILT_ROWS:
                tilt[i], squared = miss, squared + miss * miss
                basis.append(held())
            else:
                basis.append(_at_least_zero(self._units[i], miss))
                aim = aims[1 if row == THRUST_ROW else 2 if row == YAW_ROW else 3]
                aim.extend([basis[i], _at_least_zero(self._negated[i], -miss)])
        if (size := math.sqrt(squared)) > _MET:
            aims[0].append(Variable([part / size for part in tilt], size, 0.0, size, 0.0))
        return aims

    def _add_limits(self) -> None:
        row = len(self._rows)
        for duct in self._ducts:
            lift, thrust_row = self._lifts[duct.column], row + len(duct.sides)
            for side in duct.sides:
                lift[row], lift[thrust_row] = -side.reach, 1.0
                for sign in (1.0, -1.0):
                    self._pushes.append(push := self._demand_column(side, sign))
                    push[row], push[thrust_row] = 1.0, duct.toll
                row += 1
            row += 1 if duct.sides else 0

    def _demand_column(self, effort: Effort, sign: float) -> list[float]:
        column = [sign * self._scales[row] * self._matrix[row][effort.column] for row in self._rows]
        return column + [0.0] * (self._size - len(column))

    def _unit(self, row: int, sign: float) -> list[float]:
        return [sign if i == row else 0.0 for i in range(self._size)]


def _at_least_zero(column: list[float], value: float) -> Variable:
    return Variable(column, max(value, 0.0), 0.0, math.inf, 0.0)

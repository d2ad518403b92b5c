"""Force and torque to fan thrusts and vane angles.

Each fan's thrust has a lift part and a side part, in which force and torque are linear.
"""

import math
from typing import Final

import numpy as np

from flightsw.math.simplex import Variable, maximise
from flightsw.math.vector import ZERO, Vec3, add, clamp, dot, listed, scale, vec3
from flightsw.parts.fans.fan import Fan

# Under saturation: which parts of (force, torque) are scaled together, and their priority.
_LIFT: Final = 1
_GROUPS: Final = [[3, 4], [2], [5], [0, 1]]  # roll and pitch, lift, yaw, side force
_PRIORITIES: Final = [1e6, 1e4, 1e2, 1.0]


class FanShare:
    def __init__(self, fan: Fan, lift_row: list[float], side_row: list[float]) -> None:
        self.fan = fan
        self.lift_n = 0.0
        self.side_n = 0.0
        self.sine = math.sin(fan.max_vane_rad)
        self.cosine = math.cos(fan.max_vane_rad)
        self._lift_from_force, self._lift_from_torque = vec3(lift_row[:3]), vec3(lift_row[3:])
        self._side_from_force, self._side_from_torque = vec3(side_row[:3]), vec3(side_row[3:])

    def take_share(self, force: Vec3, torque: Vec3) -> None:
        self.lift_n = dot(self._lift_from_force, force) + dot(self._lift_from_torque, torque)
        self.side_n = dot(self._side_from_force, force) + dot(self._side_from_torque, torque)

    def thrust_n(self) -> float:
        return math.sqrt(self.lift_n * self.lift_n + self.side_n * self.side_n)

    def blend(self) -> tuple[float, float]:
        """The thrust as so much straight ahead, and so much at full vane."""
        deflected = abs(self.side_n) / self.sine
        return self.lift_n - deflected * self.cosine, deflected


class FanAllocator:
    def __init__(self, fans: list[Fan], first_channel: int) -> None:
        count = len(fans)
        columns = [fan.wrench(1.0, 0.0) for fan in fans] + [fan.wrench(0.0, 1.0) for fan in fans]
        rows = np.linalg.pinv(np.array(columns).T).tolist()
        self._drives = [FanShare(fan, rows[i], rows[count + i]) for i, fan in enumerate(fans)]
        self._first_channel = first_channel
        self.force_n: Vec3 = ZERO
        self.torque_n_m: Vec3 = ZERO

    def allocate(self, force: Vec3, torque: Vec3, outputs: list[float]) -> bool:
        """Returns whether the torque fell short."""
        fractions: list[float] = []
        missed_n_m = 0.0  # of the fans' reaction, which follows the thrust and not just the lift
        for _ in range(8):
            aim = (torque[0], torque[1], torque[2] - missed_n_m)
            fractions = [] if self._least_squares_fits(force, aim) else self._prioritise(force, aim)
            before_n_m, missed_n_m = missed_n_m, 0.0
            for drive in self._drives:
                missed_n_m += drive.fan.reaction_m * (drive.thrust_n() - drive.lift_n)
            if abs(missed_n_m - before_n_m) < 1e-7 or (fractions and min(fractions) < 0.99):
                break
        self._set_outputs(outputs)
        return bool(fractions) and min(fractions[0], fractions[2]) < 1.0 - 1e-9

    def _least_squares_fits(self, force: Vec3, torque: Vec3) -> bool:
        for drive in self._drives:
            drive.take_share(force, torque)
            straight, deflected = drive.blend()
            if straight < 0.0 or straight + deflected > drive.fan.max_thrust_n:
                return False
        return True

    def _prioritise(self, force: Vec3, torque: Vec3) -> list[float]:
        """Solves for the most of each group, starting near the least-squares answer."""
        lift, rest = self._find_start(force, torque)
        wrench, count = listed(force) + listed(torque), len(self._drives)
        sizes = [math.sqrt(sum([wrench[i] * wrench[i] for i in group])) for group in _GROUPS]
        groups: list[Variable] = []
        for g, size in enumerate(sizes):
            column = [
                -wrench[i] / size if size > 0.0 and i in _GROUPS[g] else 0.0 for i in range(6)
            ]
            start = size * (lift if g == _LIFT else rest)
            groups.append(Variable(column + [0.0] * count, start, 0.0, size, _PRIORITIES[g]))
        # Roll and pitch may also call for more lift than was asked.
        surplus = Variable(
            [0.0, 0.0, 1.0] + [0.0] * (3 + count), 0.0, 0.0, 1e9, -_PRIORITIES[_LIFT]
        )
        parts = [self._thrust_parts(i) for i in range(count)]
        maximise([*groups, surplus] + [variable for fan_parts in parts for variable in fan_parts])
        for i, drive in enumerate(self._drives):
            straight, right, left = parts[i][0].value, parts[i][1].value, parts[i][2].value
            drive.lift_n = straight + (right + left) * drive.cosine
            drive.side_n = (right - left) * drive.sine
        return [groups[g].value / size if size > 0.0 else 1.0 for g, size in enumerate(sizes)]

    def _find_start(self, force: Vec3, torque: Vec3) -> tuple[float, float]:
        """Fractions of the lift, and of all the rest, at which least squares fits."""
        lift = rest = 1.0
        for _ in range(20):
            if self._least_squares_fits((0.0, 0.0, lift * force[2]), ZERO):
                break
            lift *= 0.7
        for _ in range(20):
            rest *= 0.8
            if self._least_squares_fits(
                (rest * force[0], rest * force[1], lift * force[2]), scale(rest, torque)
            ):
                return lift, rest
        self._least_squares_fits(ZERO, ZERO)
        return 0.0, 0.0

    def _thrust_parts(self, index: int) -> list[Variable]:
        """Straight, full right, full left and unused, which together make the fan's full thrust."""
        drive = self._drives[index]
        fan, most = drive.fan, drive.fan.max_thrust_n
        own_row = [1.0 if i == index else 0.0 for i in range(len(self._drives))]
        straight, deflected = drive.blend()
        right = deflected if drive.side_n > 0.0 else 0.0
        return [
            Variable(fan.wrench(1.0, 0.0) + own_row, straight, 0.0, most, 0.0),
            Variable(fan.wrench(drive.cosine, drive.sine) + own_row, right, 0.0, most, 0.0),
            Variable(
                fan.wrench(drive.cosine, -drive.sine) + own_row, deflected - right, 0.0, most, 0.0
            ),
            Variable([0.0] * 6 + own_row, most - straight - deflected, 0.0, most, 0.0),
        ]

    def _set_outputs(self, outputs: list[float]) -> None:
        self.force_n = self.torque_n_m = ZERO
        for i, drive in enumerate(self._drives):
            fan, thrust = drive.fan, drive.thrust_n()
            vane = math.atan2(drive.side_n, drive.lift_n) if thrust > 1e-9 else 0.0
            channel = self._first_channel + i
            outputs[channel] = min(thrust, fan.max_thrust_n)
            outputs[channel + len(self._drives)] = clamp(vane, -fan.max_vane_rad, fan.max_vane_rad)
            force = fan.force_n(drive.lift_n, drive.side_n)
            self.force_n = add(self.force_n, force)
            self.torque_n_m = add(self.torque_n_m, fan.torque_n_m(force, thrust))

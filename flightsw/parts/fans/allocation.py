"""Force and torque to fan thrusts and vane angles: least squares, and past a limit, priorities."""

from typing import Final

from flightsw.math.vector import ZERO, Vec3, add, listed, norm, scale, sub, times
from flightsw.parts.fans.duct import Duct
from flightsw.parts.fans.priority import Priorities

_MOST_PASSES: Final = 8
_MOST_SATURATED_PASSES: Final = 2
_CLIPPING_PASSES: Final = 4


class FanAllocator:
    def __init__(
        self, ducts: list[Duct], matrix: list[list[float]], rows: list[int], first_channel: int
    ) -> None:
        self.rows = rows  # of force and torque: those that it sets
        self.force_n: Vec3 = ZERO
        self.torque_n_m: Vec3 = ZERO
        self.shortfall_n_m: Vec3 = ZERO
        self._ducts = ducts
        self._priorities = Priorities(ducts, matrix, rows)
        self._first_channel = first_channel
        self._axes: Vec3 = (float(3 in rows), float(4 in rows), float(5 in rows))

    def trim(self, force: Vec3, torque: Vec3) -> None:
        """Says what the rig needs at rest. Roll and pitch keep their direction from there."""
        self._solve(force, torque)
        for duct in self._ducts:
            duct.trim_n = duct.n
            for side in duct.sides:
                side.trim_n = side.n

    def allocate(self, force: Vec3, torque: Vec3, outputs: list[float]) -> None:
        missed_n_m = ZERO  # by the linear model
        lacking = ZERO
        for done in range(1, _MOST_PASSES + 1):
            lacking = self._solve(force, sub(torque, missed_n_m))
            before_n_m, missed_n_m = missed_n_m, ZERO
            for duct in self._ducts:
                missed_n_m = add(missed_n_m, duct.find_thrust())
            if norm(sub(missed_n_m, before_n_m)) < 1e-7 or (
                done >= _MOST_SATURATED_PASSES and norm(lacking) > 0.0
            ):
                break
        self._command(outputs)
        self.shortfall_n_m = times(lacking, sub(torque, self.torque_n_m))

    def allocate_gently(
        self, force: Vec3, torque: Vec3, yaw_share: float, most_n: float, outputs: list[float]
    ) -> None:
        """Keeps each thrust under a ceiling, and raises only the fans that help.

        So a fan that has not yet started never draws the others up after it.
        """
        self._take_shares(force, times((1.0, 1.0, yaw_share), torque))
        highest_n = max([duct.n for duct in self._ducts])
        if highest_n > most_n:  # clipping that fan alone would upset the others' balance
            torque = scale(most_n / highest_n, torque)
            self._take_shares(force, times((1.0, 1.0, yaw_share), torque))
        for _ in range(_CLIPPING_PASSES):
            lacking = torque
            for duct in self._ducts:
                duct.clip(most_n)
                lacking = sub(lacking, duct.linear_n_m())
            lacking = times((1.0, 1.0, yaw_share), lacking)
            for duct in self._ducts:
                duct.add_share(lacking)
                for side in duct.sides:
                    side.add_share(lacking)
        for duct in self._ducts:
            duct.clip(most_n)
        self._command(outputs)

    def obey(self, efforts: list[float], outputs: list[float]) -> None:
        """Each fan's thrust, then each vane's angle."""
        for duct in self._ducts:
            duct.take(efforts[duct.column], efforts[len(self._ducts) :])
        self._command(outputs)

    def _solve(self, force: Vec3, torque: Vec3) -> Vec3:
        """Returns 1 for each axis about which the torque falls short."""
        self._take_shares(force, torque)
        room = 1.0
        for duct in self._ducts:
            room = min(room, duct.room())
        if room == 1.0:
            return ZERO
        priorities = self._priorities
        priorities.solve(listed(force) + listed(torque), room)
        tilt = float(priorities.lacks_tilt)
        return times(self._axes, (tilt, tilt, float(priorities.lacks_yaw)))

    def _take_shares(self, force: Vec3, torque: Vec3) -> None:
        for duct in self._ducts:
            duct.take_share(force, torque)
            for side in duct.sides:
                side.take_share(force, torque)

    def _command(self, outputs: list[float]) -> None:
        self.force_n = self.torque_n_m = ZERO
        first_vane = self._first_channel + len(self._ducts)
        for duct in self._ducts:
            torque = duct.command(outputs, self._first_channel, first_vane)
            self.torque_n_m = add(self.torque_n_m, torque)
            self.force_n = add(self.force_n, duct.force_n())

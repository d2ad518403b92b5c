"""A fan's thrust as a lift along its axis and a side force on each vane.

Force and torque are all but linear in those, and the limits are planes.
"""

import math

from flightsw.math.vector import ZERO, Vec3, add, add_scaled, clamp, cross, dot, sub, vec3
from flightsw.parts.fans.fan import Fan, Vane


class Effort:
    """A lift or a side force, with its row of the effectiveness matrix's pseudo-inverse."""

    def __init__(self, column: int, row: list[float]) -> None:
        self.column = column
        self.n = 0.0
        self.trim_n = 0.0  # a choice within every limit, from which the others are sought
        self._from_force, self._from_torque = vec3(row[:3]), vec3(row[3:6])
        self._offset_n = row[6]

    def take_share(self, force: Vec3, torque: Vec3) -> None:
        self.n = dot(self._from_force, force) + dot(self._from_torque, torque) + self._offset_n

    def add_share(self, torque: Vec3) -> None:
        self.n += dot(self._from_torque, torque)


class Side(Effort):
    def __init__(self, column: int, row: list[float], fan: Fan, vane: Vane) -> None:
        super().__init__(column, row)
        self.vane = vane
        # The most side force for a newton of lift, whatever the other vanes do.
        lost = vane.share * (1.0 - math.cos(fan.max_vane_rad))
        self.reach = vane.share * math.sin(fan.max_vane_rad) / (1.0 - lost)
        self.drag_arm_m = cross(sub(vane.position_m, fan.position_m), fan.axis)
        self.lift_n = 0.0  # of its own share of the flow


class Duct(Effort):
    """Its own effort is the lift."""

    def __init__(self, column: int, row: list[float], fan: Fan, idle_n: float) -> None:
        super().__init__(column, row)
        self.fan = fan
        self.idle_n = idle_n
        self.sides: list[Side] = []
        self.toll = math.tan(0.5 * fan.max_vane_rad)  # the most lift lost for a newton sideways
        self.thrust_n = 0.0

    def room(self) -> float:
        """The share of the way from the trim to these efforts that is within the limits."""
        share = _until(self.trim_n - self.idle_n, self.n - self.idle_n)
        spare_n, spare_at_trim_n = (
            self.fan.max_thrust_n - self.n,
            self.fan.max_thrust_n - self.trim_n,
        )
        for side in self.sides:
            spare_n -= self.toll * abs(side.n)
            spare_at_trim_n -= self.toll * abs(side.trim_n)
            at_trim_n = side.reach * self.trim_n - abs(side.trim_n)
            share = min(share, _until(at_trim_n, side.reach * self.n - abs(side.n)))
        return min(share, _until(spare_at_trim_n, spare_n))

    def clip(self, most_n: float) -> None:
        self.n = clamp(self.n, self.idle_n, most_n)
        for side in self.sides:
            side.n = clamp(side.n, -side.reach * self.n, side.reach * self.n)

    def take(self, thrust_n: float, angles_rad: list[float]) -> None:
        """Sets its efforts from a thrust, and from the angles of all the rig's vanes."""
        most_rad = self.fan.max_vane_rad
        self.n = thrust_n = clamp(thrust_n, self.idle_n, self.fan.max_thrust_n)
        for side in self.sides:
            angle_rad = clamp(angles_rad[side.vane.index], -most_rad, most_rad)
            side.n = side.vane.share * thrust_n * math.sin(angle_rad)
            self.n -= side.vane.share * thrust_n * (1.0 - math.cos(angle_rad))

    def find_thrust(self) -> Vec3:
        """Returns the torque that the linear model misses: from the lift that the vanes spoil."""
        self.thrust_n = self.n
        if not self.sides:
            return ZERO
        if self.sides[0].vane.share == 1.0:
            self.thrust_n = math.sqrt(self.n * self.n + self.sides[0].n * self.sides[0].n)
            self.sides[0].lift_n = self.n
        elif self.n > 1e-9:
            self._share_flow()
        else:
            return ZERO
        missed_n_m = add_scaled(ZERO, self.thrust_n - self.n, self.fan.reaction_m)
        for side in self.sides:
            drag_n = side.vane.share * self.thrust_n - side.lift_n
            missed_n_m = add_scaled(missed_n_m, drag_n, side.drag_arm_m)
        return missed_n_m

    def _share_flow(self) -> None:
        """Newton's method on lift = T − Σ (sT − √(s²T² − side²)), which it nears from below."""
        sine = math.sin(self.fan.max_vane_rad)
        for side in self.sides:
            self.thrust_n = max(self.thrust_n, abs(side.n) / (side.vane.share * sine))
        for _ in range(8):
            lift_n, slope = self.thrust_n, 1.0
            for side in self.sides:
                flow_n = side.vane.share * self.thrust_n
                side.lift_n = math.sqrt(flow_n * flow_n - side.n * side.n)
                lift_n -= flow_n - side.lift_n
                slope += side.vane.share * (flow_n / side.lift_n - 1.0)
            if self.n - lift_n < 1e-10 * self.n:
                return
            self.thrust_n += (self.n - lift_n) / slope

    def linear_n_m(self) -> Vec3:
        torque = add_scaled(ZERO, self.n, self.fan.arm_m)
        for side in self.sides:
            torque = add_scaled(torque, side.n, side.vane.arm_m)
        return torque

    def force_n(self) -> Vec3:
        force = add_scaled(ZERO, self.n, self.fan.direction)
        for side in self.sides:
            force = add_scaled(force, side.n, side.vane.across)
        return force

    def command(self, outputs: list[float], first_fan: int, first_vane: int) -> Vec3:
        """Sets its channels, and returns their torque."""
        fan, torque = self.fan, add(self.linear_n_m(), self.find_thrust())
        outputs[first_fan + self.column] = clamp(self.thrust_n, self.idle_n, fan.max_thrust_n)
        for side in self.sides:
            angle = math.atan2(side.n, side.lift_n) if self.thrust_n > 1e-9 else 0.0
            outputs[first_vane + side.vane.index] = clamp(
                angle, -fan.max_vane_rad, fan.max_vane_rad
            )
        return torque


def _until(before: float, after: float) -> float:
    """How far along from one margin to the other there is still some."""
    return 1.0 if after >= 0.0 else before / (before - after) if before > 0.0 else 0.0

"""One fan, and its vane."""

from flightsw.math.vector import Vec3, add_scaled, cross, listed, unit, vec3


class Fan:
    """Thrust is along −z. A positive vane angle turns it across the arm, towards +z × arm."""

    def __init__(
        self,
        position_m: Vec3,
        spin: int,
        torque_per_thrust_m: float,
        max_thrust_n: float,
        max_vane_rad: float,
    ) -> None:
        self.position_m = vec3(position_m)
        self.across = unit((-self.position_m[1], self.position_m[0], 0.0))
        self.spin = float(spin)  # about +z
        self.reaction_m = -self.spin * torque_per_thrust_m
        self.max_thrust_n = max_thrust_n
        self.max_vane_rad = max_vane_rad

    def force_n(self, lift_n: float, side_n: float) -> Vec3:
        return add_scaled((0.0, 0.0, -lift_n), side_n, self.across)

    def torque_n_m(self, force_n: Vec3, thrust_n: float) -> Vec3:
        x, y, z = cross(self.position_m, force_n)
        return (x, y, z + self.reaction_m * thrust_n)

    def wrench(self, lift_n: float, side_n: float) -> list[float]:
        """Force then torque, made linear by taking the lift for the thrust in the reaction."""
        force = self.force_n(lift_n, side_n)
        return listed(force) + listed(self.torque_n_m(force, lift_n))

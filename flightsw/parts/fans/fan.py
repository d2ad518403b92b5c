"""Where a fan and its vanes are, and which way they push."""

from flightsw.math.vector import ZERO, Vec3, add_scaled, cross, scale, unit, vec3


class Vane:
    """It turns its share of the fan's flow. A positive angle pushes the body along `across`."""

    def __init__(self, position_m: Vec3, across: Vec3, share: float, index: int) -> None:
        self.position_m = position_m
        self.across = across  # at right angles to the thrust
        self.share = share
        self.index = index  # among all the rig's vanes
        self.arm_m = cross(position_m, across)  # the torque for a newton of side force


class Fan:
    """It pushes the body along `direction`, and spins about the opposite way: +z by default."""

    def __init__(
        self,
        position_m: Vec3,
        direction: Vec3,
        spin: int,
        torque_per_thrust_m: float,
        max_thrust_n: float,
        max_vane_rad: float,
    ) -> None:
        self.position_m = vec3(position_m)
        self.direction = unit(vec3(direction))
        self.axis = add_scaled(ZERO, -1.0, self.direction)
        self.spin = float(spin)
        self.reaction_m = scale(-self.spin * torque_per_thrust_m, self.axis)
        # The torque for a newton of thrust, with every vane straight.
        self.arm_m = add_scaled(cross(self.position_m, self.direction), 1.0, self.reaction_m)
        self.max_thrust_n = max_thrust_n
        self.max_vane_rad = max_vane_rad
        self.vanes: list[Vane] = []

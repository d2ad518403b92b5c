"""What a law is given on each step."""

from flightsw.math.quaternion import IDENTITY, Quat, relative, to_rotation_vector, unrotate
from flightsw.math.vector import ZERO, Vec3, add, apply, cross
from flightsw.vehicle import Vehicle


class State:
    """The estimate, in body axes."""

    def __init__(self, vehicle: Vehicle) -> None:
        self.time_s = 0.0
        self.q: Quat = IDENTITY
        self.rate_rad_s: Vec3 = ZERO
        self.off_mount_rad = 0.0  # the tilt that was measured about a locked axis, and left out
        self.velocity_m_s: Vec3 = ZERO  # north, east, down; only in flight
        # Where the magnetometer is used: the field now, and when it was last read undisturbed.
        self.field_t: Vec3 = ZERO
        self.field_time_s = -1e9
        self.wheel_speed_rad_s = [0.0] * len(vehicle.wheels)
        # How much faster than that each may be turning, by what it has been told.
        self.wheel_doubt_rad_s = [0.0] * len(vehicle.wheels)
        self.wheel_error_rad_s = [0.0] * len(vehicle.wheels)  # from noise and resolution
        self.stored_momentum_n_m_s: Vec3 = vehicle.momentum_bias_n_m_s  # wheels, flywheel and bias
        self.torque_n_m: Vec3 = ZERO  # what the last step achieved
        self.shortfall_n_m: Vec3 = ZERO  # what it asked for and did not get

    def is_saturated(self) -> bool:
        x, y, z = self.shortfall_n_m
        return x != 0.0 or y != 0.0 or z != 0.0

    def error_rad(self, target: "Target") -> Vec3:
        """The turn from the target to the body, the short way round, as a rotation vector."""
        return to_rotation_vector(relative(target.q, self.q))

    def describe(self) -> list[str]:
        names = ["time_s", "q", "rate_rad_s", "wheel_speed_rad_s", "torque_n_m", "shortfall_n_m"]
        return [f"state.{name} = {getattr(self, name)}" for name in names]

    def __repr__(self) -> str:
        return f"State({', '.join(self.describe()).replace('state.', '')})"

    def copy_from(self, other: "State") -> None:
        self.time_s, self.q, self.rate_rad_s = other.time_s, other.q, other.rate_rad_s
        self.velocity_m_s = other.velocity_m_s
        self.field_t, self.field_time_s = other.field_t, other.field_time_s
        self.wheel_speed_rad_s = other.wheel_speed_rad_s.copy()
        self.stored_momentum_n_m_s = other.stored_momentum_n_m_s
        self.torque_n_m, self.shortfall_n_m = other.torque_n_m, other.shortfall_n_m


class Target:
    """Where to point. Rate and acceleration are in the target's own axes."""

    def __init__(self) -> None:
        self.q: Quat = IDENTITY
        self.rate_rad_s: Vec3 = ZERO
        self.accel_rad_s2: Vec3 = ZERO

    def rest_at(self, q: Quat) -> None:
        self.q, self.rate_rad_s, self.accel_rad_s2 = q, ZERO, ZERO

    def describe(self) -> list[str]:
        return [f"target.{x} = {getattr(self, x)}" for x in ["q", "rate_rad_s", "accel_rad_s2"]]

    def __repr__(self) -> str:
        return f"Target({', '.join(self.describe()).replace('target.', '')})"

    def copy_from(self, other: "Target") -> None:
        self.q, self.rate_rad_s, self.accel_rad_s2 = other.q, other.rate_rad_s, other.accel_rad_s2


class Tracking:
    """The target as seen from the body."""

    def __init__(self, state: State, target: Target) -> None:
        self.error_q = relative(target.q, state.q)
        self.rate_rad_s = unrotate(self.error_q, target.rate_rad_s)
        # The rate of change of the line above, which also turns with the body.
        self.accel_rad_s2 = add(
            unrotate(self.error_q, target.accel_rad_s2), cross(self.rate_rad_s, state.rate_rad_s)
        )


def resting_state(vehicle: Vehicle) -> State:
    """Level and still, with each rotor at its set speed."""
    state = State(vehicle)
    state.wheel_speed_rad_s = [wheel.set_speed_rad_s for wheel in vehicle.wheels]
    return state


def gyroscopic_torque(vehicle: Vehicle, rate_rad_s: Vec3, stored_n_m_s: Vec3) -> Vec3:
    """ω × (Jω + h)"""
    return cross(rate_rad_s, add(apply(vehicle.inertia_kg_m2, rate_rad_s), stored_n_m_s))

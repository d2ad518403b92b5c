"""What every law is: a constructor and one method."""

from typing import Final

from flightsw.laws.settings import LawSettings
from flightsw.math.quaternion import Quat, normalise
from flightsw.math.vector import Vec3, diagonal_of, dot
from flightsw.state import State, Target
from flightsw.vehicle import Vehicle

# What a law brings to the target, and so what its error means.
ATTITUDE: Final = "attitude"
Z_AXIS_ONLY: Final = "z-axis"
NOTHING: Final = "nothing"

_LEAST_SCALAR: Final = 0.01


class Law:
    """A law is built afresh whenever it takes control, so it never starts from old state."""

    def __init__(self, settings: LawSettings, vehicle: Vehicle) -> None:
        self.vehicle = vehicle
        self.holds = ATTITUDE
        self.needs = ["x", "y", "z", "rate"]  # see fitness.py
        self.balances = False  # whether it leans a top-heavy rig so as to slow its wheels
        self.may_ring = False  # whether it is lightly damped near the target by design
        self.signal_names: list[str] = []  # such as "lyapunov" or "disturbance[3]"
        self.signals: list[float] = []  # their values after a step, for the log
        self.warning = ""  # set at any time; each text is logged once

    def step(self, state: State, target: Target, dt_s: float) -> Vec3:
        """The torque wanted on the body, in N·m and body axes."""
        raise NotImplementedError


def mean_inertia_kg_m2(vehicle: Vehicle) -> float:
    moments = diagonal_of(vehicle.free_inertia_kg_m2)
    return dot(moments, vehicle.mount.mask) / vehicle.mount.count


def usual_bandwidth_rad_s(vehicle: Vehicle) -> float:
    """A law's default, which the linear model then checks. It is less if gravity is fed forward."""
    return min(3.0, (0.24 if vehicle.feels_gravity else 0.42) / _lag_s(vehicle))


def most_bandwidth_rad_s(vehicle: Vehicle) -> float:
    """At which a PID's lag still leaves it well damped."""
    return 0.24 / _lag_s(vehicle)


def _lag_s(vehicle: Vehicle) -> float:
    return vehicle.delay_s + 0.5 * vehicle.period_s


def off_the_half_turn(error_q: Quat) -> Quat:
    """An error within 1.1° of a half turn counts as 178.9°, where no law is stuck or unbounded."""
    if error_q[0] >= _LEAST_SCALAR:
        return error_q
    return normalise((_LEAST_SCALAR, error_q[1], error_q[2], error_q[3]))


def unless_winding_up(change: float, shortfall_n_m: float) -> float:
    """An integrator's next step on one axis, dropped if it asks for more of what is lacking."""
    return 0.0 if change * shortfall_n_m > 0.0 else change


def integrate(torque_n_m: Vec3, change_n_m: Vec3, state: State) -> Vec3:
    """Adds to an integral torque, with anti-windup."""
    lacking = state.shortfall_n_m
    return (
        torque_n_m[0] + unless_winding_up(change_n_m[0], lacking[0]),
        torque_n_m[1] + unless_winding_up(change_n_m[1], lacking[1]),
        torque_n_m[2] + unless_winding_up(change_n_m[2], lacking[2]),
    )

"""What the commands and the last estimate say that the rig has done."""

from flightsw.flight.sensing.wheel_model import Impulse
from flightsw.math.quaternion import IDENTITY, Quat
from flightsw.math.vector import ZERO, Vec3, add_scaled, apply, norm
from flightsw.state import State
from flightsw.vehicle import Vehicle, invert


class Witness:
    """Its sums run from the start, so a check at any rate can take the part since its last look."""

    def __init__(self, vehicle: Vehicle) -> None:
        self.q: Quat = IDENTITY
        self.turned_rad: Vec3 = ZERO  # in body axes
        self.rate_rad_s = 0.0
        self.torque_n_m: Vec3 = ZERO
        self.tilt_noise_rad = 0.0
        self.is_driven = False
        self.is_steered = False  # by a law
        self.has_gyro = True
        self.impulses = [Impulse(wheel) for wheel in vehicle.wheels]
        self.field_spoiled_s = 0.0  # for how much longer
        self._spoilers = [(i, c) for i, c in enumerate(vehicle.channels) if c.spoils_field_s]
        self._inverse_inertia = invert(vehicle.free_inertia_kg_m2)

    def update(self, state: State, outputs: list[float], dt_s: float) -> None:
        self.q, self.torque_n_m = state.q, state.torque_n_m
        self.rate_rad_s = norm(state.rate_rad_s)
        self.turned_rad = add_scaled(self.turned_rad, dt_s, state.rate_rad_s)
        self.field_spoiled_s -= dt_s
        if self.is_driven:
            for i, channel in self._spoilers:
                if outputs[i] != 0.0:
                    self.field_spoiled_s = channel.spoils_field_s
            for i, impulse in enumerate(self.impulses):
                # Back-EMF goes by the true speed, which a reading that stands still may hide.
                unseen_rad_s = 0.8 * state.wheel_doubt_rad_s[i]
                impulse.add(outputs[i], state.wheel_speed_rad_s[i] + unseen_rad_s, dt_s)
        else:
            for i, impulse in enumerate(self.impulses):
                impulse.coast(state.wheel_speed_rad_s[i])

    def commanded_accel_rad_s2(self) -> Vec3:
        return apply(self._inverse_inertia, self.torque_n_m)

    def commanded_rad_s2(self) -> float:
        return norm(self.commanded_accel_rad_s2())

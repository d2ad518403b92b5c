"""Brings an estimate up to date when its readings are old: from a tracker, or over a slow link."""

from flightsw.math.quaternion import turn
from flightsw.math.vector import ZERO, Vec3, add, add_scaled, scale, sub
from flightsw.state import State, gyroscopic_torque
from flightsw.vehicle import Vehicle


class Predictor:
    """A polled reading bears the time of its question, and was taken half way to its answer.

    So it has felt none of the torques that were sent after that question. With them added, the
    rate is the one that the next command will meet, and the link's delay costs little damping.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle = vehicle
        self._impulses: list[tuple[int, Vec3]] = []  # each with the time at which it ended
        self._taken_ns = 0
        self._known_ns = 0

    def note_attitude(self, time_ns: int, stamp_ns: int, is_polled: bool) -> None:
        """Call this as each new attitude arrives."""
        self._taken_ns = (stamp_ns + time_ns) // 2 if is_polled else stamp_ns
        self._known_ns = time_ns

    def lead_attitude(self, state: State, time_ns: int, is_kept_moving: bool) -> None:
        """An observer keeps its attitude moving between readings by itself."""
        age_s = 1e-9 * ((self._known_ns if is_kept_moving else time_ns) - self._taken_ns)
        state.q = self._vehicle.mount.pose(turn(state.q, scale(age_s, state.rate_rad_s)))

    def lead_rate(self, state: State, time_ns: int, asked_ns: int, dt_s: float) -> None:
        self._impulses.append((time_ns, scale(dt_s, state.torque_n_m)))
        while self._impulses and self._impulses[0][0] <= asked_ns:
            self._impulses.pop(0)
        if time_ns <= asked_ns:
            return
        vehicle, rate, age_s, impulse = (
            self._vehicle,
            state.rate_rad_s,
            1e-9 * (time_ns - asked_ns),
            ZERO,
        )
        for _, each in self._impulses:
            impulse = add(impulse, each)
        net_n_m = sub(
            scale(1.0 / age_s, impulse),
            gyroscopic_torque(vehicle, rate, state.stored_momentum_n_m_s),
        )
        if vehicle.feels_gravity:
            net_n_m = add(net_n_m, vehicle.gravity_n_m(state.q))
        accel = vehicle.mobility.accel_rad_s2(state.q, rate, net_n_m)
        state.rate_rad_s = vehicle.mount.allowed(state.q, add_scaled(rate, age_s, accel))

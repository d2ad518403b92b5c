"""On/off thrusters: the impulse that is owed is paid once a frame, in the cheapest pulses."""

from typing import Final

from librt.strings import BytesWriter, write_f64_le

from flightsw.math.quaternion import Quat, rotate, unrotate
from flightsw.math.vector import (
    GRAVITY_M_S2,
    ZERO,
    Vec3,
    add_scaled,
    clamp,
    cross,
    dot,
    scale,
    unit,
)
from flightsw.parts.channel import THRUSTER, Channel
from flightsw.parts.drive import Drive
from flightsw.parts.thrusters.couples import Couples, Valve
from flightsw.parts.thrusters.tank import Tank
from flightsw.state import State
from flightsw.vehicle import Vehicle

# Pulses are lengthened to make up for low pressure, but only so far, in case it is not that.
_LEAST_MADE_UP: Final = 0.5


class Thruster:
    def __init__(
        self, position_m: Vec3, direction: Vec3, thrust_n: float, specific_impulse_s: float
    ) -> None:
        self.force_n = scale(thrust_n, unit(direction))
        self.torque_n_m = cross(position_m, self.force_n)
        self.flow_kg_s = thrust_n / (specific_impulse_s * GRAVITY_M_S2)

    def channel(self, frame_s: float, least_pulse_s: float) -> Channel:
        channel = Channel(THRUSTER, 0.0, 2.0 * frame_s)
        channel.torque_n_m, channel.unit = self.torque_n_m, "pulse length (s)"
        channel.is_pulse, channel.least_pulse_s = True, least_pulse_s
        return channel


class ThrustersDrive(Drive):
    def __init__(
        self,
        vehicle: Vehicle,
        thrusters: list[Thruster],
        frame_s: float,
        min_on_s: float,
        min_off_s: float,
    ) -> None:
        super().__init__()
        self.log_fields = ["propellant", "pressure"]
        self.valves = [Valve(each.torque_n_m, each.force_n, each.flow_kg_s) for each in thrusters]
        self.couples = Couples(self.valves, vehicle.mount)
        self.caveat = _net_force(self.couples.pushing_axes, vehicle.free_axes)
        self.tank = Tank()
        self.fraction = 1.0  # of the last frame's demand that could be met
        self._flow_kg_s = max([thruster.flow_kg_s for thruster in thrusters])
        self._first_channel = vehicle.first_channel(THRUSTER)
        self._period_s = vehicle.period_s
        self._frame_s = frame_s
        self._min_on_s = min_on_s
        self._min_off_s = min_off_s
        self.frames = 0
        self._frame_began_s = -1e9
        self._owed_n_m_s: Vec3 = ZERO  # at full pressure
        self._pushed_n_s: Vec3 = ZERO  # in world axes: what pulses too short to fire did not cancel

    def starts_frame(self, time_s: float) -> bool:
        return time_s - self._frame_began_s > self._frame_s - 1e-9

    def account(self, time_s: float, dt_s: float) -> None:
        for valve in self.valves:
            open_s = clamp(valve.closes_s - (time_s - dt_s), 0.0, dt_s)
            if open_s > 0.0:
                valve.open_s += open_s
                self.tank.draw(open_s * valve.flow_kg_s / self._flow_kg_s)
                self.outside_n_m_s = add_scaled(self.outside_n_m_s, open_s, valve.torque)

    def allocate(self, wanted: Vec3, state: State, dt_s: float, outputs: list[float]) -> Vec3:
        """An output is the length of a pulse that starts now. Returns this period's mean torque."""
        time_s, pressure = state.time_s, self.tank.pressure()
        owed_s = min(dt_s, self._frame_s) / max(pressure, _LEAST_MADE_UP)
        self._owed_n_m_s = add_scaled(self._owed_n_m_s, owed_s, wanted)
        for i in range(len(self.valves)):
            outputs[self._first_channel + i] = 0.0
        if self.starts_frame(time_s):
            self._start_frame(time_s, state.q, outputs)
        torque = ZERO
        for valve in self.valves:
            share = clamp((valve.closes_s - time_s) / self._period_s, 0.0, 1.0)
            torque = add_scaled(torque, pressure * share, valve.torque)
        self.shortfall_n_m = self.beyond(wanted)
        return torque

    def obey(self, efforts: list[float], state: State, dt_s: float, outputs: list[float]) -> Vec3:
        """Returns the mean torque. What is too short for a pulse adds up until it is not."""
        time_s, mixer = state.time_s, self.couples.mixer
        mixer.take(efforts)
        torque, is_due = scale(self.tank.pressure(), mixer.torque()), self.starts_frame(time_s)
        if is_due:
            self._frame_began_s, self.frames = time_s, self.frames + 1
        for i, valve in enumerate(self.valves):
            owed_s = min(valve.owed_s + dt_s * valve.effort, self._frame_s) if valve.effort else 0.0
            outputs[self._first_channel + i] = 0.0
            if is_due:
                forced = valve.forced_effort
                valve.effort = forced if forced >= 0.0 else owed_s / self._frame_s
                owed_s = max(owed_s - self._fire(i, time_s, outputs), 0.0)
            valve.owed_s = owed_s
        return torque

    def power_w(self, state: State) -> float:
        total_w = 0.0
        for valve in self.valves:
            if valve.closes_s > state.time_s:
                share = min((valve.closes_s - state.time_s) / self._period_s, 1.0)
                total_w += share * max(dot(valve.torque, state.rate_rad_s), 0.0)
        return total_w

    def beyond(self, wanted: Vec3) -> Vec3:
        return scale(1.0 - self.fraction, wanted) if self.fraction < 1.0 - 1e-9 else ZERO

    def regroup(self) -> None:
        self.couples.regroup()
        self.tank.reconsider()
        self._pushed_n_s = ZERO

    def write_log(self, out: BytesWriter) -> None:
        write_f64_le(out, self.tank.used_s() * self._flow_kg_s)
        write_f64_le(out, self.tank.pressure())

    def _start_frame(self, time_s: float, q: Quat, outputs: list[float]) -> None:
        self._frame_began_s, self.frames = time_s, self.frames + 1
        back_n = scale(-1.0 / self._frame_s, unrotate(q, self._pushed_n_s))
        self.fraction = self.couples.mix(scale(1.0 / self._frame_s, self._owed_n_m_s), back_n)
        # What cannot be had is forgiven. What is only too short a pulse stays owed.
        self._owed_n_m_s = scale(self._frame_s, self.couples.mixer.torque())
        is_balanced = not (
            self.couples.pushing_axes or any(v.forced_effort >= 0.0 for v in self.valves)
        )
        for i, valve in enumerate(self.valves):
            if valve.forced_effort >= 0.0:  # what a trial adds or takes is left to the law
                change_s = (valve.forced_effort - valve.effort) * self._frame_s
                self._owed_n_m_s = add_scaled(self._owed_n_m_s, change_s, valve.torque)
                valve.effort = valve.forced_effort
            open_s = self._fire(i, time_s, outputs)
            self._owed_n_m_s = add_scaled(self._owed_n_m_s, -open_s, valve.torque)
            if open_s > 0.0 and is_balanced:
                self._pushed_n_s = add_scaled(self._pushed_n_s, open_s, rotate(q, valve.force_n))

    def _fire(self, index: int, time_s: float, outputs: list[float]) -> float:
        """Returns how long the valve is open in this frame."""
        valve = self.valves[index]
        pulse_s = self._pulse_s(valve, time_s)
        if pulse_s > 0.0:
            outputs[self._first_channel + index] = pulse_s
            valve.closes_s = time_s + pulse_s
        return clamp(valve.closes_s - time_s, 0.0, self._frame_s)

    def _pulse_s(self, valve: Valve, time_s: float) -> float:
        wanted_s, longest_s = valve.effort * self._frame_s, self._frame_s - self._min_off_s
        is_resting = 0.0 <= time_s - valve.closes_s < self._min_off_s - 1e-9
        if wanted_s < self._min_on_s or is_resting:
            return 0.0
        if wanted_s < longest_s + 0.5 * self._min_off_s:
            return min(wanted_s, longest_s)
        # It stays open into the next frame, whose pulse can then follow with no gap.
        return self._frame_s + min(self._min_on_s + self._period_s, longest_s)


def _net_force(axes: list[str], free_axes: list[str]) -> str:
    if not axes:
        return ""
    fact = f"the thrusters cannot fire in couples about {' and '.join(axes)}"
    if free_axes == ["z"]:
        fix = "Add jets that push the opposite way, on the other side"
        return f"warning: {fact}, so each turn sends a platform on a flat floor sliding. {fix}"
    return f"{fact}, so the bearing must take a net force"

"""The fans give a force and a torque together."""

from librt.strings import BytesWriter, write_f64_le

from flightsw.math.vector import ZERO, Vec3, add_scaled, listed, scale
from flightsw.parts.drive import Drive
from flightsw.parts.fans.allocation import FanAllocator
from flightsw.parts.fans.spool import Spool
from flightsw.parts.fans.strength import Strength
from flightsw.parts.fans.velocity_loop import VelocityLoop
from flightsw.parts.fans.watch import FanWatch
from flightsw.state import State
from flightsw.vehicle import Vehicle


class FansDrive(Drive):
    def __init__(
        self,
        vehicle: Vehicle,
        allocator: FanAllocator,
        velocity_loop: VelocityLoop,
        spool: Spool,
        strength: Strength,
    ) -> None:
        super().__init__()
        self.watches.append(FanWatch(self, vehicle, vehicle.fans))
        self.log_fields = ["fan_strength", *(["target_velocity[3]"] if vehicle.flies else [])]
        self.start_s = spool.length_s
        self._flies = vehicle.flies
        self._allocator = allocator
        self._velocity_loop = velocity_loop
        self._spool = spool
        self._strength = strength
        self._allocated_s = 0.0

    def start(self, state: State, elapsed_s: float, outputs: list[float]) -> Vec3:
        collective_n = self._velocity_loop.collective_n
        self._spool.step(self._allocator, collective_n, state, elapsed_s, outputs)
        self.outside_n_m = self._allocator.torque_n_m
        return self.outside_n_m

    def allocate(self, wanted: Vec3, state: State, dt_s: float, outputs: list[float]) -> Vec3:
        allocator, strength = self._allocator, self._strength
        if state.time_s - self._allocated_s > 1.5 * dt_s:
            strength.forget()
        self._allocated_s = state.time_s
        strength.add(state, allocator.force_n, allocator.torque_n_m, dt_s)
        self.concern, boost = strength.concern, 1.0 / strength.allowed_for
        force = self._velocity_loop.force_n(state, dt_s)
        allocator.allocate(scale(boost, force), scale(boost, wanted), outputs)
        self.outside_n_m = scale(strength.allowed_for, allocator.torque_n_m)
        self.shortfall_n_m = add_scaled(ZERO, strength.allowed_for, allocator.shortfall_n_m)
        return self.outside_n_m

    def obey(self, efforts: list[float], state: State, dt_s: float, outputs: list[float]) -> Vec3:
        self._allocator.obey(efforts, outputs)
        self.outside_n_m = self._allocator.torque_n_m
        return self.outside_n_m

    def write_log(self, out: BytesWriter) -> None:
        write_f64_le(out, self._strength.share)
        if self._flies:
            for part in listed(self._velocity_loop.wanted_m_s):
                write_f64_le(out, part)

"""The fans give a force and a torque together."""

from librt.strings import BytesWriter, write_f64_le

from flightsw.math.vector import ZERO, Vec3, listed, sub
from flightsw.parts.channel import FAN
from flightsw.parts.drive import Drive
from flightsw.parts.fans.allocation import FanAllocator
from flightsw.parts.fans.fan import Fan
from flightsw.parts.fans.velocity_loop import VelocityLoop
from flightsw.parts.fans.watch import FanWatch
from flightsw.state import State
from flightsw.vehicle import Vehicle


class FansDrive(Drive):
    def __init__(self, vehicle: Vehicle, fans: list[Fan], velocity_loop: VelocityLoop) -> None:
        super().__init__()
        self.watches.append(FanWatch(self, vehicle, fans))
        self.log_fields = ["target_velocity[3]"] if vehicle.flies else []
        self._allocator = FanAllocator(fans, vehicle.first_channel(FAN))
        self._velocity_loop = velocity_loop

    def allocate(self, wanted: Vec3, state: State, dt_s: float, outputs: list[float]) -> Vec3:
        saturated = self._allocator.allocate(
            self._velocity_loop.force_n(state, dt_s), wanted, outputs
        )
        self.outside_n_m = self._allocator.torque_n_m
        self.shortfall_n_m = sub(wanted, self.outside_n_m) if saturated else ZERO
        return self.outside_n_m

    def write_log(self, out: BytesWriter) -> None:
        if self.log_fields:
            for part in listed(self._velocity_loop.wanted_m_s):
                write_f64_le(out, part)

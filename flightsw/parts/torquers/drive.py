"""Shares a torque among the torquers."""

from flightsw.config.settings import Allocation
from flightsw.math.vector import ZERO, Vec3, sub
from flightsw.parts.channel import TORQUER, Channel
from flightsw.parts.drive import Drive
from flightsw.parts.mixer import Effector, Mixer
from flightsw.state import State
from flightsw.vehicle import Vehicle


class Torquer:
    def __init__(self, axis: Vec3, max_torque_n_m: float) -> None:
        self.axis = axis
        self.max_torque_n_m = max_torque_n_m

    def channel(self) -> Channel:
        channel = Channel(TORQUER, -self.max_torque_n_m, self.max_torque_n_m)
        channel.torque_n_m = self.axis
        return channel


class TorquersDrive(Drive):
    def __init__(self, settings: Allocation, vehicle: Vehicle, torquers: list[Torquer]) -> None:
        super().__init__()
        effectors = [Effector(t.axis, -t.max_torque_n_m, t.max_torque_n_m) for t in torquers]
        self._mixer = Mixer(effectors, settings.saturation == "keep-direction", vehicle.mount)
        self._first_channel = vehicle.first_channel(TORQUER)

    def allocate(self, wanted: Vec3, state: State, dt_s: float, outputs: list[float]) -> Vec3:
        saturated = self._mixer.mix(wanted)
        self._command(outputs)
        self.shortfall_n_m = sub(wanted, self.outside_n_m) if saturated else ZERO
        return self.outside_n_m

    def obey(self, efforts: list[float], state: State, dt_s: float, outputs: list[float]) -> Vec3:
        self._mixer.take(efforts)
        self._command(outputs)
        return self.outside_n_m

    def _command(self, outputs: list[float]) -> None:
        for i, torquer in enumerate(self._mixer.effectors):
            outputs[self._first_channel + i] = torquer.effort
        self.outside_n_m = self._mixer.torque()

"""A virtual tracker, which sends plain poses. A NatNet server is one with other packets."""

import json

from firmware_bridge.drivers.mocap.settings import Mocap
from flightsw import hal
from flightsw.config.settings import Config
from flightsw.math.quaternion import IDENTITY, Quat, conjugate, from_euler_deg, multiply
from sim_plant.physics.plant import Plant
from sim_plant.settings import SimLink, sim_of
from sim_plant.twins.device import Device, next_beat_ns

_NETWORK_BAUD = 100_000_000
_LOST_FRAMES = 2.5
# The roll that takes the world's axes from north-east-down to the tracker's.
_ROLLS_DEG = {"y": -90.0, "z": 180.0, "-z": 0.0}


class VirtualTracker(Device):
    """Its poses are those of the plant's attitude sensor. While that is off, tracking is lost."""

    IS_SENSOR = True
    USUAL_UP = "z"

    def __init__(self, config: Config, plant: Plant) -> None:
        sim, self._mocap = sim_of(config), Mocap.of(config)
        super().__init__(
            config, plant, _NETWORK_BAUD, link=SimLink(kind="udp", address=sim.link.address)
        )
        self._up = sim.mocap.up or self._mocap.up or self.USUAL_UP
        self._latency_s = max(sim.attitude.delay_s - self._mocap.latency_s, 0.0)
        self._sensors = [sensor for sensor in plant.sensors if sensor.kind == hal.ATTITUDE]
        self._period_ns = round(1e9 / (sim.attitude.rate_hz or self._mocap.rate_hz))
        self._look_ns = min(self._period_ns, 1_000_000) if sim.attitude.rate_hz else self._period_ns
        imu = from_euler_deg(sim.mounting_euler_deg or config.estimator.mounting_euler_deg)
        self._markers = multiply(conjugate(imu), from_euler_deg(self._mocap.mounting_euler_deg))
        self._q = IDENTITY
        self._due_ns = self._seen_ns = self._sent_ns = 0

    def due_ns(self) -> int:
        return self._due_ns

    def update(self, now_ns: int) -> None:
        self._hear(self.line.receive(now_ns), now_ns)
        if now_ns < self._due_ns:
            return
        self._due_ns = next_beat_ns(now_ns, self._look_ns)
        if reading := self._plant.readings(self._sensors).get(hal.ATTITUDE):
            self._q, self._seen_ns = self._in_own_axes(reading), now_ns
        is_lost = now_ns - self._seen_ns > _LOST_FRAMES * self._period_ns
        if reading or (is_lost and now_ns - self._sent_ns >= self._period_ns):
            self._sent_ns = now_ns
            self._send(self._q, not is_lost, now_ns)

    def _in_own_axes(self, reading: list[float]) -> Quat:
        w, x, y, z = reading
        axes = from_euler_deg((_ROLLS_DEG[self._up], 0.0, 0.0))
        return multiply(conjugate(axes), multiply(multiply((w, x, y, z), self._markers), axes))

    def _hear(self, data: bytes, now_ns: int) -> None:
        """This one only needs to know who has called."""

    def _send(self, q: Quat, is_tracked: bool, now_ns: int) -> None:
        pose = {"q": q, "tracked": is_tracked, "body": self._mocap.body}
        times = {"time_s": 1e-9 * now_ns, "latency_s": self._latency_s}
        self.line.send(json.dumps(pose | times).encode(), now_ns)

"""What every virtual IMU has, and the one that a user's driver describes."""

from firmware_bridge.drivers.device import streamed
from firmware_bridge.drivers.imu_settings import Imu
from firmware_bridge.drivers.user.imu import imu_codec
from flightsw import hal
from flightsw.config.settings import Config
from sim_plant.physics.plant import Plant
from sim_plant.twins.device import Device, next_beat_ns


class VirtualImu(Device):
    IS_SENSOR = True

    def __init__(self, config: Config, plant: Plant) -> None:
        self._imu = Imu.of(config)
        super().__init__(config, plant, self._imu.baud)
        self.booted_ns = 0
        self._latest = {kind: [0.0] * 3 for kind in (hal.GYRO, hal.ACCEL, hal.MAG)}
        # The plant gives each reading once, so a tracker's attitude is left for it.
        others = streamed(config, but=self._imu)
        self._sensors = [
            s for s in plant.sensors if s.kind < hal.WHEEL_SPEED and s.kind not in others
        ]
        if hal.ATTITUDE in others:
            self._latest[hal.ATTITUDE] = [1.0, 0.0, 0.0, 0.0]

    def _measure(self) -> bool:
        """Brings `_latest` up to date. False until it has an attitude."""
        self._latest |= self._plant.readings(self._sensors)
        return hal.ATTITUDE in self._latest

    def _clock_ns(self, now_ns: int) -> int:
        return now_ns - self.booted_ns


class Imitation(VirtualImu):
    """Sends what the driver's `imitate` makes of the plant's readings, and hears nothing."""

    def __init__(self, config: Config, plant: Plant) -> None:
        super().__init__(config, plant)
        self._codec = imu_codec(self._imu)
        self._due_ns = 0

    def due_ns(self) -> int:
        return self._due_ns

    def update(self, now_ns: int) -> None:
        self.line.receive(now_ns)
        if now_ns >= self._due_ns:
            self._due_ns = next_beat_ns(now_ns, round(1e9 / self._imu.rate_hz))
            if self._measure():
                readings = {hal.SENSOR_NAMES[s]: list(v) for s, v in self._latest.items()}
                data = self._codec.encode("imitate", {"time_s": 1e-9 * now_ns, **readings})
                self.line.send(data, now_ns)

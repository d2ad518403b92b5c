"""What every virtual IMU has."""

from flightsw import hal
from flightsw.config.settings import Config
from sim_plant.physics.plant import Plant
from sim_plant.twins.device import Device


class VirtualImu(Device):
    def __init__(self, config: Config, plant: Plant) -> None:
        super().__init__(config, plant, config.imu.baud)
        self.booted_ns = 0
        self._sensors = [sensor for sensor in plant.sensors if sensor.kind < hal.WHEEL_SPEED]
        self._latest = {kind: [0.0] * 3 for kind in (hal.GYRO, hal.ACCEL, hal.MAG)}

    def _measure(self) -> bool:
        """Brings `_latest` up to date. False until it has an attitude."""
        self._latest |= self._plant.readings(self._sensors)
        return hal.ATTITUDE in self._latest

    def _clock_ns(self, now_ns: int) -> int:
        return now_ns - self.booted_ns

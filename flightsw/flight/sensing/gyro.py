"""The gyro, against the torque that has been commanded."""

from typing import Final

from flightsw.config.settings import Config
from flightsw.flight.estimation.imu import MountedImu
from flightsw.flight.estimation.measured import Measured
from flightsw.flight.safety.faults import Fault
from flightsw.flight.sensing.check import Check, Values, padded, vector
from flightsw.flight.sensing.witness import Witness
from flightsw.hal import GYRO, Sample
from flightsw.math.vector import Vec3, norm

_OUTSIDE_RAD_S2: Final = 10.0


class GyroCheck(Check):
    def __init__(self, config: Config, imu: MountedImu, events: list[str]) -> None:
        super().__init__(GYRO, "the gyro", config.timeout_ns, events)
        self.floor, self.patience_ns = 0.15, 25_000_000
        self._imu = imu
        self._max_rate_rad_s: float = config.safety.max_rate_rad_s
        self._accel_rad_s2 = 0.0

    def read(self, sample: Sample) -> Values:
        return padded(self._imu.gyro.read(sample))

    def publish(self, measured: Measured, witness: Witness) -> None:
        measured.gyro = vector(self.values)

    def leeway(self, gap_s: float, witness: Witness) -> float:
        accel_rad_s2 = _OUTSIDE_RAD_S2 + 2.0 * max(witness.commanded_rad_s2(), self._accel_rad_s2)
        return accel_rad_s2 * gap_s

    def describe(self, miss: float) -> str:
        return f"the gyro jumped by {miss:.2g} rad/s, which no command explains"

    def watch(self, miss: Vec3, gap_s: float, witness: Witness) -> Fault | None:
        self._accel_rad_s2 = norm(miss) / max(gap_s, 1e-3)
        return None

    def can_take_shift(self, miss: Vec3, is_steady: bool) -> bool:
        """A knock looks the same. The attitude or gravity will soon tell which it was."""
        return norm(miss) < self._max_rate_rad_s

"""The gyro, against the torque that has been commanded."""

from typing import Final

from flightsw.config.settings import Config
from flightsw.flight.estimation.imu import MountedImu
from flightsw.flight.estimation.measured import Measured
from flightsw.flight.safety.faults import Fault
from flightsw.flight.sensing.check import Check, Values, padded, vector
from flightsw.flight.sensing.witness import Witness
from flightsw.hal import GYRO, Sample
from flightsw.math.vector import ZERO, Vec3, norm, sub

_OUTSIDE_RAD_S2: Final = 10.0
_FELT_RAD_S2: Final = 0.5


class GyroCheck(Check):
    def __init__(self, config: Config, imu: MountedImu, events: list[str]) -> None:
        super().__init__(GYRO, "the gyro", config.timeout_ns, events)
        self.floor, self.patience_ns = 0.15, 25_000_000
        self._imu = imu
        self._max_rate_rad_s: float = config.safety.max_rate_rad_s
        self._accel_rad_s2 = 0.0
        self._told_rad_s2: Vec3 = ZERO  # when the reading first stood still
        self._was_pushed = False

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

    def should_have_moved(self, witness: Witness) -> bool:
        """It stopped short, and the torque has changed since. A steady one may hold a load."""
        if self.noise.repeats == 1:
            self._told_rad_s2, self._was_pushed = witness.commanded_accel_rad_s2(), False
        elif self.noise.repeats and self.noise.was_moving and not self._was_pushed:
            change = sub(witness.commanded_accel_rad_s2(), self._told_rad_s2)
            self._was_pushed = norm(change) > _FELT_RAD_S2
        return self._was_pushed and norm(vector(self.values)) > 1e-3  # or it may lie on a stop

    def can_take_shift(self, miss: Vec3, is_steady: bool) -> bool:
        """A knock looks the same. The attitude or gravity will soon tell which it was."""
        return norm(miss) < self._max_rate_rad_s

"""The accelerometer: on a pivot its mean is gravity, and must point as the estimate says."""

import math
from typing import Final

from flightsw.config.settings import Config
from flightsw.flight.estimation.imu import MountedImu
from flightsw.flight.estimation.measured import Measured
from flightsw.flight.safety.faults import BAD_SAMPLE, DISAGREEMENT, Fault
from flightsw.flight.sensing.check import Check, Values, padded, vector
from flightsw.flight.sensing.noise import LEARNING_READINGS
from flightsw.flight.sensing.turning import TurningCheck
from flightsw.flight.sensing.witness import Witness
from flightsw.hal import ACCEL, Sample
from flightsw.math.quaternion import rotate
from flightsw.math.vector import GRAVITY_M_S2, ZERO, Vec3, add_scaled, norm, sub

_AVERAGING_S: Final = 0.3
_MOST_TILT_GAP_RAD: Final = 0.17
_MOST_SIZE_CHANGE: Final = 0.2
_ARM_M: Final = 0.3  # how far from the pivot the sensor may be
_SCATTER_PER_SIGMA: Final = 2.26  # the mean length of the difference of two noisy 3-vectors


class GravityCheck(TurningCheck):
    def __init__(self, config: Config, imu: MountedImu, gyro: Check, events: list[str]) -> None:
        super().__init__(ACCEL, "the accelerometer", config.timeout_ns, events)
        # With no filter to average it, each reading is an attitude.
        self._is_raw: bool = config.estimator.attitude == "accel-mag"
        self._is_witness: bool = config.estimator.attitude == "sensor"
        self.floor = 1.0 if self._is_raw else 6.0
        self._imu = imu
        self._gyro = gyro
        self._flies = config.flight is not None
        self._mean_m_s2: Vec3 = ZERO  # in world axes
        self._age_s = 0.0
        self._usual_m_s2 = 0.0

    def read(self, sample: Sample) -> Values:
        return padded(self._imu.accel.read(sample))

    def publish(self, measured: Measured, witness: Witness) -> None:
        measured.accel = vector(self.values)
        if self._is_raw:
            witness.tilt_noise_rad = self.noise.scatter / GRAVITY_M_S2

    def leeway(self, gap_s: float, witness: Witness) -> float:
        rate = witness.rate_rad_s
        return GRAVITY_M_S2 * rate * gap_s + _ARM_M * (rate * rate + witness.commanded_rad_s2())

    def describe(self, miss: float) -> str:
        return f"the accelerometer jumped by {miss:.2g} m/s²"

    def can_take_shift(self, miss: Vec3, is_steady: bool) -> bool:
        """A filter lets it in so slowly that the mean will show whether it is wrong."""
        return not (self._is_raw or self._is_witness) and norm(miss) < 2.0 * GRAVITY_M_S2

    def watch(self, miss: Vec3, gap_s: float, witness: Witness) -> Fault | None:
        self._age_s += gap_s
        felt, share = (
            rotate(witness.q, vector(self.values)),
            gap_s / min(self._age_s + 1e-9, _AVERAGING_S + gap_s),
        )
        self._mean_m_s2 = add_scaled(self._mean_m_s2, share, sub(felt, self._mean_m_s2))
        shaking_m_s2 = self.noise.scatter / _SCATTER_PER_SIGMA
        if (
            shaking_m_s2 > (1.0 if self._is_raw else 15.0)
            and self.noise.readings >= LEARNING_READINGS
        ):
            problem = f"the accelerometer shakes by {shaking_m_s2:.1f} m/s², which hides gravity"
            return Fault(BAD_SAMPLE, f"{problem}. Damp the vibration, or use a filter")
        if self._age_s < 3.0 * _AVERAGING_S:
            return None
        # What is left of the shaking in the mean, and what turning adds.
        rate = witness.rate_rad_s
        slack = 5.0 * shaking_m_s2 * math.sqrt(0.5 * share) + _ARM_M * rate * rate
        return self._judge_size(slack) or self._judge_tilt(slack / GRAVITY_M_S2)

    def _judge_size(self, slack_m_s2: float) -> Fault | None:
        size = norm(self._mean_m_s2)
        usual = self._usual_m_s2 or size
        change = 0.0 if self._flies else abs(size - usual) - slack_m_s2
        if 0.5 < size / GRAVITY_M_S2 < 2.0 and change < _MOST_SIZE_CHANGE * usual:
            return None
        return Fault(BAD_SAMPLE, f"the accelerometer averages {size / GRAVITY_M_S2:.2f} g")

    def _judge_tilt(self, slack_rad: float) -> Fault | None:
        north, east, down = self._mean_m_s2
        across = math.sqrt(north * north + east * east)
        is_near = self._flies or across < -down * _MOST_TILT_GAP_RAD  # which spares an atan2
        gap_rad = 0.0 if is_near else math.atan2(across, -down)
        if gap_rad < _MOST_TILT_GAP_RAD + slack_rad:
            self._usual_m_s2 = self._usual_m_s2 or norm(self._mean_m_s2)
            return None
        gap = f"the estimate's tilt is {math.degrees(gap_rad):.0f}° from the accelerometer's"
        if self._gyro.is_suspect(self.read_ns):
            return Fault(DISAGREEMENT, f"the gyro has shifted, and {gap}")
        if self.is_suspect(self.read_ns) or not self._usual_m_s2:  # it has never agreed
            return Fault(
                BAD_SAMPLE if self._is_witness else DISAGREEMENT, f"the accelerometer is off: {gap}"
            )
        other = "attitude sensor" if self._is_witness else "gyro"
        return Fault(DISAGREEMENT, f"{gap}, so that or the {other} is wrong", True)

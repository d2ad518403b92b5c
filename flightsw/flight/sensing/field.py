"""The magnetometer: the Earth's field keeps its size and its dip, and turns as the gyro says."""

import math
from typing import Final

from flightsw.config.settings import Config
from flightsw.flight.estimation.imu import MountedImu
from flightsw.flight.estimation.measured import Measured
from flightsw.flight.safety.faults import Fault
from flightsw.flight.sensing.check import Values, padded, vector
from flightsw.flight.sensing.turning import TurningCheck
from flightsw.flight.sensing.witness import Witness
from flightsw.hal import MAG, Sample
from flightsw.math.quaternion import rotate
from flightsw.math.vector import Vec3, norm

_LEARNING_S: Final = 0.5
_MOST_JUMP: Final = 0.05  # as shares of the field's size
_MOST_SIZE_CHANGE: Final = 0.1
_MOST_NOISE: Final = 0.15
_MOST_DIP_CHANGE_RAD: Final = 0.14
_GYRO_DRIFT_RAD_S: Final = 0.01
_LAG_S: Final = 0.05


class FieldCheck(TurningCheck):
    def __init__(self, config: Config, imu: MountedImu, events: list[str]) -> None:
        super().__init__(MAG, "the magnetometer", config.timeout_ns, events)
        self.floor = 5e-6  # until its size is known
        self._imu = imu
        self._age_s = 0.0
        self._size_t = 0.0  # as it was at the start
        self._dip_rad = 0.0
        self._coasted_rad = 0.0  # how far the prediction may have strayed with no reading

    def read(self, sample: Sample) -> Values:
        return padded(self._imu.mag.read(sample))

    def publish(self, measured: Measured, witness: Witness) -> None:
        measured.mag = vector(self.values)
        if not (self.is_suspect(self.read_ns) or witness.field_spoiled_s > 0.0):
            measured.mag_sound_ns = self.read_ns

    def take(self, sample: Sample, time_ns: int, witness: Witness) -> Fault | None:
        if witness.field_spoiled_s > 0.0:  # by the rig's own coils
            self.read_ns, self.values = time_ns, self.predict(witness)
            return None
        return super().take(sample, time_ns, witness)

    def leeway(self, gap_s: float, witness: Witness) -> float:
        strayed_rad = (_GYRO_DRIFT_RAD_S + 0.02 * witness.rate_rad_s) * gap_s
        self._coasted_rad = self._coasted_rad + strayed_rad if self.dropped else 0.0
        return self._size_t * (witness.rate_rad_s * (_LAG_S + gap_s) + self._coasted_rad)

    def describe(self, miss: float) -> str:
        return f"the magnetometer's field jumped by {1e6 * miss:.1f} µT, with no turn to match"

    def objection(self, values: Values, witness: Witness) -> str:
        if self._age_s < _LEARNING_S:
            return ""
        size_t, noise_t = norm(vector(values)), 3.0 * self.noise.scatter
        if self.noise.scatter > _MOST_NOISE * self._size_t:  # or garbage would pass for noise
            return f"the magnetometer's field scatters by {1e6 * self.noise.scatter:.0f} µT"
        if abs(size_t - self._size_t) > _MOST_SIZE_CHANGE * self._size_t + noise_t:
            sizes = f"{1e6 * size_t:.0f} µT, and was {1e6 * self._size_t:.0f}"
            return f"the magnetometer's field is {sizes}"
        dip_rad = _dip_rad(values, witness)
        slack_rad = (
            noise_t / max(size_t, 1e-30)
            + 3.0 * witness.tilt_noise_rad
            + _LAG_S * witness.rate_rad_s
        )
        if abs(dip_rad - self._dip_rad) > _MOST_DIP_CHANGE_RAD + slack_rad:
            dips = f"{math.degrees(dip_rad):.0f}°, and it was {math.degrees(self._dip_rad):.0f}°"
            return f"the magnetometer's field dips by {dips}"
        return ""

    def watch(self, miss: Vec3, gap_s: float, witness: Witness) -> Fault | None:
        if self._age_s < _LEARNING_S:
            self._age_s += gap_s
            share = gap_s / max(self._age_s, 1e-9)
            self._size_t += share * (norm(vector(self.values)) - self._size_t)
            self._dip_rad += share * (_dip_rad(self.values, witness) - self._dip_rad)
            self.floor = _MOST_JUMP * self._size_t
        return None


def _dip_rad(values: Values, witness: Witness) -> float:
    north, east, down = rotate(witness.q, vector(values))
    return math.atan2(down, math.sqrt(north * north + east * east))

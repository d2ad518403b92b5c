"""The attitude sensor, against the gyro or the observer."""

import math
from typing import Final

from flightsw.config.settings import Config
from flightsw.flight.estimation.imu import MountedImu
from flightsw.flight.estimation.measured import Measured
from flightsw.flight.safety.faults import DISAGREEMENT, Fault
from flightsw.flight.sensing.check import Check, Values
from flightsw.flight.sensing.noise import LEARNING_READINGS
from flightsw.flight.sensing.shove import Shove
from flightsw.flight.sensing.turning import DELAY_ALLOWED_S, MOST_UNSEEN_RAD, TurningCheck
from flightsw.flight.sensing.witness import Witness
from flightsw.hal import ATTITUDE, Sample
from flightsw.math.quaternion import inner, negate, relative, turn, vector_part
from flightsw.math.vector import ZERO, Vec3, add_scaled, norm, scale

_MEMORY_S: Final = 2.0
_WARNING_DRIFT_RAD: Final = 0.1
_MOST_DRIFT_RAD: Final = 0.14
SLOWEST_DRIFT_RAD_S: Final = 0.1  # that stops a run before it has come to 20°
_COARSEST_STEP_RAD: Final = 0.21


class AttitudeCheck(TurningCheck):
    """Misses are the vector part of a quaternion, and so about half of the angle."""

    def __init__(self, config: Config, imu: MountedImu, gyro: Check, events: list[str]) -> None:
        super().__init__(ATTITUDE, "the attitude sensor", config.timeout_ns, events)
        self.floor, self.coarsest_step = 0.035, 0.5 * _COARSEST_STEP_RAD
        self._imu = imu
        self._gyro = gyro
        self._max_rate_rad_s: float = config.safety.max_rate_rad_s
        self._drift: Vec3 = ZERO
        self._has_warned = False
        self._shove = Shove()

    def read(self, sample: Sample) -> Values:
        raw = sample.readings[ATTITUDE].values
        q = (raw[0], raw[1], raw[2], raw[3])
        if not 0.8 < inner(q, q) < 1.2:
            return (math.nan, 0.0, 0.0, 0.0)
        q = self._imu.attitude(sample)
        return negate(q) if inner(q, self.values) < 0.0 else q

    def publish(self, measured: Measured, witness: Witness) -> None:
        measured.attitude = self.values

    def predict(self, witness: Witness) -> Values:
        rotation = self.turn_since_reading(witness)
        return turn(self.values, rotation) if self.has_values else self.values

    def miss(self, values: Values, predicted: Values) -> Vec3:
        return vector_part(relative(predicted, values))

    def leeway(self, gap_s: float, witness: Witness) -> float:
        unseen_rad = 0.0 if witness.has_gyro else 0.5 * self._max_rate_rad_s * gap_s
        return 0.5 * (witness.rate_rad_s * (DELAY_ALLOWED_S + gap_s) + unseen_rad)

    def describe(self, miss: float) -> str:
        angle_deg = math.degrees(2.0 * math.asin(min(miss, 1.0)))
        return f"the attitude sensor jumped by {angle_deg:.0f}°, which the body cannot have done"

    def watch(self, miss: Vec3, gap_s: float, witness: Witness) -> Fault | None:
        if not witness.has_gyro:
            self._shove.add(witness, self.noise.repeats == 0, gap_s)
        if not (witness.has_gyro and witness.is_driven and self.noise.readings > LEARNING_READINGS):
            self._drift = ZERO
            return None
        self._drift = add_scaled(scale(_MEMORY_S / (_MEMORY_S + gap_s), self._drift), 2.0, miss)
        drift_rad = norm(self._drift) - DELAY_ALLOWED_S * witness.rate_rad_s - self.uncertainty()
        if drift_rad < _WARNING_DRIFT_RAD:
            return None
        problem = "the attitude sensor does not turn as the gyro says. Run `flightsw preflight`"
        if self._gyro.is_suspect(self.read_ns):
            problem = "the gyro has shifted, and the attitude does not turn as it says"
        if drift_rad > _MOST_DRIFT_RAD:
            return Fault(DISAGREEMENT, problem)
        if not self._has_warned:
            self._has_warned = True
            self.events.append(f"warning: {problem}")
        return None

    def should_have_moved(self, witness: Witness) -> bool:
        unseen_rad = self.turn_unseen(witness)
        if not self.noise.repeats:
            return False
        # All three angles may be about to step. One that has never stepped is trusted less far.
        step = self.noise.least_step
        steps_rad = 3.6 * min(step, self.coarsest_step) if step < math.inf else _COARSEST_STEP_RAD
        turned_rad = unseen_rad if witness.has_gyro else self._shove.turned_rad
        return norm(turned_rad) > MOST_UNSEEN_RAD + steps_rad

"""The one way in which every sensor is judged.

Each reading is compared with a prediction, made from the last sound one and from the witness. One
that is too far off is dropped, and the prediction stands in for it. If that lasts, or if the
sensor freezes or drifts away, the check has a complaint.
"""

from typing import Final

from flightsw.flight.estimation.measured import Measured
from flightsw.flight.safety.faults import BAD_SAMPLE, DISAGREEMENT, STUCK_SENSOR, Fault
from flightsw.flight.sensing.noise import LEARNING_FLOORS, LEARNING_READINGS, Noise
from flightsw.flight.sensing.witness import Witness
from flightsw.hal import NEVER_NS, Sample
from flightsw.math.quaternion import Quat, inner
from flightsw.math.vector import ZERO, Vec3, norm, sub

Values = Quat  # a reading, padded with zeros

_LARGEST_READING: Final = 1e6  # in SI units, past anything that a sensor can mean
_LASTING_READINGS: Final = 3
_SCATTERS: Final = 6.0
_COUNTS: Final = 1.8  # all three axes may step at once
_LOG_EVERY_NS: Final = 5_000_000_000
_SUSPECT_NS: Final = 3_000_000_000


class Check:
    def __init__(self, sensor: int, name: str, timeout_ns: int, events: list[str]) -> None:
        self.sensor = sensor
        self.name = name
        self.is_needed = True  # or else the rig flies on without it
        self.is_believed = False  # whatever finite numbers it gives
        self.values: Values = (0.0, 0.0, 0.0, 0.0)  # to be trusted
        self.has_values = False
        self.read_ns = NEVER_NS
        self.dropped = 0  # in a row
        self.noise = Noise()
        self.floor = 0.0  # a miss that is always allowed
        self.coarsest_step = 0.0
        self.patience_ns = 100_000_000
        self.events = events
        self._timeout_ns = timeout_ns
        self._last_miss: Vec3 = ZERO  # if it may well come again, so that it is no noise
        self._surprise = 0.0  # of the last reading, given the one before, sound or not
        self._sound_ns = 0
        self._doubted_ns = NEVER_NS
        self._logged_ns = NEVER_NS
        self._dropped_in_all = 0

    # What each kind of sensor says for itself

    def read(self, sample: Sample) -> Values:
        """Calibrated, and in body axes."""
        raise NotImplementedError

    def publish(self, measured: Measured, witness: Witness) -> None:
        raise NotImplementedError

    def predict(self, witness: Witness) -> Values:
        """Called once for each reading."""
        return self.values

    def miss(self, values: Values, predicted: Values) -> Vec3:
        return sub(vector(values), vector(predicted))

    def leeway(self, gap_s: float, witness: Witness) -> float:
        """How far the prediction may itself be out."""
        return 0.0

    def describe(self, miss: float) -> str:
        raise NotImplementedError

    def objection(self, values: Values, witness: Witness) -> str:
        """Why the reading cannot be true, however near the prediction it is."""
        return ""

    def watch(self, miss: Vec3, gap_s: float, witness: Witness) -> Fault | None:
        """Sees each sound reading, and complains of a slow drift."""
        return None

    def should_have_moved(self, witness: Witness) -> bool:
        """Since the reading last changed."""
        return False

    def can_be_frozen(self) -> bool:
        return True

    def can_take_shift(self, miss: Vec3, is_steady: bool) -> bool:
        """Whether the rig can go on from a reading that has jumped and stayed there."""
        return False

    # The judgement

    def take(self, sample: Sample, time_ns: int, witness: Witness) -> Fault | None:
        gap_s = 1e-9 * min(max(time_ns - self.read_ns, 0), 10 * self._timeout_ns)
        self.read_ns, values = time_ns, self.read(sample)
        predicted = self.predict(witness)
        if not inner(values, values) < _LARGEST_READING * _LARGEST_READING:  # NaN fails too
            problem = f"{self.name} reads {sample.readings[self.sensor].values}"
            self._drop(predicted, problem)
            return Fault(BAD_SAMPLE, problem) if self.dropped >= _LASTING_READINGS else None
        self.noise.add(values, time_ns)
        if self.is_believed or not self.has_values:
            self.accept(values)
            return None
        miss = self.miss(values, predicted)
        size = norm(miss)
        is_far = size > self.leeway(gap_s, witness) + self._allowance()
        self._surprise = min(size, norm(sub(miss, self._last_miss)))
        self.noise.learn(self._surprise, self.floor)
        if problem := self.describe(size) if is_far else self.objection(values, witness):
            self._last_miss = miss
            self._drop(predicted, problem)
            return self._judge_lasting(values, miss, problem, witness)
        self.accept(values)
        return self._judge_frozen(witness) or self.watch(miss, gap_s, witness)

    def _allowance(self) -> float:
        if self.noise.readings > LEARNING_READINGS:
            return self.floor + self.uncertainty()
        return (
            max(LEARNING_FLOORS * self.floor, self.coarsest_step) + _SCATTERS * self.noise.scatter
        )

    def uncertainty(self) -> float:
        """What its noise and its resolution may put into one miss."""
        step = min(self.noise.least_step, self.coarsest_step)
        return _SCATTERS * self.noise.scatter + _COUNTS * step

    def accept(self, values: Values) -> None:
        self.values, self.has_values, self.dropped = values, True, 0
        self._sound_ns, self._last_miss = self.read_ns, ZERO

    def is_suspect(self, time_ns: int) -> bool:
        """Whether it has lately jumped. That tells which of two that disagree is at fault."""
        return time_ns - self._doubted_ns < _SUSPECT_NS

    def _drop(self, predicted: Values, problem: str) -> None:
        self.values, self._doubted_ns = predicted, self.read_ns
        self.dropped, self._dropped_in_all = self.dropped + 1, self._dropped_in_all + 1
        if self.dropped == 1 and self.read_ns - self._logged_ns > _LOG_EVERY_NS:
            self._logged_ns = self.read_ns
            so_far = f" ({self._dropped_in_all} so far)" if self._dropped_in_all > 1 else ""
            self.events.append(f"warning: dropped an impossible reading{so_far}: {problem}")

    def _judge_lasting(
        self, values: Values, miss: Vec3, problem: str, witness: Witness
    ) -> Fault | None:
        if self.dropped >= _LASTING_READINGS and self.noise.readings == self.dropped + 1:
            self.accept(values)  # it was the very first reading that was wild
            return None
        if self.dropped < _LASTING_READINGS or self.read_ns - self._sound_ns < self.patience_ns:
            return None
        if self.can_take_shift(miss, self._surprise < self._allowance()):
            self.accept(values)
            return None
        if self.is_needed and not witness.is_driven:  # a hand may have moved it, or a marker
            self.accept(values)
        return Fault(DISAGREEMENT, problem)

    def _judge_frozen(self, witness: Witness) -> Fault | None:
        """Only a rig that is being driven cannot be quite still."""
        should_have_moved = self.should_have_moved(witness)
        if not self.noise.repeats or self.read_ns - self.noise.changed_ns <= self._timeout_ns:
            return None
        if witness.is_driven and self.can_be_frozen() and self.noise.is_frozen(should_have_moved):
            return Fault(STUCK_SENSOR, f"{self.name} keeps giving the same numbers")
        return None


def vector(values: Values) -> Vec3:
    return (values[0], values[1], values[2])


def padded(v: Vec3) -> Values:
    return (v[0], v[1], v[2], 0.0)

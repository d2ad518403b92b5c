"""One wheel's tachometer, against the impulse that its motor has been told to give."""

import math
from typing import Final

from flightsw.config.settings import Config
from flightsw.flight.estimation.measured import Measured
from flightsw.flight.safety.faults import DISAGREEMENT, Fault
from flightsw.flight.sensing.check import Check, Values
from flightsw.flight.sensing.witness import Witness
from flightsw.hal import WHEEL_SPEED, Sample
from flightsw.math.vector import Vec3
from flightsw.parts.channel import VOLTAGE_WHEEL
from flightsw.vehicle import Vehicle

# As shares of the wheel's speed limit
_FLOOR: Final = 0.008
_MOST_SHIFT: Final = 0.05
_COARSEST_STEP: Final = 0.1
_MOST_UNSEEN: Final = 0.25
_STRONGEST: Final = 1.25  # how much stronger than configured a motor may be


class TachometerCheck(Check):
    """While the reading stands still, the speed limit acts on what the commands imply."""

    def __init__(self, config: Config, vehicle: Vehicle, index: int, events: list[str]) -> None:
        name = f"{vehicle.names[index]}'s tachometer (wheel_speed)"
        super().__init__(WHEEL_SPEED, name, config.timeout_ns, events)
        self._wheel = wheel = vehicle.wheels[index]
        self.floor, self.patience_ns = _FLOOR * wheel.max_speed_rad_s, 25_000_000
        self.coarsest_step = _COARSEST_STEP * wheel.max_speed_rad_s
        self._index = index
        # A steady duty gives a steady speed, though not quite the one that is believed.
        self._back_emf_doubt = 0.5 if wheel.kind == VOLTAGE_WHEEL else 0.0
        self._most_rad_s2 = wheel.max_torque_n_m / wheel.inertia_kg_m2
        self._read_at_n_m_s = 0.0  # the motor's impulse so far, at the last reading
        self._changed_at_n_m_s = 0.0
        self._shift_rad_s = 0.0  # by which it has jumped, in all
        self._pinned_s = 0.0
        self._excused_rad_s = 0.0  # the jumps that passed for coarse counts
        self._excusing_step_rad_s = 0.0

    def read(self, sample: Sample) -> Values:
        return (sample.readings[WHEEL_SPEED].values[self._index], 0.0, 0.0, 0.0)

    def publish(self, measured: Measured, witness: Witness) -> None:
        measured.wheel_speed[self._index] = self.values[0]
        # One that has never changed may be coarse, until it has had to pass the coarsest step.
        is_silent = (
            self.noise.least_step == math.inf
            and abs(self._unseen_rad_s(witness)) > self.coarsest_step
        )
        measured.wheel_error[self._index] = 0.0 if is_silent else 0.5 * self.uncertainty()

    def publish_doubt(self, measured: Measured, witness: Witness) -> None:
        if not self.is_believed:
            measured.wheel_doubt[self._index] = self._unseen_rad_s(witness) - self._shift_rad_s

    def predict(self, witness: Witness) -> Values:
        impulse = witness.impulses[self._index].n_m_s
        gain_rad_s = (impulse - self._read_at_n_m_s) / self._wheel.inertia_kg_m2
        self._read_at_n_m_s = impulse
        return (self.values[0] + gain_rad_s, 0.0, 0.0, 0.0)

    def leeway(self, gap_s: float, witness: Witness) -> float:
        """The motor may have done anything that it can, and the reading may be catching up."""
        return 2.5 * self._most_rad_s2 * gap_s + abs(self._unseen_rad_s(witness))

    def describe(self, miss: float) -> str:
        return f"{self.name} jumped by {miss:.0f} rad/s, which its motor cannot have done"

    def can_take_shift(self, miss: Vec3, is_steady: bool) -> bool:
        """Only a small one, which the speed limit then allows for."""
        if (
            not is_steady
            or abs(self._shift_rad_s + miss[0]) > _MOST_SHIFT * self._wheel.max_speed_rad_s
        ):
            return False
        self._shift_rad_s += miss[0]
        return True

    def watch(self, miss: Vec3, gap_s: float, witness: Witness) -> Fault | None:
        self._last_miss = miss  # a failed motor must not hide behind its own steady miss
        if not self.noise.repeats:
            fault = self._review_jumps(miss[0], self.leeway(gap_s, witness))
            self._changed_at_n_m_s, self._pinned_s = self._read_at_n_m_s, 0.0
            return fault
        unseen, most = self._unseen_rad_s(witness), self._wheel.max_speed_rad_s
        excused = _MOST_UNSEEN * most + self._back_emf_doubt * abs(self.values[0])
        if abs(self.values[0] + unseen) > 0.9 * most and abs(unseen) > excused:
            self._pinned_s += gap_s
        return None

    def should_have_moved(self, witness: Witness) -> bool:
        """It stopped short under a strong push; or the limit has long cut its torque, in vain."""
        if not self.noise.repeats:
            return False
        pushed_rad_s = 0.25 * self._most_rad_s2 * 1e-9 * (self.read_ns - self.noise.changed_ns)
        pushed_rad_s += self._back_emf_doubt * abs(self.values[0])
        stopped_short = self.noise.was_moving and abs(self._unseen_rad_s(witness)) > pushed_rad_s
        return stopped_short or self._pinned_s > 10.0

    def can_be_frozen(self) -> bool:
        """A wheel at rest reads exactly zero. If it should not be at rest, its response shows."""
        return self.values[0] != 0.0

    def _review_jumps(self, miss_rad_s: float, leeway_rad_s: float) -> Fault | None:
        """A jump from a still reading passes for one count, until a finer step shows otherwise."""
        step_rad_s, jump_rad_s = self.noise.least_step, self._excused_rad_s
        if step_rad_s < 0.6 * self._excusing_step_rad_s:
            self._excused_rad_s = self._excusing_step_rad_s = 0.0
            if not self.can_take_shift((jump_rad_s, 0.0, 0.0), True):
                return Fault(DISAGREEMENT, self.describe(abs(jump_rad_s)))
            if abs(jump_rad_s) > self.floor + self.uncertainty():
                self.events.append(f"warning: {self.describe(abs(jump_rad_s))}")
        elif step_rad_s > self.floor and abs(miss_rad_s) > leeway_rad_s + self.floor:
            self._excused_rad_s += miss_rad_s
            self._excusing_step_rad_s = step_rad_s
        return None

    def _unseen_rad_s(self, witness: Witness) -> float:
        impulse = witness.impulses[self._index].n_m_s - self._changed_at_n_m_s
        return _STRONGEST * impulse / self._wheel.inertia_kg_m2

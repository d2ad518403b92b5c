"""What a sensor's own readings show of its noise, its resolution, and whether it has frozen."""

import math
from typing import Final

from flightsw.math.quaternion import Quat, inner

LEARNING_READINGS: Final = 10
LEARNING_FLOORS: Final = 3.5  # the miss that is allowed until then
_MEMORY: Final = 30  # readings
_FROZEN_READINGS: Final = 20
_ROUNDING: Final = 1e-12


class Noise:
    def __init__(self) -> None:
        self.readings = 0
        self.scatter = 0.0  # the mean surprise from one reading to the next
        self.least_step = math.inf  # its resolution is no worse than any step it has shown
        self.repeats = 0
        self.changed_ns = 0
        self._last: Quat = (0.0, 0.0, 0.0, 0.0)
        self._last_change = 0.0
        self._last_bend = 0.0
        self._usual_bend = 0.0
        self._kinks = 0.0  # the share of bends that undo the last
        self._mean_step = 0.0
        self._usual_step = 0.0  # which neither a spike nor a past sprint can raise much
        self._reversals = 0.0
        self._changes = 0.0  # the share of readings that differ from the last
        self._was_lively = False
        self.was_moving = False  # by many counts a reading, when it last changed

    def add(self, values: Quat, time_ns: int) -> None:
        last = self._last
        change = (
            values[0] - last[0],
            values[1] - last[1],
            values[2] - last[2],
            values[3] - last[3],
        )
        step = math.sqrt(inner(change, change)) if self.readings else 0.0
        self.readings, self._last = self.readings + 1, values
        memory = float(min(max(self.readings, LEARNING_READINGS), _MEMORY))
        self._mean_step += (step - self._mean_step) / memory
        self._usual_step += (min(step, 4.0 * self.least_step) - self._usual_step) / memory
        self._changes += (float(step > _ROUNDING) - self._changes) / memory
        if step == 0.0 and self.readings > 1:
            self.repeats += 1
            return
        self.repeats, self.changed_ns = 0, time_ns
        if 0.0 < step < self.least_step:
            self.least_step = step
        if self.readings == 1:
            return
        total = change[0] + change[1] + change[2] + change[3]
        self._reversals += (float(total * self._last_change < 0.0) - self._reversals) / memory
        bend = total - self._last_change  # smooth motion hardly shows in this, and noise does
        self._usual_bend += (min(abs(bend), 8.0 * self.least_step) - self._usual_bend) / memory
        self._kinks += (float(bend * self._last_bend < 0.0) - self._kinks) / memory
        self._last_change, self._last_bend = total, bend
        self.was_moving = self._mean_step > 3.0 * self.least_step
        # Only noise that spans several counts makes a run of equal readings impossible.
        is_noisy_at_rest = self._reversals > 0.25 and self._usual_step > 1.5 * self.least_step
        is_noisy_in_motion = self._kinks > 0.5 and self._usual_bend > 3.0 * self.least_step
        is_pulsed = self._changes <= 0.5
        self._was_lively = (is_noisy_at_rest or is_noisy_in_motion) and not is_pulsed

    def learn(self, surprise: float, floor: float) -> None:
        """One wild reading must not pass for noise, so each can raise the scatter only a little."""
        room = 0.2 if self.readings > LEARNING_READINGS else 1.0
        surprise = min(surprise, 3.0 * self.scatter + room * floor)
        self.scatter += (surprise - self.scatter) / max(min(self.readings - 1, _MEMORY), 1)

    def is_frozen(self, should_have_moved: bool) -> bool:
        return self.repeats >= _FROZEN_READINGS and (self._was_lively or should_have_moved)

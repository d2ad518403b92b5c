"""What the checks share whose readings turn with the body."""

from typing import Final

from flightsw.flight.sensing.check import Check, Values, padded, vector
from flightsw.flight.sensing.witness import Witness
from flightsw.math.quaternion import from_rotation_vector, unrotate
from flightsw.math.vector import ZERO, Vec3, cross, norm, sub

MOST_UNSEEN_RAD: Final = 0.1
DELAY_ALLOWED_S: Final = 0.1  # between one sensor and another


class TurningCheck(Check):
    """By default its reading is a direction that is fixed in the world."""

    def __init__(self, sensor: int, name: str, timeout_ns: int, events: list[str]) -> None:
        super().__init__(sensor, name, timeout_ns, events)
        self._read_at_rad: Vec3 = ZERO
        self._changed_at_rad: Vec3 = ZERO

    def turn_since_reading(self, witness: Witness) -> Vec3:
        turn, self._read_at_rad = sub(witness.turned_rad, self._read_at_rad), witness.turned_rad
        return turn

    def turn_unseen(self, witness: Witness) -> Vec3:
        """An observer follows a frozen sensor, so only a gyro can say that it should have moved."""
        if not (self.noise.repeats and witness.has_gyro):
            self._changed_at_rad = witness.turned_rad
        return sub(witness.turned_rad, self._changed_at_rad)

    def predict(self, witness: Witness) -> Values:
        turn = from_rotation_vector(self.turn_since_reading(witness))
        return padded(unrotate(turn, vector(self.values)))

    def should_have_moved(self, witness: Witness) -> bool:
        v, turn = vector(self.values), self.turn_unseen(witness)
        return self.noise.repeats > 0 and norm(cross(turn, v)) > MOST_UNSEEN_RAD * norm(v)

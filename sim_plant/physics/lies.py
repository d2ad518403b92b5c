"""How a faulty sensor's readings differ from a sound one's."""

import math
from typing import Final

from flightsw import hal
from flightsw.math.quaternion import turn
from flightsw.math.vector import Vec3, scale, unit
from sim_plant.physics.noise import Noise

_WILD: Final = [1.0, 10.0, 30.0, 2e-4, 2000.0, 50.0]  # the size of nonsense, for each sensor


class Glitches:
    """Picks lone readings: never two in a row, and so at most half of them."""

    def __init__(self, random: Noise) -> None:
        self.is_due = False
        self._random = random
        self._just_struck = False

    def strikes(self, share: float) -> bool:
        if self._just_struck:
            self._just_struck = False
        else:
            self._just_struck = self.is_due or self._random.uniform() * (1.0 - share) < share
            self.is_due = False
        return self._just_struck

    def direction(self) -> Vec3:
        return unit((self._random.normal(), self._random.normal(), self._random.normal()))

    def wild(self, size: float) -> float:
        """Of either sign, and at least half the size."""
        draw = self._random.normal()
        return 0.5 * size * (draw + math.copysign(1.0, draw))


class Lies:
    """The faults of one sensor, or of one tachometer among several."""

    def __init__(self, kind: int, glitches: Glitches, body_z: Vec3) -> None:
        self.amounts: dict[str, float] = {}  # of the faults that are active, by kind
        self.drift_start_ns = 0
        self._kind = kind
        self._glitches = glitches
        self._body_z = body_z  # in the sensor's axes

    def start(self, amounts: dict[str, float]) -> None:
        """The first reading always spikes, so that a brief fault has an effect."""
        if "spike" not in self.amounts:
            self._glitches.is_due = "spike" in amounts
        self.amounts = amounts

    def tell(
        self, values: list[float], last: list[float], time_ns: int, random: Noise
    ) -> list[float]:
        amounts, size = self.amounts, _WILD[self._kind]
        if "nan" in amounts:
            return [math.nan] * len(values)
        if "zero" in amounts:
            return [0.0] * len(values)
        if "stuck" in amounts:
            return (last or values).copy()
        if "garbage" in amounts:
            values = [size * random.normal() for _ in values]
        drift = amounts.get("drift", 0.0) * 1e-9 * (time_ns - self.drift_start_ns)
        offsets = [amounts.get("bias", 0.0) + drift] * len(values)
        if "spike" in amounts and self._glitches.strikes(amounts["spike"]):
            offsets = [offset + self._glitches.wild(size) for offset in offsets]
        if self._kind != hal.ATTITUDE:
            gain = amounts.get("scale", 1.0)
            return [gain * values[i] + offsets[i] for i in range(len(values))]
        q = (values[0], values[1], values[2], values[3])
        if "swap" in amounts:
            q = turn(q, scale(amounts["swap"], self._body_z))
        w, x, y, z = turn(q, (offsets[0], offsets[1], offsets[2]))
        return [w, x, y, z]

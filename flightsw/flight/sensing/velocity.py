"""The velocity sensor, against what fans and gravity can do."""

from typing import Final

from flightsw.config.settings import Config
from flightsw.flight.estimation.measured import Measured
from flightsw.flight.sensing.check import Check, Values, padded, vector
from flightsw.flight.sensing.witness import Witness
from flightsw.hal import VELOCITY, Sample

_MOST_ACCEL_M_S2: Final = 30.0


class VelocityCheck(Check):
    def __init__(self, config: Config, events: list[str]) -> None:
        super().__init__(VELOCITY, "the velocity sensor", config.timeout_ns, events)
        self.floor, self.patience_ns = 1.0, 60_000_000

    def read(self, sample: Sample) -> Values:
        return padded(sample.readings[VELOCITY].vector())

    def publish(self, measured: Measured, witness: Witness) -> None:
        measured.velocity = vector(self.values)

    def leeway(self, gap_s: float, witness: Witness) -> float:
        return _MOST_ACCEL_M_S2 * gap_s

    def describe(self, miss: float) -> str:
        return f"the velocity sensor jumped by {miss:.2g} m/s"

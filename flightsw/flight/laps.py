"""The stages of a tick, so that something with a clock can time them."""

from typing import Final

STAGES: Final = ["estimate", "target", "law", "allocate", "gate"]
ESTIMATE: Final = 0
TARGET: Final = 1
LAW: Final = 2
ALLOCATE: Final = 3
GATE: Final = 4


class Laps:
    """Hears when each stage is done, and tells the tick nothing."""

    def done(self, stage: int) -> None:
        pass

"""What has been found wrong with an actuator."""

from typing import Final

DEAD: Final = "dead"
REVERSED: Final = "reversed"
WEAK: Final = "weak"
STUCK_ON: Final = "stuck-on"
BLIND: Final = "tachometer"  # it acts, and its sensor does not show it

DEAD_UNDER: Final = 0.13  # of what it is told
WEAK_UNDER: Final = 0.72


class Finding:
    def __init__(
        self, name: str, kind: str, strength: float, note: str = "", must_stop: bool = False
    ) -> None:
        self.must_stop = must_stop  # or else the other actuators may make up for it
        self.name = name
        self.kind = kind
        self.strength = strength
        self._note = note

    def __str__(self) -> str:
        texts = {
            DEAD: " does not respond",
            REVERSED: " is reversed: it pushes the wrong way",
            WEAK: f" is weak: it gives {self.strength:.0%} of what it is told",
            STUCK_ON: " is stuck on: cut its supply",
            BLIND: f"'s tachometer (wheel_speed) shows {self.strength:.0%} of what the body feels",
        }
        return self.name + texts[self.kind] + self._note

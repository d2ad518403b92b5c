"""What injected faults do to the link, for a simulated plant and for virtual devices alike."""

from typing import Final

from sim_plant.physics.noise import Noise

_NOISE_STREAM: Final = 200


class LinkFaults:
    def __init__(self, seed: int) -> None:
        self.reboot_due = False
        self.amounts: dict[str, float] = {}  # of the faults that are active, by kind
        self._untried: set[str] = set()
        self._random = Noise(seed, _NOISE_STREAM)

    def start(self, amounts: dict[str, float]) -> None:
        self._untried = set(amounts) - set(self.amounts)
        self.amounts = amounts

    def strikes(self, kind: str) -> bool:
        """Whether this message is hit. The first always is, so that a brief fault has an effect."""
        if kind in self._untried:
            self._untried.remove(kind)
            return True
        return kind in self.amounts and self.chance() <= self.amounts[kind]

    def chance(self) -> float:
        return self._random.uniform()

    def delay_ns(self) -> int:
        return round(1e9 * self.amounts.get("delay", 0.0))

"""What a kind of actuator brings: its table, whose methods lead to all the rest."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from msgspec.structs import asdict
from numpy.typing import NDArray

from flightsw.config.settings import Config
from flightsw.config.types import Section, Table, Triple
from flightsw.errors import ConfigError
from flightsw.parts.channel import Channel
from flightsw.parts.rotor import Wheel

if TYPE_CHECKING:
    from flightsw.parts.drive import Drive
    from flightsw.vehicle import Vehicle

# By key, each value that was found, or None where the data did not show it.
Measured = dict[str, list[float | None]]


class Part(Table, frozen=True):
    NAME: ClassVar[str]  # of its table
    ORDER: ClassVar[int]  # of its channels in a command. Rotors come first
    STEERS: ClassVar[bool] = True  # or else its torque is one more for the others to cancel
    EMPTIES_ROTORS: ClassVar[bool] = False  # and so may share a rig with a part that has them
    FLIES: ClassVar[bool] = False  # it can give any force and torque
    SENSORS: ClassVar[tuple[str, ...]] = ()  # the core sensors that it cannot do without
    PLOTS: ClassVar[dict[str, tuple[str, str, float]]] = {}  # by log field: title, unit and scale

    def actuators(self) -> list[Any]:
        """The geometry of each, for laws and for the plant."""
        return self.rotors()

    def rotors(self) -> list[Wheel]:
        return []

    def channels(self) -> list[Channel]:
        raise NotImplementedError

    def efforts(self) -> list[Channel]:
        """What a user's allocator sets, for each channel."""
        return self.channels()

    def outside_n_m(self, commands: NDArray[Any]) -> NDArray[Any]:
        """Its torque from outside the rig, for each row of its channels' steady commands."""
        torques = np.array([channel.torque_n_m for channel in self.channels()])
        return np.asarray(commands @ torques * (not self.rotors()))

    def as_identified(self, measured: Measured) -> dict[str, Any]:
        """Its keys, with the values that identification found for them."""
        return {}

    def drive(self, config: Config, vehicle: "Vehicle", events: list[str]) -> "Drive":
        raise NotImplementedError


def parts_of(config: Config) -> list[Part]:
    return sorted(config.tables(Part), key=lambda part: part.ORDER)


def rotors_of(config: Config) -> list[Wheel]:
    return [wheel for part in parts_of(config) for wheel in part.rotors()]


def check_axes(key: str, axes: list[Triple]) -> None:
    for i, axis in enumerate(axes):
        if math.hypot(*axis) < 1e-9:
            raise ConfigError(f"{key}[{i}]", "has no length. Give a direction, such as [0, 0, 1].")


def check_lengths(path: str, section: Section, count: int) -> None:
    for key, value in asdict(section).items():
        if isinstance(value, list) and len(value) != count:
            raise ConfigError(f"{path}.{key}", f"has {len(value)} entries for {count} actuators.")


def as_found(found: list[float | None], before: Sequence[float]) -> list[float]:
    """For a quantity that cannot be negative."""
    return [old if new is None else max(new, 0.0) for new, old in zip(found, before, strict=False)]

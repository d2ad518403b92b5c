"""The building blocks of the settings."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from msgspec import Meta, Struct

from flightsw.math.vector import Mat3, diagonal, mat3, vec3

if TYPE_CHECKING:
    from flightsw.config.settings import Config

Positive = Annotated[float, Meta(gt=0)]
NonNegative = Annotated[float, Meta(ge=0)]
Share = Annotated[float, Meta(ge=0, le=0.9)]  # of a full command
Triple = tuple[float, float, float]
Matrix = tuple[Triple, Triple, Triple]
UNIT_MATRIX: Matrix = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
Inertia = list[float | list[float]]  # three principal moments, or 3×3


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """One TOML table.

    A table's docstring and the string under each of its fields are the manual's own words:
    docs/generate.py copies them into docs/configuration.md, so their links start from docs/.
    """


def each(value: float | list[float], count: int) -> list[float]:
    """Spread a setting that is one number for all actuators, or a list with one for each."""
    return list(value) if isinstance(value, list) else [value] * count


class Table(Section, frozen=True):
    """A top-level table that a part, a driver or the simulator brings to the configuration.

    It is registered under its name in the entry points `flightsw.tables`.
    """

    IS_OPTIONAL: ClassVar[bool] = True  # or else a file that lacks it gets its defaults
    DATES_ATTITUDE: ClassVar[bool] = False  # its readings bear the time of their measurement

    @staticmethod
    def read_in(table: dict[str, Any], folder: Path) -> None:
        """Replaces the name of any file by what the file holds, so that a log is complete."""

    def check(self, config: "Config") -> None:
        """Raises ConfigError for what no single key shows to be wrong."""

    def sensors(self) -> dict[str, int]:
        """The names and sizes of any that it adds to each sample, and so to the log."""
        return {}

    def streams_hz(self) -> dict[str, float]:
        """The sensors that its device sends unasked, and their rates."""
        return {}

    def has_users_code(self) -> bool:
        """Whether its device's driver must be guarded as a user's law is."""
        return False


def inertia_matrix(inertia: Inertia) -> Mat3:
    return mat3(inertia) if isinstance(inertia[0], list) else diagonal(vec3(inertia))

"""How a law reads and validates its part of the configuration."""
# Set-up only: this is not compiled.

import math
from typing import Any, NoReturn

import numpy as np

from flightsw.config.loader import plain
from flightsw.config.schema import convert
from flightsw.errors import ConfigError, suggest
from flightsw.math.vector import Vec3, vec3


class LawSettings:
    """The [controller] table. A key that the law does not ask for is refused afterwards."""

    def __init__(self, table: dict[str, Any], path: str) -> None:
        self._table = table
        self._path = path
        self.used: dict[str, Any] = {"law": table["law"]}  # with the defaults filled in

    def has(self, key: str) -> bool:
        return key.lower() in self._table

    def number(
        self,
        key: str,
        default: float | None = None,
        *,
        above: float = -math.inf,
        at_least: float = -math.inf,
        at_most: float = math.inf,
    ) -> float:
        value: float = self._take(key, default, float)
        self._check_range(key, value, above, at_least, at_most)
        return value

    def per_axis(
        self,
        key: str,
        default: Any = None,
        *,
        above: float = -math.inf,
        at_least: float = -math.inf,
        at_most: float = math.inf,
    ) -> Vec3:
        """One number for all three axes, or three."""
        kinds: Any = float
        value = self._take(key, default, kinds | list[float])
        values = value if isinstance(value, list) else [value, value, value]
        if len(values) != 3:
            self.refuse(key, f"must be one number or three, not {len(values)}.")
        for each in values:
            self._check_range(key, each, above, at_least, at_most)
        return vec3(values)

    def matrix(self, key: str, default: Any = None, *, shape: Any = None) -> Any:
        """A NumPy array, from rows. If it is square, its diagonal or one number will do."""
        rows = self._take(key, default, Any)
        try:
            matrix = np.array(rows)
        except ValueError:
            self.refuse(key, "must have rows of one length, such as [[1, 0], [0, 1]].")
        if matrix.dtype.kind not in "if" or matrix.ndim > 2 or not np.isfinite(matrix).all():
            self.refuse(
                key, f"must be rows of numbers, such as [[1, 0], [0, 1]], not {rows!r:.60}."
            )
        if shape is None:
            return np.atleast_2d(matrix).astype(float)
        height, width = shape
        if height == width and matrix.shape in ((), (width,)):
            matrix = matrix * np.eye(width)
        elif 1 in shape and matrix.shape == (height * width,):
            matrix = matrix.reshape(shape)
        if matrix.shape != (height, width):
            given = " by ".join(map(str, np.atleast_2d(matrix).shape))
            self.refuse(key, f"must have {height} rows of {width} numbers, and is {given}.")
        return matrix.astype(float)

    def text(self, key: str, default: str | None = None) -> str:
        value: str = self._take(key, default, str)
        return value

    def choice(self, key: str, options: list[str]) -> str:
        """One of the options. The first is the default."""
        value = self.text(key, options[0])
        value = {option.lower(): option for option in options}.get(value.lower(), value)
        if value not in options:
            self.refuse(key, f"'{value}' is not an option. {suggest(value, options)}")
        self.used[key.lower()] = value
        return value

    def refuse(self, key: str, problem: str) -> NoReturn:
        raise ConfigError(f"{self._path}.{key}", problem)

    def refuse_unknown_keys(self) -> None:
        for key in self._table:
            if key not in self.used:
                known = {*self.used, *(["rate_hz"] if "." not in self._path else [])} - {"law"}
                hint = suggest(key, known)
                if key == "code":
                    hint = f"Name your own law in {self._path}.law."
                elif ":" in self.used["law"] and not hint.startswith("Did"):
                    hint += " Your code must read each of its settings in __init__."
                self.refuse(key, f"is not a setting of {self.used['law']}. {hint}")

    def _take(self, key: str, default: Any, kind: Any) -> Any:
        key = key.lower()  # as the loader has made every key
        value = self._table.get(key, plain(default))
        if value is None:
            self.refuse(key, f"is missing, and {self.used['law']} needs it.")
        self.used[key] = convert(value, kind, f"{self._path}.{key}")
        return self.used[key]

    def _check_range(
        self, key: str, value: float, above: float, at_least: float, at_most: float
    ) -> None:
        if not value > above:
            self.refuse(key, f"must be above {above:g}, not {value:g}.")
        if value < at_least:
            self.refuse(key, f"must be at least {at_least:g}, not {value:g}.")
        if value > at_most:
            self.refuse(key, f"must be at most {at_most:g}, not {value:g}.")

"""The classes and functions that a script hands over, and the settings that name them."""

import inspect
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from flightsw.config.loader import CODE_KEYS
from flightsw.errors import UsageError
from flightsw.plugins import handed_over, name_of


class Code:
    """Each may also be given by name, as a configuration would give it."""

    def __init__(self, **by_noun: Any) -> None:
        given = {noun: code for noun, code in by_noun.items() if code is not None}
        self._objects = {k: v for k, v in given.items() if not isinstance(v, str | Path)}
        for noun, code in self._objects.items():
            _check(noun, code)
        self.overrides = {
            CODE_KEYS[noun]: name_of(code) if noun in self._objects else str(code)
            for noun, code in given.items()
        }

    def at_hand(self) -> AbstractContextManager[None]:
        return handed_over(self._objects)


def _check(noun: str, code: Any) -> None:
    kind = getattr(code, "func", code)  # of a functools.partial
    if noun == "target":
        if inspect.isclass(kind) or not callable(code):
            raise UsageError(
                "target must be a function from seconds to a quaternion. For one attitude, use "
                "overrides={'target.euler_deg': [0, 0, 90]}."
            )
    elif hasattr(kind, "step") and not inspect.isclass(kind):
        name = type(kind).__name__
        raise UsageError(f"give the class itself, as in {noun}={name}: each flight builds its own.")
    elif not hasattr(kind, "step"):
        raise UsageError(
            f"{noun} must be a class with __init__(self, settings, vehicle) and a step method."
        )

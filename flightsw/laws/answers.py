"""Reads what a user's code returns or wants logged, and says plainly what is wrong with it."""

import math
from inspect import getattr_static, isfunction, signature
from typing import Any

import numpy as np

from flightsw.errors import BadAnswerError, UsageError
from flightsw.hal import field_size
from flightsw.math.quaternion import Quat, inner, normalise


def numbers(answer: Any, count: int, meaning: str) -> list[float]:
    """Finite ones, from any sequence or array."""
    try:
        values = _flat(answer)
    except (TypeError, ValueError):
        values = []
    if len(values) != count:
        raise BadAnswerError(f"must return {meaning}, not {answer!r:.200}")
    for value in values:
        if not abs(value) < math.inf:
            raise BadAnswerError(f"returned {values}, where it must return finite numbers")
    return values


def quaternion(answer: Any) -> Quat:
    w, x, y, z = numbers(answer, 4, "a quaternion: four numbers with the scalar first")
    if not 0.25 < inner((w, x, y, z), (w, x, y, z)) < 4.0:
        raise BadAnswerError(
            f"must return a quaternion of length 1, not {[w, x, y, z]}"
            + ". A sensor that the rig lacks reads zero" * (not (w or x or y or z))
        )
    return normalise((w, x, y, z))


def check_methods(kind: Any, step_arguments: str) -> None:
    """Refuses a class that could not be called as it will be."""
    step_count = len(step_arguments.split(","))
    calls = [(kind, 2, "__init__(self, settings, vehicle)")]
    if isfunction(getattr_static(kind, "step", None)):
        calls.append((kind.step, 1 + step_count, f"step(self, {step_arguments})"))
    for function, count, wanted in calls:
        try:
            signature(function).bind(*range(count))
        except TypeError:
            raise UsageError(f"the class needs the method {wanted}.") from None
        except ValueError:  # it is written in C, and does not say
            pass


def names(code: Any, attribute: str, default: list[str]) -> list[str]:
    given: Any = getattr(code, attribute, default)
    found = [str(name) for name in given]
    if isinstance(given, str) or len(set(found)) < len(found):
        raise UsageError(f"{attribute} must be a list of different names, not {given!r}.")
    return found


class Signals:
    """The values that a user's object holds for the log."""

    def __init__(self, code: Any) -> None:
        self.names = names(code, "signal_names", [])
        try:
            self.count = sum([field_size(name) for name in self.names])
        except ValueError as error:
            raise UsageError(f"in signal_names, {error}.") from None
        self._code = code

    def read(self) -> list[float]:
        given: Any = getattr(self._code, "signals", None)
        if given is None:
            raise BadAnswerError("has signal_names, and so step must set self.signals to a list")
        try:
            if isinstance(given, dict):
                given = [given[name.partition("[")[0]] for name in self.names]
            values = _flat(given)
        except (TypeError, ValueError, KeyError):
            problem = f"must set self.signals to the numbers for {self.names}, not {given!r:.200}"
            raise BadAnswerError(problem) from None
        if len(values) != self.count:
            raise BadAnswerError(
                f"has {len(values)} numbers in self.signals, and signal_names = {self.names} needs "
                f"{self.count}. Name a vector with its length, as in 'error[3]'"
            )
        return values


def _flat(given: Any) -> list[float]:
    """Vectors within it are laid end to end."""
    if isinstance(given, np.ndarray):
        given = given.ravel().tolist()
    elif isinstance(given, str | dict):
        raise TypeError
    elif isinstance(given, float | int) or not hasattr(given, "__iter__"):
        return [float(given)]
    values: list[float] = []
    for item in given:
        if isinstance(item, float) or np.ndim(item) == 0:
            values.append(float(item))
        else:
            values += _flat(item)
    return values

"""Runs a user's class, so that nothing that it does can pass for a reading or hold up a stop."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from firmware_bridge.drivers.scanner import Message, Scanner
from flightsw.errors import ConfigError, LinkError, suggest
from flightsw.guard.calls import SET_UP_LIMIT_S, STEP_LIMIT_S, call, naming_failures
from flightsw.plugins import find_code

Sizes = dict[str, int | None]  # what `parse` may give, by key. None is one number or truth value
_LINE = rb"(?m)^[^\n]*\n"
_LONGEST_FRAME = 1024


def load_driver(key: str, name: str) -> Any:
    with naming_failures(key, name):
        if ":" not in name:
            return find_code("imus", name, "driver", "parse")
        return call(
            f"the driver {name}", SET_UP_LIMIT_S, find_code, "imus", name, "driver", "parse"
        )


class Codec(Scanner[Message]):
    """`make` gets each report, once its shape has been checked."""

    def __init__(self, key: str, name: str, sizes: Sizes, make: Callable[..., Message]) -> None:
        super().__init__()
        self.label = name.rpartition(":")[2]
        self._key, self._name, self._sizes, self._make = key, name, sizes, make
        self._is_in_call = self._has_had_frame = False
        with naming_failures(key, name):
            call(f"the driver {name}", SET_UP_LIMIT_S, self._construct, load_driver(key, name))

    def feed(self, data: bytes) -> list[Message]:
        self.fed_bytes += len(data)
        return self._guarded(self._parse, data) if data else []

    def encode(self, method: str, argument: object) -> bytes:
        """What that method wants sent, or nothing if there is no such method."""
        data: bytes = self._guarded(self._encode, method, argument)
        return data

    def _construct(self, kind: Any) -> None:
        self._driver = kind()
        self._frame = re.compile(getattr(self._driver, "frame", _LINE), re.DOTALL)

    def _guarded(self, function: Callable[..., Any], *arguments: object) -> Any:
        if self._is_in_call:  # for good, and another thread is stopping the rig
            raise LinkError(f"the driver {self._name} is stuck")
        self._is_in_call = True
        try:
            with naming_failures(self._key, self._name):
                return call(f"the driver {self._name}", STEP_LIMIT_S, function, *arguments)
        except ConfigError as error:
            raise LinkError(str(error).rstrip(".")) from None
        finally:
            self._is_in_call = False

    def _encode(self, method: str, argument: object) -> bytes:
        data = getattr(self._driver, method, lambda _: b"")(argument)
        if not isinstance(data, bytes | bytearray):
            raise TypeError(f"{method} must return bytes, not {data!r:.60}")
        return bytes(data)

    def _parse(self, data: bytes) -> list[Message]:
        data, messages = self._pending + data, []
        frames = list(self._frame.finditer(data))
        self._pending = data[frames[-1].end() if frames else 0 :][-_LONGEST_FRAME:]
        for frame in frames:
            # The port may have been opened in the middle of the first.
            if self._has_had_frame and (report := self._driver.parse(frame[0])) is not None:
                messages.append(self._make(**self._checked(report)))
                self.valid_bytes += len(frame[0])
            self._has_had_frame = True
        return messages

    def _checked(self, report: object) -> dict[str, Any]:
        if not isinstance(report, Mapping):
            raise TypeError(f"parse must return a dictionary or None, not {report!r:.60}")
        for key in report.keys() - self._sizes.keys():
            raise ValueError(f"parse gave the key {key!r}. {suggest(str(key), self._sizes)}")
        return {k: _numbers(k, v, self._sizes[k]) for k, v in report.items() if v is not None}


def _numbers(key: str, value: Any, size: int | None) -> float | list[float]:
    try:
        cells = [value] if size is None else list(value)
        # Adding refuses text, in which "0" would be true, and each digit a number.
        numbers = [float(cell + 0.0) for cell in cells]
        if size in (None, len(numbers)) and not isinstance(value, bytes):
            return numbers[0] if size is None else numbers
    except (TypeError, ValueError):
        pass
    wanted = "one number, or True or False" if size is None else f"a list of {size} numbers"
    raise ValueError(f"parse must give {key} as {wanted}, not {value!r:.60}")

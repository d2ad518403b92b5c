"""From a file and --set overrides to a checked Config, and to and from JSON for logs."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import msgspec

from flightsw.config import files
from flightsw.config.checks import check_config
from flightsw.config.expect import still_expected
from flightsw.config.schema import convert, tidy
from flightsw.config.settings import CONFIG_VERSION, Config, Target, whole_config
from flightsw.config.spreadsheet import read_targets
from flightsw.errors import ConfigError, UsageError
from flightsw.plugins import NO_FILE, installed

Source = str | Path | dict[str, Any]  # a file, a shipped name, or what `read_table` gave
DEFAULT_LAW = "quaternion-pid"
_TARGET_KEYS = {"euler_deg", "schedule", "rate_rad_s", "read_as", "code"}
_TARGET_KEYS |= {"sine", "chirp", "spin", "scan"}
CODE_KEYS = {
    "law": "controller.law",
    "estimator": "estimator.code",
    "allocator": "allocation.code",
    "target": "target.code",
}
_MOST_INCLUDE_DEPTH, _MOST_INCLUDES = 4, 8


def load_config(source: Source, overrides: Mapping[str, Any] | None = None) -> Config:
    overrides = overrides or {}
    with blame(source, overrides):
        return from_table(source if isinstance(source, dict) else read_table(source), overrides)


def read_table(source: str | Path) -> dict[str, Any]:
    """The file with all that it includes, not yet checked as a whole."""
    path = files.find(str(source))
    return {"name": path.stem, **_read(path, 0)}


@contextmanager
def blame(source: Source, overrides: Mapping[str, Any]) -> Iterator[None]:
    """Adds to a ConfigError where its key came from."""
    try:
        yield
    except ConfigError as error:
        overridden = error.key and any(error.key.startswith(key) for key in overrides)
        if not (error.source or isinstance(source, dict)):
            error.source = f"{source} (as overridden)" if overridden else str(source)
        raise


def parse_overrides(assignments: list[str]) -> dict[str, Any]:
    """KEY=VALUE pairs with TOML values. Text may go without its quotes."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not key or not equals:
            raise UsageError(f"{assignment}: write KEY=VALUE, with no spaces.")
        overrides[key.lower()] = parse_value(text)
    return overrides


def parse_value(text: str) -> Any:
    """TOML, or what can mean only one thing, such as .5 or True. Anything else is text."""
    with suppress(ConfigError):
        return files.parse_toml(f"value = {text}")["value"]
    if re.fullmatch(r"[+-]?(\d+\.|\.\d+)", text):
        return float(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def users_code(config: Config) -> dict[str, str]:
    """The names of any estimator, allocator and target function of the user's own."""
    names = config.estimator.code, config.allocation.code, config.target.code
    pairs = zip(("estimator", "allocator", "target"), names, strict=True)
    return {noun: name for noun, name in pairs if name}


def to_json(config: Config) -> str:
    return json.dumps(msgspec.to_builtins(config))


def from_json(text: str) -> Config:
    return from_table(json.loads(text), {})


def from_table(table: dict[str, Any], overrides: Mapping[str, Any]) -> Config:
    _check_version(table)
    table = tidy(table, whole_config())
    if isinstance(table.get("expect"), dict):
        table["expect"] = still_expected(table["expect"], list(overrides))
    # A change of code drops the old code's settings, so it goes ahead of the other keys.
    for key in sorted(overrides, key=lambda key: (key != "include", key not in CODE_KEYS.values())):
        _lay_over(table, _override(key, overrides[key]))
    _check_version(table)  # which an override may have changed
    config: Config = convert(table, whole_config())
    config.controller.setdefault("law", DEFAULT_LAW)
    check_config(config)
    return config


def _check_version(table: dict[str, Any]) -> None:
    version = convert(table.get("version", 1), float, "version")
    if version != CONFIG_VERSION:
        problem = f"is {version:g}, and this flightsw reads {CONFIG_VERSION}. Upgrade flightsw."
        raise ConfigError("version", problem)


def _read(path: Path, depth: int) -> dict[str, Any]:
    """A file's own keys, laid over those of the files that it includes."""
    own = files.read_toml(path)
    _check_version(own)
    table = _included(_pop(own, "include") or [], path.parent, depth + 1)
    _lay_over(table, _resolve(own, path.parent))
    return table


def _included(names: Any, folder: Path, depth: int) -> dict[str, Any]:
    names = convert([names] if isinstance(names, str) else names, list[str], "include")
    if names and (depth > _MOST_INCLUDE_DEPTH or len(names) > _MOST_INCLUDES):
        raise ConfigError("include", "names too many files, or goes round in a circle.")
    table: dict[str, Any] = {}
    for name in names:
        with blame(folder / name, {}):
            _lay_over(table, _read(files.find(name, folder), depth))
    return table


def _override(key: str, value: Any) -> dict[str, Any]:
    # NumPy values and tuples from Python callers become what TOML would have given.
    change: Any = plain(value)
    if key == "include":
        return _included(change, Path(), 1)
    for part in reversed(key.split(".")):
        change = {part: change}
    return _resolve(change, Path())


def _resolve(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    """In SI units, with the targets of a CSV file read in, so that a log holds them."""
    target = next((value for key, value in table.items() if key.lower() == "target"), None)
    name = _pop(target, "csv") if isinstance(target, dict) else None
    table = _anchor_code(tidy(table, whole_config()), folder)
    for key, entry in installed("tables").items():
        if isinstance(table.get(key), dict):
            entry.load().read_in(table[key], folder)
    if name is not None:
        if table["target"].keys() & _TARGET_KEYS:
            raise ConfigError("target", "has a csv file, and another kind of target. Keep one.")
        path = folder / convert(name, str, "target.csv")
        with blame(path, {}):
            table["target"] |= tidy(read_targets(path), Target, "target.")
    return table


def _pop(table: dict[str, Any], key: str) -> Any:
    return table.pop(next((written for written in table if written.lower() == key), key), None)


def _lay_over(table: dict[str, Any], change: dict[str, Any]) -> None:
    """Merges, but for what belonged to an old law or an old target."""

    def section(of: dict[str, Any], name: str) -> dict[str, Any]:
        found = of.get(name)
        return found if isinstance(found, dict) else {}

    old_law = section(table, "controller").get("law", DEFAULT_LAW)
    if section(change, "controller").get("law", old_law) != old_law:
        section(table, "controller").clear()
    for name in ("estimator", "allocation"):
        old_code = section(table, name).get("code")
        if section(change, name).get("code", old_code) != old_code:
            section(table, name).pop("settings", None)
    if given := section(change, "target").keys() & _TARGET_KEYS:
        for key in _TARGET_KEYS - given:
            section(table, "target").pop(key, None)
    _merge(table, change)


def plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    return str(value) if isinstance(value, Path) else value


def _merge(table: dict[str, Any], change: dict[str, Any]) -> None:
    for key, value in change.items():
        if isinstance(value, dict) and isinstance(table.get(key), dict):
            _merge(table[key], value)
        else:
            table[key] = value


def _anchor_code(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A file of a user's code is relative to the configuration or command line that named it."""
    switches = table.get("switches")
    laws = [table.get("controller"), *(switches if isinstance(switches, list) else [])]
    drivers = [section for name, section in table.items() if name != "controller"]
    for key, sections in (("law", laws), ("driver", drivers), ("code", drivers)):
        for section in sections:
            if isinstance(section, dict) and isinstance(name := section.get(key), str):
                if ":" not in name:
                    section[key] = name.strip().lower()
                elif not name.startswith(NO_FILE):
                    section[key] = str(folder.absolute() / name)
    return table

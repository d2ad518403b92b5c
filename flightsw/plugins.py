"""Laws, tables, drivers and back ends are found through entry points, ours like anyone else's."""

import runpy
import sys
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from flightsw.errors import UsageError, suggest

_all_entry_points = cache(entry_points)  # since each search reads every installed package


@cache
def installed(group: str) -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in _all_entry_points().select(group=f"flightsw.{group}")}


def load_plugin(group: str, name: str, noun: str) -> Any:
    entries = installed(group)
    if name not in entries:
        raise UsageError(f"there is no {noun} called '{name}'. {suggest(name, entries)}")
    return entries[name].load()


def find_class(group: str, name: str, noun: str, method: str) -> Any:
    """An entry point, or FILE.py:CLASS, in which case this runs the file."""
    file, colon, class_name = name.rpartition(":")
    if not colon:
        if name.endswith(".py"):
            raise UsageError(f"name the class too, as in {name}:My{noun.title()}.")
        return load_plugin(group, name.lower(), noun)
    if not Path(file).is_file():
        raise UsageError(f"there is no file {file}.")
    if (folder := str(Path(file).absolute().parent)) not in sys.path:
        sys.path.append(folder)  # so that it can import the files beside it
    names = runpy.run_path(file, run_name=f"user_{noun}")
    found = [key for key, value in names.items() if hasattr(value, method) and callable(value)]
    if class_name not in found:
        hint = suggest(class_name, found) if found else "Write one."
        raise UsageError(f"{file} has no class {class_name} with a {method} method. {hint}")
    return names[class_name]

"""Laws, tables, drivers and back ends are found through entry points, ours like anyone else's.

A user's code may also be named as FILE.py:NAME, or be handed over by a script or a notebook.
"""

import inspect
import runpy
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from flightsw.errors import UsageError, suggest
from flightsw.helper_modules import fresh_helpers

NO_FILE = "<python>"  # in place of a file's name, for code from a notebook or a prompt
_all_entry_points = cache(entry_points)  # since each search reads every installed package
file_being_loaded = ContextVar("file_being_loaded", default="")
_handed: ContextVar[Mapping[str, Any] | None] = ContextVar("handed", default=None)


@cache
def installed(group: str) -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in _all_entry_points().select(group=f"flightsw.{group}")}


def load_plugin(group: str, name: str, noun: str) -> Any:
    entries = installed(group)
    if name not in entries:
        raise UsageError(f"there is no {noun} called '{name}'. {suggest(name, entries)}")
    return entries[name].load()


def name_of(code: Any) -> str:
    """The name under which a class or a function is logged, and could be found again."""
    code = getattr(code, "func", code)  # of a functools.partial
    file = getattr(inspect.getmodule(code), "__file__", None)
    name = getattr(code, "__name__", type(code).__name__)
    return f"{Path(file).absolute() if file and Path(file).is_file() else NO_FILE}:{name}"


@contextmanager
def handed_over(by_noun: Mapping[str, Any]) -> Iterator[None]:
    """Meanwhile `find_code` gives these very objects for their names."""
    token = _handed.set({f"{noun} {name_of(code)}": code for noun, code in by_noun.items()})
    try:
        yield
    finally:
        _handed.reset(token)


def _run_file(file: str, noun: str) -> dict[str, Any]:
    token = file_being_loaded.set(file)
    try:
        with fresh_helpers(Path(file).absolute().parent):
            return runpy.run_path(file, run_name=f"user_{noun}")
    finally:
        file_being_loaded.reset(token)


def find_code(group: str, name: str, noun: str, method: str = "") -> Any:
    """A class with this method, or else a function. For FILE.py:NAME it runs the file."""
    if (code := (_handed.get() or {}).get(f"{noun} {name}")) is not None:
        return code
    file, colon, wanted = name.rpartition(":")
    if not colon:
        if name.endswith(".py"):
            kind, example = ("class", f"My{noun.title()}") if method else ("function", "my_path")
            raise UsageError(f"name the {kind} too, as in {name}:{example}.")
        if not installed(group):
            raise UsageError(f"'{name}' names no file. Write it as FILE.py:NAME.")
        return load_plugin(group, name.lower(), noun)
    if not Path(file).is_file():
        raise UsageError(f"there is no file {file}.")
    names = _run_file(file, noun)
    # What a function has made may be logged under another name than the file gives it.
    names = {getattr(v, "__name__", k): v for k, v in names.items() if inspect.isclass(v)} | names
    found = [k for k, v in names.items() if callable(v) and (not method or hasattr(v, method))]
    if wanted not in found:
        hint = suggest(wanted, found) if found else "Write one."
        what = f"class {wanted} with a {method} method" if method else f"function {wanted}"
        raise UsageError(f"{file} has no {what}. {hint}")
    return names[wanted]

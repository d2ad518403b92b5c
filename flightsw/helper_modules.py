"""The modules beside a user's file, which a notebook must not go on using after an edit."""

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import cache_from_source
from pathlib import Path

from flightsw.errors import OUR_PACKAGES

_folders: list[str] = []  # those that we have put on the path
_loaded: dict[str, tuple[Path, bytes]] = {}  # by module: its file, and what that held


@contextmanager
def fresh_helpers(folder: Path) -> Iterator[None]:
    """Lets the code that runs meanwhile import the files in this folder, as they are now."""
    _put_on_path(str(folder))
    _note_imports(folder)
    if any(_is_stale(name, folder) for name in _loaded):
        _forget_all()  # since each may hold names from the others
    importlib.invalidate_caches()
    try:
        yield
    finally:
        _note_imports(folder)


def _put_on_path(folder: str) -> None:
    """After the installed packages, and ahead of the folders of earlier runs."""
    if folder in sys.path and folder not in _folders:
        return
    _folders[:] = [folder, *(each for each in _folders if each != folder)]
    sys.path[:] = [*(each for each in sys.path if each not in _folders), *_folders]


def _note_imports(folder: Path) -> None:
    prefix = f"{folder}/"
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if name in _loaded or not (isinstance(file, str) and file.startswith(prefix)):
            continue
        package = name.partition(".")[0]
        top = file.removeprefix(prefix).partition("/")[0].removesuffix(".py")
        if top == package and package not in OUR_PACKAGES and file.endswith(".py"):
            _loaded[name] = Path(file), _contents(Path(file))


def _is_stale(name: str, folder: Path) -> bool:
    path, held = _loaded[name]
    rival = folder / f"{name}.py"
    return _contents(path) != held or (rival != path and rival.is_file())


def _forget_all() -> None:
    for name, (path, _) in _loaded.items():
        sys.modules.pop(name, None)
        with suppress(OSError):  # Python's cache misses an edit within the same second
            Path(cache_from_source(str(path))).unlink()
    _loaded.clear()


def _contents(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:
        return b""

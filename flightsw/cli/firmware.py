"""Write out the bridge firmware for an Arduino Mega, ready for the Arduino IDE.

example:
  flightsw firmware my_rig
"""

import argparse
import re
from pathlib import Path

from flightsw.cli.arguments import add_overwrite
from flightsw.cli.terminal import say
from flightsw.errors import UsageError

_SKETCH_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,62}")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", help="the sketch's folder, made if need be")
    add_overwrite(parser)


def main(args: argparse.Namespace) -> int:
    from flightsw.log.sinks import create_file

    folder = Path(args.folder)
    try:
        name = _sketch_name(folder)
        files = {folder / file: text for file, text in _sketch(name).items()}
        stale = [path for path, text in files.items() if not _holds(path, text)]
        _check_nothing_is_lost(folder, stale, args.overwrite)
    except OSError as error:
        raise UsageError(f"cannot use {folder}: {error.strerror}. Choose another place.") from None
    for path in stale:
        with create_file(path, overwrite=True) as file:
            file.write(files[path])
    say(
        f"The firmware is in {folder}. Describe your rig in rig.h, then open {name}.ino "
        "in the Arduino IDE and upload it to a Mega 2560."
    )
    return 0


def _sketch_name(folder: Path) -> str:
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is a file. Give the name of a folder.")
    name = folder.absolute().name
    if not _SKETCH_NAME.fullmatch(name):
        raise UsageError(
            f"the Arduino IDE does not accept '{name}' as the name of a sketch. Use up to 63 "
            "letters, digits, '_', '-' and '.', and start with a letter or a digit."
        )
    return name


def _sketch(name: str) -> dict[str, bytes]:
    """The IDE wants every source in one folder, and the .ino named after that folder."""
    from importlib.resources import files

    root = files("firmware_bridge") / "firmware"
    return {
        f"{name}.ino" if file.name.endswith(".ino") else file.name: file.read_bytes()
        for part in ("core", "mega")
        for file in (root / part).iterdir()
        if file.name.endswith((".c", ".cpp", ".h", ".ino"))
    }


def _holds(path: Path, text: bytes) -> bool:
    return path.is_file() and path.read_bytes() == text


def _check_nothing_is_lost(folder: Path, stale: list[Path], overwrite: bool) -> None:
    """Runs before any write, so that a refusal never leaves a mix of two versions."""
    if blocked := [path for path in stale if path.is_dir()]:
        raise UsageError(f"{blocked[0]} is a folder. Move it, or choose another place.")
    if not overwrite and (edited := sorted(path.name for path in stale if path.exists())):
        raise UsageError(
            f"{folder} already has a different {', '.join(edited)}. "
            "Choose another folder, or add --overwrite and lose those edits."
        )

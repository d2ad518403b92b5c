"""Write the bridge board's sketch for a rig, with its wiring table, ready for the Arduino IDE.

examples:
  flightsw firmware cube --config balancing-cube --board uno
  flightsw firmware my_rig --config my-rig.toml --board mega
"""

import argparse
import re
from pathlib import Path

from flightsw.cli.arguments import add_overwrite, add_set, overrides
from flightsw.cli.terminal import say
from flightsw.config.loader import blame, load_config
from flightsw.errors import UsageError
from flightsw.log.sinks import writing
from flightsw.plugins import load_plugin

_SKETCH_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,62}")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", metavar="FOLDER", help="the sketch's folder, made if need be")
    add(
        "--config", default="mega-wheel-table", help="the rig's file or name (default: %(default)s)"
    )
    add(
        "--board",
        default="mega",
        metavar="NAME",
        help="the kind of board: mega (default), uno, nano, arduino or esp32",
    )
    add_set(parser)
    add_overwrite(parser)


def main(args: argparse.Namespace) -> int:
    folder, board = Path(args.folder), load_plugin("boards", args.board.strip().lower(), "board")
    config = load_config(args.config, overrides(args))
    try:
        name = _sketch_name(folder)
        with blame(args.config, overrides(args)):
            sketch = board.sketch(config, name)
        files = {folder / file: text for file, text in sketch.files.items()}
        stale = [path for path, text in files.items() if not _holds(path, text)]
        intruders = [folder / file for file in sketch.intruders if (folder / file).exists()]
        _check_nothing_is_lost(folder, stale + intruders, args.overwrite)
        wiring = folder / "wiring.md"
        moved = sketch.moved_since(wiring.read_bytes()) if wiring.is_file() else []
        for path in intruders:
            path.unlink()
    except OSError as error:
        raise UsageError(f"cannot use {folder}: {error.strerror}. Choose another place.") from None
    for path in stale:
        with writing(path, overwrite=True) as file:
            file.write(files[path])
    say(sketch.files["wiring.md"].decode())
    if moved:
        say(f"WARNING: pins have moved: {'; '.join(moved)}. Wire them anew, or name the old ones.")
    say(
        f"The firmware for {args.config} is in {folder}, and this table is its wiring.md. With no "
        f"power on the motors, open {name}.ino in the Arduino IDE and upload it."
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


def _holds(path: Path, text: bytes) -> bool:
    return path.is_file() and path.read_bytes() == text


def _check_nothing_is_lost(folder: Path, stale: list[Path], overwrite: bool) -> None:
    """Runs before any write, so that a refusal never leaves a mix of two versions."""
    if blocked := [path for path in stale if path.is_dir()]:
        raise UsageError(f"{blocked[0]} is a folder. Move it, or choose another place.")
    if not overwrite and (edited := sorted(path.name for path in stale if path.exists())):
        raise UsageError(
            f"{folder} already has a different {', '.join(edited)}. "
            "Choose another folder, or add --overwrite and lose any edits there."
        )

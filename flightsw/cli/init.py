"""Copy a commented configuration, or an example law, to edit for your own rig.

examples:
  flightsw init my-rig.toml
  flightsw init my-case.toml --from papers/tawfik
  flightsw init my_law.py
"""

import argparse
import shlex
from pathlib import Path

from flightsw.cli.arguments import add_overwrite
from flightsw.cli.terminal import say
from flightsw.config.files import EXAMPLE_LAW, find, shipped
from flightsw.config.loader import blame
from flightsw.log.sinks import create_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", default="rig.toml", help="the new file (default: rig.toml)"
    )
    parser.add_argument(
        "--from", dest="source", metavar="NAME", help="what to copy (default: wheel-table)"
    )
    add_overwrite(parser)


def main(args: argparse.Namespace) -> int:
    path, source = Path(args.file), args.source or "wheel-table"
    if args.file in shipped():  # `flightsw init papers/tawfik` can only mean "copy that"
        path, source = Path(f"{path.name}.toml"), args.source or args.file
    is_law, name = path.suffix == ".py", shlex.quote(str(path))
    with blame(source, {}):
        text = (EXAMPLE_LAW if is_law else find(source)).read_bytes()
    with create_file(path, args.overwrite) as file:
        file.write(text)
    what = f"wheel-table --set controller.law={name}:MyLaw" if is_law else name
    say(f"Wrote {path}. Edit it, then try: flightsw run {what} --fast")
    return 0

"""Write a configuration for your own rig, or copy a commented one or an example law.

At a terminal it asks a few questions. Flags give the same answers, and it guesses the rest.

examples:
  flightsw init my-rig.toml
  flightsw init my-rig.toml --rig turntable --inertia-kg-m2 0.004 --stall-torque-n-m 0.03
  flightsw init my-case.toml --from papers/tawfik
  flightsw init my_law.py
"""

import argparse
import shlex
import sys
from pathlib import Path

from flightsw.bringup.interview import QUESTIONS, RIG, interview, put
from flightsw.bringup.own_rig import own_rig
from flightsw.cli.arguments import add_overwrite
from flightsw.cli.terminal import say
from flightsw.config.files import EXAMPLE_LAW, find, parse_toml, shipped
from flightsw.config.loader import blame
from flightsw.errors import UsageError
from flightsw.log.sinks import check_new_file, writing
from flightsw.runtime.doubts import doubtful_units
from flightsw.runtime.plan import prepare


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        default="rig.toml",
        help="the new file (default: rig.toml)",
    )
    parser.add_argument(
        "--from", dest="source", metavar="NAME", help="what to copy (default: wheel-table)"
    )
    add_overwrite(parser)
    own = parser.add_argument_group("your own rig")
    own.add_argument(
        "--ask", action="store_true", help="ask for what no flag gives, and guess less"
    )
    for question in [RIG, *QUESTIONS]:
        own.add_argument(
            question.flag, metavar="|".join(question.options) or "X", help=question.text
        )


def main(args: argparse.Namespace) -> int:
    path, source = Path(args.file), args.source or "wheel-table"
    if args.file in shipped():  # `flightsw init papers/tawfik` can only mean "copy that"
        path, source = Path(f"{path.name}.toml"), args.source or args.file
    is_law, name = path.suffix == ".py", shlex.quote(str(path))
    given = {q.name: text for q in [RIG, *QUESTIONS] if (text := getattr(args, q.name)) is not None}
    is_copy = is_law or args.source is not None or path != Path(args.file)
    if is_copy and (given or args.ask):
        raise UsageError("a copy takes no answers about your rig. Leave out one or the other.")
    check_new_file(path, args.overwrite)  # before any question is asked in vain
    asks = args.ask or (not (is_copy or given) and sys.stdin.isatty() and sys.stdout.isatty())
    if not (text := _own_rig(given, asks)):
        with blame(source, {}):
            text = (EXAMPLE_LAW if is_law else find(source)).read_bytes()
    with writing(path, args.overwrite) as file:
        file.write(text)
    what = f"wheel-table --set controller.law={name}:MyLaw" if is_law else name
    say(f"Wrote {path}. Edit it, then try: flightsw run {what} --fast")
    return 0


def _own_rig(given: dict[str, str], asks: bool) -> bytes:
    """Nothing, if the user would rather have a copy."""
    if asks and "rig" not in given and (rig := put(RIG, _ask, "copy an example instead")):
        given = {**given, "rig": rig}
    if not given:
        return b""
    if "rig" not in given:
        raise UsageError(f"say what the rig is, with --rig {'|'.join(RIG.options)}.")
    answers, guessed = interview(given, _ask if asks else None)
    text = own_rig(answers, guessed)
    with blame("these answers", {}):
        _, tick = prepare(parse_toml(text), {})
    if doubt := doubtful_units(tick.vehicle):
        say(f"warning: {doubt}.")
    if guessed:
        say(f"Guessed, so measure them before any motor turns: {', '.join(guessed)}.")
    return text.encode()


def _ask(prompt: str) -> str:
    try:
        return input(prompt)
    except EOFError:
        raise UsageError("the answers ran out, so nothing was written.") from None

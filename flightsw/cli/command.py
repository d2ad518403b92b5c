"""Send one command to a run that was started with --listen or --ground.

examples:
  flightsw command arm
  flightsw command target 0 -10 90
  flightsw command gains bandwidth_rad_s=4
  flightsw command law sliding-pid
  flightsw command observer-only on
  flightsw command save tuned.toml
  flightsw command stop
"""

import argparse
import json
from typing import Any

from flightsw.cli.arguments import add_json, add_overwrite, add_run
from flightsw.cli.terminal import say
from flightsw.config.loader import parse_overrides, parse_value
from flightsw.errors import UsageError
from flightsw.runtime.operator.connection import Connection, connect

_WORDS = {
    "status": "",
    "arm": "",
    "disarm": "",
    "stop": "",
    "target": "ROLL PITCH YAW",
    "law": "NAME [KEY=VALUE]...",
    "gains": "KEY=VALUE...",
    "observer-only": "on|off",
    "save": "FILE",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name",
        type=str.lower,
        choices=_WORDS,
        metavar="NAME",
        help=f"the command: {', '.join(_WORDS)}",
    )
    forms = "; ".join(f"{name} {words}" for name, words in _WORDS.items() if words)
    parser.add_argument("words", nargs="*", metavar="VALUE", help=f"what it takes: {forms}")
    add_run(parser)
    add_overwrite(parser)
    add_json(parser)


def main(args: argparse.Namespace) -> int:
    usage = _WORDS[args.name]
    if (not args.words) if "..." in usage else len(args.words) != len(usage.split()):
        raise UsageError(f"write: flightsw command {args.name} {usage}".strip())
    with connect(args.run, wait_s=2.0) as rig:
        state = _send(rig, args.name, args.words, args.overwrite)
    lines = [_describe(state)]
    if args.name in ("law", "gains"):
        lines += [f"  {key} = {value}" for key, value in state["controller"].items()]
    lines += [f"warning: {state['warning']}."] if state.get("warning") else []
    lines += [f"Wrote {args.words[0]}."] if args.name == "save" else []
    say(json.dumps(state) if args.json else "\n".join(lines))
    return 3 if state.get("stop_confirmed") is False else 0


def _send(rig: Connection, name: str, words: list[str], overwrite: bool) -> dict[str, Any]:
    words = [word.removeprefix("controller.") if "=" in word else word for word in words]
    if name == "target":
        return rig.target(*map(parse_value, words))
    if name == "law":
        return rig.law(words[0], **parse_overrides(words[1:]))
    if name == "gains":
        return rig.gains(**parse_overrides(words))
    if name == "observer-only":
        word = words[0].lower()
        if word not in ("on", "off"):
            raise UsageError("write: flightsw command observer-only on|off")
        return rig.observer_only(word == "on")
    if name == "save":
        rig.save(words[0], overwrite=overwrite)
    return {"arm": rig.arm, "disarm": rig.disarm, "stop": rig.stop}.get(name, rig.status)()


def _describe(state: dict[str, Any]) -> str:
    if "stop_confirmed" in state:
        return (
            "stopped"
            if state["stop_confirmed"]
            else "NOT CONFIRMED: check that the rig has stopped"
        )
    angles = ", ".join(f"{angle:.1f}°" for angle in state["euler_deg"])
    error = (
        ""
        if state["error_deg"] is None
        else f", {state['error_deg']:.2f}° from the target as estimated"
    )
    observer = ", observer only" * state["observer_only"]
    return f"{state['mode']} at {state['time_s']:.1f} s: {angles}{error}; {state['law']}{observer}"

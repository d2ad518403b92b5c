"""Writes the manual's reference from the code. Run it as `python docs/generate.py`.

It fills in the key tables of configuration.md, between that page's marks, and writes all of cli.md.
"""

import argparse
import ast
import inspect
import re
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from textwrap import dedent
from typing import Any

from msgspec import NODEFAULT
from msgspec import inspect as types

from flightsw.cli.main import FLIGHTSW, Program, make_parsers
from flightsw.config.settings import whole_config
from flightsw.config.types import Section
from flightsw.config.writer import rounded, toml_value
from sim_plant.cli import SIM_PLANT

DOCS = Path(__file__).parent
MARKED = re.compile(r"(<!-- generate\.py: ([\w ]+) -->\n).*?(<!-- end -->)", re.DOTALL)
TOP = "top"  # in a mark, the keys that are in no table
NOUNS = {
    types.FloatType: ("a number", "numbers"),
    types.IntType: ("a whole number", "whole numbers"),
    types.StrType: ("text", "texts"),
    types.BoolType: ("true or false", "true or false"),
    types.DictType: ("a table", "tables"),
}
CLI_START = """# Command-line reference

<!-- generate.py writes this page. To change it, change the command's help. -->

This page lists every command and flag. [Commands and logs](commands.md) explains what they share.
Each command also takes `-h` or `--help`, and each program takes `--version`."""


def table(headings: list[str], rows: list[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(cell, line))} |" for line in lines)


def cell(text: str) -> str:
    return one_line(text).replace("|", r"\|")


def one_line(text: str) -> str:
    return " ".join(text.split())


# The configuration's keys


@cache
def field_strings(cls: type) -> dict[str, str]:
    """The string under each field, in the class or else in one of its bases."""
    found: dict[str, str] = {}
    for owner in reversed(cls.__mro__):
        if issubclass(owner, Section) and owner is not whole_config():  # which has no source
            (node,) = ast.parse(inspect.getsource(owner)).body
            for pair in pairwise(ast.iter_child_nodes(node)):
                match pair:
                    case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        found[name] = text
    return found


def meaning(key: str, text: str | None) -> str:
    if not text:
        raise SystemExit(f"{key} has no meaning. Write one as a string under its field.")
    return one_line(text)


def kind_of(kind: types.Type, many: bool = False) -> str:
    """What a value may be, in words."""
    match kind:
        case types.UnionType():
            return choice_of([k for k in kind.types if not isinstance(k, types.NoneType)], many)
        case types.LiteralType():
            *others, last = (f"`{value}`" for value in kind.values)
            return f"{', '.join(others)} or {last}"
        case types.ListType():
            return list_of(kind, many) + kind_of(kind.item_type, True)
        case types.TupleType(items) if all(item == items[0] for item in items):
            return f"{'rows of ' * many}{len(items)} {kind_of(items[0], True)}"
        case types.TupleType(items):
            return f"[{', '.join(map(kind_of, items))}]"
    return NOUNS[type(kind)][many] + range_of(kind)


def choice_of(kinds: list[types.Type], many: bool) -> str:
    lists = [kind for kind in kinds if isinstance(kind, types.ListType)]
    singles = [kind for kind in kinds if kind not in lists]
    words = " or ".join(sorted(kind_of(kind, many) for kind in singles))
    if not (lists and singles):
        return words or kind_of(lists[0], many)
    (listed,) = lists
    if kind_of(listed.item_type, many) != words:
        return f"{words}, or {kind_of(listed, many)}"
    return f"{words}, or {list_of(listed, many)}{'of ' * bool(listed.max_length)}them"


def list_of(kind: types.ListType, many: bool) -> str:
    count = f"{kind.min_length} or more " if kind.min_length else ""
    if kind.max_length:
        count = f"{'up to ' * (kind.min_length != kind.max_length)}{kind.max_length} "
    return f"{'lists' if many else 'a list'} of {count}"


def range_of(kind: types.Type) -> str:
    if not isinstance(kind, types.IntType | types.FloatType):
        return ""
    if kind.ge is not None and kind.le is not None:
        return f" from {kind.ge:,.8g} to {kind.le:,.8g}"
    bounds = {">": kind.gt, "≥": kind.ge, "<": kind.lt, "≤": kind.le}
    return " and".join(f" {sign} {end:,.6g}" for sign, end in bounds.items() if end is not None)


def default_of(field: types.Field) -> str:
    if field.required:
        return "required"
    value: Any = field.default_factory() if field.default is NODEFAULT else field.default
    if value is None:
        return "not set"
    text = re.sub(r"\.0(?=[],]|$)", "", toml_value(rounded(value)))  # 200, and not 200.0
    return "empty" if value in ("", [], {}) else f"`{text}`"


def nested(kind: types.Type) -> tuple[types.StructType, bool] | None:
    """The table that a key holds, if any, and whether it holds a list of them."""
    match kind:
        case types.StructType():
            return kind, False
        case types.ListType(types.StructType() as item):
            return item, True
        case types.UnionType():
            return next(filter(None, map(nested, kind.types)), None)
    return None


def key_table(struct: types.StructType, prefix: str) -> str:
    rows = []
    for field in struct.fields:
        if not nested(field.type):
            key = prefix + field.encode_name
            text = meaning(key, field_strings(struct.cls).get(field.name))
            rows.append([f"`{key}`", kind_of(field.type), default_of(field), text])
    return table(["Key", "Value", "Default", "Meaning"], rows)


def sections(parent: types.StructType, prefix: str = "") -> Iterator[tuple[str, str]]:
    """The name and the text of each table within this one, at any depth."""
    for field in parent.fields:
        if found := nested(field.type):
            (struct, is_list), name = found, prefix + field.encode_name
            heading = f"### `[[{name}]]`" if is_list else f"### `[{name}]`"
            about = meaning(name, field_strings(parent.cls).get(field.name, struct.cls.__doc__))
            yield name, f"{heading}\n\n{about}\n\n{key_table(struct, name + '.')}"
            yield from sections(struct, name + ".")


def configuration_page(page: str) -> str:
    """Each mark names the top-level tables that go there."""
    config = types.type_info(whole_config())
    assert isinstance(config, types.StructType)
    texts = {TOP: [key_table(config, "")]}
    for name, text in sections(config):
        texts.setdefault(name.partition(".")[0], []).append(text)

    def fill(mark: re.Match[str]) -> str:
        blocks = [text for name in mark[2].split() for text in texts.pop(name)]
        return "\n\n".join([mark[1].rstrip(), *blocks, mark[3]])

    page = MARKED.sub(fill, page)
    if texts:
        raise SystemExit(f"Name {', '.join(texts)} in one of the marks of configuration.md.")
    return page


# The commands. argparse's own layout differs between Pythons and terminals, so none of it is used.


def written(action: argparse.Action) -> str:
    """The argument as it is typed, with its first long flag."""
    names = action.metavar or "|".join(action.choices or []) or action.dest.upper()
    value = names if isinstance(names, str) else " ".join(names)
    if not action.option_strings:
        return {"?": "[{}]", "*": "[{}...]", "+": "{}..."}.get(str(action.nargs), "{}").format(
            value
        )
    flag = max(action.option_strings, key=lambda flag: flag.startswith("--"))
    return flag if action.nargs == 0 else f"{flag} {value}"


def argument_row(parser: argparse.ArgumentParser, action: argparse.Action) -> list[str]:
    if not action.help:
        raise SystemExit(f"{parser.prog} {written(action)} has no help. Give it one.")
    text = action.help % vars(action)
    sentences = [f"{text[0].upper()}{text[1:]}."]
    for group in parser._mutually_exclusive_groups:
        if action in (rivals := group._group_actions):
            others = [rival for rival in rivals if rival is not action]
            sentences += [f"It cannot go with `{written(other).split()[0]}`." for other in others]
    main = written(action)
    aliases = [flag for flag in action.option_strings if flag != main.split()[0]]
    return [", ".join(f"`{name}`" for name in [main, *aliases]), " ".join(sentences)]


def command_section(parser: argparse.ArgumentParser) -> Iterator[str]:
    actions = [action for action in parser._actions if action.dest != "help"]
    actions.sort(key=lambda action: bool(action.option_strings))
    needed = [written(action) for action in actions if action.required or not action.option_strings]
    usage = [parser.prog, *needed, *["[FLAGS]"] * (len(actions) > len(needed))]
    yield f"### {parser.prog}\n\n`{' '.join(usage)}`\n\n{parser.description}"
    paragraphs = (parser.epilog or "").strip().split("\n\n")
    blocks = [text for text in paragraphs if re.match(r"\w+:\n", text)]
    yield from (one_line(text) for text in paragraphs if text not in blocks)
    if actions:
        yield table(["Argument", "Meaning"], [argument_row(parser, action) for action in actions])
    for block in blocks:
        title, _, lines = block.partition("\n")
        yield f"{title.capitalize()}\n\n```text\n{dedent(lines)}\n```"


def program_section(program: Program) -> Iterator[str]:
    _, parsers = make_parsers(program, wanted=program.commands)
    rows = [
        [f"[`{name}`](#{program.name}-{name})", str(parser.description)]
        for name, parser in parsers.items()
    ]
    yield f"## {program.name}\n\n{program.about}\n\n{table(['Command', 'What it does'], rows)}"
    for parser in parsers.values():
        yield from command_section(parser)


def pages() -> dict[Path, str]:
    keys = DOCS / "configuration.md"
    commands = [CLI_START, *program_section(FLIGHTSW), *program_section(SIM_PLANT)]
    return {
        keys: configuration_page(keys.read_text(encoding="utf-8")),
        DOCS / "cli.md": "\n\n".join(commands) + "\n",
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")

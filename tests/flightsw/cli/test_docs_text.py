"""What the manual's prose names is there: links, commands and messages."""

import argparse
import ast
import re

import pytest
from manual import PAGES, PROGRAMS, commands_of, prose_of, text_of
from support import ROOT, cli

import flightsw.cli.main
import sim_plant.cli

MAINS = {"flightsw": flightsw.cli.main.main, "sim-plant": sim_plant.cli.main}


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose_of(target).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_contents_list_every_page():
    listed = set(re.findall(r"\]\(([\w-]+\.md)", text_of("docs/README.md")))
    assert {path.name for path in ROOT.glob("docs/*.md")} - listed == {"README.md"}


@pytest.fixture
def parses(monkeypatch):
    """Gives a command to the real parser, and runs nothing. Prose may leave arguments out."""

    def parse_known_args(parser, *args, real=argparse.ArgumentParser.parse_known_args):
        for action in parser._actions:
            action.required = False
        return real(parser, *args)

    def parse_args(parser, *args, real=argparse.ArgumentParser.parse_args):
        real(parser, *args)
        raise SystemExit(0)

    def parse(words):
        with pytest.raises(SystemExit) as ending:
            MAINS[words[0]](words[1:])
        return ending.value.code == 0

    monkeypatch.setattr(argparse.ArgumentParser, "parse_known_args", parse_known_args)
    monkeypatch.setattr(argparse.ArgumentParser, "parse_args", parse_args)
    return parse


@pytest.mark.parametrize("page", PAGES)
def test_every_command_parses(page, parses):
    assert not [" ".join(words) for words in commands_of(page) if not parses(words)]


def test_a_wrong_command_does_not_parse(parses):
    assert not parses(["flightsw", "fly"]) and not parses(["flightsw", "run", "--quick"])


def messages():
    """Every string in the source, with "..." for each value that is put into it."""
    for package in ("flightsw", "firmware_bridge", "sim_plant"):
        for path in (ROOT / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.JoinedStr):
                    yield "".join(
                        v.value if isinstance(v, ast.Constant) else "..." for v in node.values
                    )
                elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                    yield node.value


def test_every_quoted_message_exists():
    """They are the quotations in the first column of each table."""
    symptoms = re.findall(r"^\|([^|]*)\|", text_of("docs/troubleshooting.md"), re.MULTILINE)
    quoted = re.findall(r'"([^"]+)"', "\n".join(symptoms))
    source = "\n".join(messages())
    assert len(quoted) > 30
    assert not [message for message in quoted if message not in source]


@pytest.mark.long
@pytest.mark.parametrize("program", PROGRAMS)
def test_every_command_has_an_example(program, capsys):
    names = re.findall(r"^    (\w+)", cli("--help", program=program).stdout, re.MULTILINE)
    assert len(names) >= 2
    for name in names:
        with pytest.raises(SystemExit):
            MAINS[program]([name, "--help"])
        assert f"\n  {program} {name}" in capsys.readouterr().out

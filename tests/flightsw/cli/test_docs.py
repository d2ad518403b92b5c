"""Every `sh` and `python` block of the manual is run, or begins with "# Needs a rig".

A page's blocks run in order, in one folder. A `text` block shows what the block before it prints.
"""

import re
import tomllib
from contextlib import closing
from pathlib import Path

import pytest
from manual import PAGES, Block, blocks_of, is_printed, languages_of
from manual_reader import Reader
from support import ROOT

# Pages that take too long for one test. Each sitting follows the sections that it matches.
SITTINGS = {
    "docs/tutorial.md": {
        "bring-up": r"([1-9]|1[01])\. ",
        "build": r"[27]\. |Building",
        "tuning": r"([2789]|1[2-9])\. ",
    },
}
# Blocks that quote the source, and are held to it in place of being run.
EXCERPTS = {("CONTRIBUTING.md", "A part"): "flightsw/parts/torquers"}


def sittings_of(page):
    blocks = [b for b in blocks_of(page) if not (b.needs_a_rig or (page, b.section) in EXCERPTS)]
    return {
        name: [block for block in blocks if re.match(sections, block.section)]
        for name, sections in SITTINGS.get(page, {"all": ""}).items()
    }


def the_stand_in_is_measured(output):
    measured = tomllib.loads(Path("measured.toml").read_text())
    assert measured["body"]["inertia_kg_m2"][2][2] == pytest.approx(0.004, rel=0.1)


def the_table_is_balanced(output):
    moves_mm = [float(mm) for mm in re.findall(r"slider by (\S+) mm", output)]
    assert moves_mm == pytest.approx([-9, 6, -4], abs=0.5)
    assert "as well balanced as" in output
    guessed, measured = map(float, re.findall(r"\(([\d.]+)% of the rig's rate", output))
    assert measured < guessed / 3
    assert "30 of 30 cases passed" in output
    assert "Preflight passed" in output


# What the prose claims, beyond the output that it shows.
CLAIMS = {
    ("docs/tutorial.md", "tuning"): the_stand_in_is_measured,
    ("docs/balancing.md", "all"): the_table_is_balanced,
}
FOLLOWED = [(page, name) for page in PAGES for name, blocks in sittings_of(page).items() if blocks]


@pytest.mark.long
@pytest.mark.parametrize(("page", "sitting"), FOLLOWED)
def test_a_reader_can_follow(page, sitting):
    with closing(Reader()) as reader:
        output = "".join(map(reader.follow, sittings_of(page)[sitting]))
    if claim := CLAIMS.get((page, sitting)):
        claim(output)


@pytest.mark.parametrize("page", PAGES)
def test_every_block_is_run_or_marked(page):
    assert languages_of(page) <= {"sh", "python", "text", "toml", "json", ""}
    run = [block for blocks in sittings_of(page).values() for block in blocks]
    commands = "".join(block.code for block in run if not block.file)
    for block in blocks_of(page):
        assert block in run or block.needs_a_rig or (page, block.section) in EXCERPTS, block.code
        assert not block.file or block.file in commands, f"no command uses {block.file}"
        assert not (block.needs_a_rig and block.shown), "nobody has seen that output"


def test_every_claim_is_checked():
    assert set(CLAIMS) <= set(FOLLOWED)


@pytest.mark.parametrize(("page", "section"), EXCERPTS)
def test_the_excerpts_are_in_the_source(page, section):
    source = "".join(path.read_text() for path in (ROOT / EXCERPTS[page, section]).glob("*.py"))
    lines = [line for block in blocks_of(page) if block.section == section for line in block.lines]
    assert lines
    for line in lines:
        quoted = re.match(r" *(def \w+\(|\w+: |[^#]*)", line)[1].strip()  # it leaves out the types
        assert quoted in source


@pytest.mark.parametrize(
    "block",
    [
        Block("sh", "false\ntrue\n", ""),
        Block("sh", "pip install '.[no-such-extra]'\n", ""),
        Block("sh", "echo /dev/ttyACM0\n", ""),
        Block("sh", "echo armed\n", "", ["disarmed"]),
        Block("sh", "echo status 1\n", "", ["status 3"]),
        Block("python", "raise SystemExit(1)\n", ""),
    ],
)
def test_a_wrong_block_fails(block):
    with closing(Reader()) as reader, pytest.raises(AssertionError):
        reader.follow(block)


def test_shown_output_may_differ_only_in_numbers_and_spacing():
    assert is_printed("error  0.2° at the end, ...", "armed\nerror -1e-05° at the end, in truth")
    assert not is_printed("error  0.2° at the end", "error 0.2° at the end, in truth")

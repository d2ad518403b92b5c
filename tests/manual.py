"""Reads the manual's pages: their fenced blocks, and the commands in them."""

import re
import shlex
import textwrap
from dataclasses import dataclass, field

from support import ROOT

PAGES = ["README.md", "CONTRIBUTING.md", *sorted(f"docs/{p.name}" for p in ROOT.glob("docs/*.md"))]
PROGRAMS = ("flightsw", "sim-plant")
NEEDS_A_RIG = "# Needs a rig"
_FENCE = r"^ *```(?P<language>\w*)\n(?P<code>.*?)^ *```$"


@dataclass
class Block:
    language: str
    code: str
    section: str  # the heading above it
    shown: list[str] = field(default_factory=list)  # the lines of the `text` blocks that follow it

    @property
    def needs_a_rig(self):
        return self.code.startswith(NEEDS_A_RIG)

    @property
    def file(self):
        """The name under which the reader is to save it, if its first line is one."""
        named = re.match(r"# (\w+\.py)\n", self.code)
        return named and named[1]

    @property
    def lines(self):
        return self.code.replace("\\\n", " ").splitlines()


def text_of(page):
    return (ROOT / page).read_text()


def prose_of(page):
    return re.sub(_FENCE, "", text_of(page), flags=re.M | re.S)


def languages_of(page):
    return {match["language"] for match in re.finditer(_FENCE, text_of(page), re.M | re.S)}


def blocks_of(page):
    """Those that can be run, in order."""
    blocks, section = [], ""
    for match in re.finditer(rf"{_FENCE}|^#+ (?P<heading>[^\n]*)", text_of(page), re.M | re.S):
        if match["heading"]:
            section = match["heading"]
        elif match["language"] in ("sh", "python"):
            blocks.append(Block(match["language"], textwrap.dedent(match["code"]), section))
        elif match["language"] == "text" and blocks and blocks[-1].section == section:
            blocks[-1].shown += match["code"].splitlines()
    return blocks


def commands_of(page):
    """Each of our commands as a list of words, from the blocks and from the prose."""
    lines = [line for block in blocks_of(page) if block.language == "sh" for line in block.lines]
    lines += re.findall(r"`([^`]+)`", prose_of(page))
    ours = [line for line in lines if re.match(rf"({'|'.join(PROGRAMS)})\s", line)]
    ours = [line for line in ours if not re.search(r" \[[A-Z]+\]", line)]  # a synopsis: [FLAGS]
    return [shlex.split(re.split(r" [|>]+ ", line)[0], comments=True) for line in ours]


def is_printed(line, output):
    """Numbers and spacing aside, but for an exit status. In the line, "..." stands for anything."""
    if re.fullmatch(r"status \d", line):
        return line in output.splitlines()

    def plain(text):
        text = re.sub(r"[-+]?\d+(\.\d+)?(e[-+]\d+)?", "0", text).replace("interpreted", "compiled")
        return " ".join(text.split())

    pattern = ".*".join(re.escape(plain(part)) for part in line.split("..."))
    return any(re.fullmatch(pattern, plain(printed)) for printed in ["", *output.splitlines()])

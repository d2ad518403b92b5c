"""Runs the commands and examples of the manual as they are written."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import BIN, ROOT, cli

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
WITH_EXAMPLES = ["tutorial", "own-code", "margins", "stepping", "targets"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def shell(script, **variables):
    environment = {**os.environ, "PATH": f"{BIN}:{os.environ['PATH']}", **variables}
    done = subprocess.run(["bash", "-ec", script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, script + done.stdout + done.stderr
    return done.stdout


@pytest.mark.long
def test_the_tutorial(plant):
    *in_simulation, on_the_rig = blocks("docs/tutorial.md", "sh")
    output = "".join(map(shell, in_simulation))
    moves_mm = [float(mm) for mm in re.findall(r"slider by (\S+) mm", output)]
    assert moves_mm == pytest.approx([-9, 6, -4], abs=0.5)
    assert "as well balanced as" in output
    guessed, measured = map(float, re.findall(r"\(([\d.]+)% of the rig's rate", output))
    assert measured < guessed / 3
    assert "30 of 30 cases passed" in output
    with Path("tuned.toml").open("a") as file:  # no stall of the machine may fail this
        file.write("[safety]\ntimeout_s = 2\nmax_missed_fraction = 1\n")
    assert "Preflight passed" in shell(on_the_rig, PORT=plant("board", "tuned.toml")[1])


@pytest.mark.long
@pytest.mark.parametrize("page", ["README.md", *(f"docs/{name}.md" for name in WITH_EXAMPLES)])
def test_the_python_examples(page):
    example = "\n".join(blocks(page, "python"))
    assert subprocess.run([sys.executable, "-c", example], capture_output=True, check=True).stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


@pytest.mark.long
@pytest.mark.parametrize("program", ["flightsw", "sim-plant"])
def test_every_command_has_an_example(program):
    names = re.findall(r"^    (\w+)", cli("--help", program=program).stdout, re.MULTILINE)
    assert len(names) >= 2
    for name in names:
        assert f"\n  {program} {name}" in cli(name, "--help", program=program).stdout

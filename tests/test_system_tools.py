"""What `make test` does about missing tools, with a sudo and an apt-get that only take notes."""

import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

AS_A_USER = f"""
import os, runpy
os.geteuid = lambda: 1000
runpy.run_path("{ROOT}/tests/system_tools.py", run_name="__main__")
"""


def set_up(*words, typed=None):
    for name in ("sudo", "apt-get"):
        Path(name).write_text(f'#!/bin/sh\necho {name} "$@" >> calls\n')
        Path(name).chmod(0o755)
    keyboard, terminal = pty.openpty()
    os.write(keyboard, (typed or "").encode())
    command, stdin = (
        [sys.executable, "-c", AS_A_USER, *words],
        terminal if typed else subprocess.DEVNULL,
    )
    said = subprocess.check_output(command, env={"PATH": str(Path.cwd())}, stdin=stdin, text=True)
    os.close(keyboard), os.close(terminal)
    return said, Path("calls").read_text() if Path("calls").exists() else ""


@pytest.mark.parametrize(("typed", "installs"), [("y\n", True), ("\n", False), (None, False)])
def test_sudo_is_used_only_after_a_yes(typed, installs):
    said, calls = set_up("install", typed=typed)
    assert ("with sudo? [y/N]" in said) == bool(typed)
    assert calls.endswith("--no-install-recommends chromium\n") if installs else not calls


def test_one_line_names_what_was_skipped_and_the_command_that_mends_it():
    (line,) = set_up("report")[0].splitlines()
    assert "the pages in a browser. To run them: sudo apt-get install clang " in line

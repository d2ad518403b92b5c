"""`flightsw firmware`, the checks on rig.h, and the fuzzer."""

import re
import subprocess
from pathlib import Path

import pytest
from firmware_tools import SOURCES, edit_rig, need_arduino, need_clang, run
from support import cli

from flightsw.cli.main import main


def test_the_sketch_is_named_after_its_folder_and_edits_are_kept():
    cli("firmware", "lab/my_rig")
    sketch = Path("lab/my_rig")
    assert [path.name for path in sketch.glob("*.ino")] == ["my_rig.ino"]
    shipped = (sketch / "rig.h").read_text()
    (sketch / "bridge.c").unlink()
    (sketch / "rig.h").write_text("")
    assert "rig.h. Choose another folder, or add --o" in cli("firmware", sketch, status=2).stderr
    assert (sketch / "rig.h").read_text() == ""
    assert not (sketch / "bridge.c").exists()
    cli("firmware", sketch, "--overwrite")
    assert (sketch / "rig.h").read_text() == shipped
    cli("firmware", sketch)  # nothing differs, so nothing is at risk


@pytest.mark.parametrize(
    ("folder", "problem"),
    [("file", "is a file"), ("file/rig", "cannot write"), ("my rig", "does not accept")],
)
def test_a_bad_folder_gets_one_message(folder, problem, capsys):
    Path("file").write_text("notes")
    assert main(["firmware", folder]) == 2
    assert problem in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["file"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("RIG WHEEL_TABLE", "RIG WHEELS", "RIG is not known"),
        ("wheel(7, 23", "wheel(7, 22", "twice"),
        ("wheel(7, 23", "wheel(7, 40", "twice"),
        ("wheel(7, 23, 1", "wheel(7, 23, 0", "twice"),
        ("wheel(7, 23", "wheel(7, 13", "reserved pin"),
        ("wheel(7, 23", "wheel(9, 23", "not on a timer pin"),
        ("wheel(7, 23, 1", "wheel(7, 23, 8", "tachometer from 0 to 7"),
        ("1, 24, 0.1, 0.1", "1, 500, 0.1, 0.1", "too fast to count"),
        ("1, 24, 0.1, 0.1", "1, 24, 0.1, 0.2", "past full scale"),
        ("wheel(11, 25, 3, 24, 0.1, 0.1, 5000),", "fan(2, 1, 1), thruster(9, 1)", "in the order"),
        ("wheel(8, 24, 2, 24, 0.1, 0.1, 5000),", "fan(8, 1, 1),", "shares a timer"),
        ("MINUS_Y, MINUS_Z}", "PLUS_Y, MINUS_Z}", "not right-handed"),
        ("{1.5e-3, 1e-5, 8e-4}", "{0, 1e-5, 8e-4}", "inertia above 0"),
        ("{1.5e-3, 1e-5, 8e-4}", "{1, 0, 0}, {1, 0, 0}", "one for each"),
        ("BAUD = 1000000", "BAUD = 921600", "cannot keep to this BAUD"),
    ],
)
def test_a_mistake_in_the_header_stops_the_compiler(old, new, problem):
    need_arduino()
    assert main(["firmware", "rig"]) == 0
    edit_rig(Path("rig"), {old: new})
    flags = ["-mmcu=atmega2560", "-DF_CPU=16000000L", "-std=gnu++11", "-fsyntax-only", "-xc++"]
    done = subprocess.run(["avr-g++", *flags, "rig/rig_checks.h"], capture_output=True, text=True)
    assert done.returncode
    assert re.search(f"error: .*{problem}", done.stderr), done.stderr


@pytest.mark.long
def test_a_short_fuzz_finds_nothing_and_gets_past_the_checksum():
    need_clang()
    output = run(SOURCES / "fuzz", "-seed=1", "-runs=60000", "-print_coverage=1")
    assert "Done 60000 runs" in output
    assert not re.search(
        r"^UNCOVERED_FUNC: .* (?!interlock_has_open_valve)\w+ \S+/core/", output, re.M
    )
    assert re.search(r"^COVERED_FUNC: .* interlock_drive ", output, re.M)

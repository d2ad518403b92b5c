"""`flightsw firmware`, what it refuses, and the fuzzer."""

import re
from pathlib import Path

import pytest
from all_sketches import write_sketch
from firmware_tools import SOURCES, build_sketch, read_wiring, run
from support import cli
from system_tools import need

from flightsw.cli.main import main
from flightsw.config.files import shipped
from flightsw.plugins import installed


def test_the_sketch_is_named_after_its_folder_and_edits_are_kept():
    cli("firmware", "lab/my_rig")
    sketch = Path("lab/my_rig")
    assert [path.name for path in sketch.glob("*.ino")] == ["my_rig.ino"]
    made = (sketch / "rig.h").read_text()
    (sketch / "bridge.c").unlink()
    (sketch / "rig.h").write_text("")
    assert "rig.h. Choose another folder, or add --o" in cli("firmware", sketch, status=2).stderr
    assert (sketch / "rig.h").read_text() == ""
    assert not (sketch / "bridge.c").exists()
    cli("firmware", sketch, "--overwrite")
    assert (sketch / "rig.h").read_text() == made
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


def test_a_sketch_for_another_board_leaves_none_of_the_last_one():
    assert main(["firmware", "rig"]) == 0
    Path("rig/notes.txt").write_text("mine")
    assert main(["firmware", "rig", "--board", "arduino"]) == 2
    assert main(["firmware", "rig", "--board", "Arduino", "--overwrite"]) == 0
    assert main(["firmware", "fresh/rig", "--board", "arduino"]) == 0
    names = [{path.name for path in Path(folder).iterdir()} for folder in ("rig", "fresh/rig")]
    assert names[0] == names[1] | {"notes.txt"}


@pytest.mark.parametrize(
    ("rig", "board", "settings", "problem"),
    [
        ("quadrotor-stand", "uno", "", "does not fit the Arduino Uno R3: no pin .* 50 Hz for fan3"),
        ("wheel-thruster-table", "nano", "", "16 channels, and there is room for 13"),
        ("vesc-wheel-table", "mega", "", "needs no firmware"),
        ("ducted-fan-flight", "mega", "", "is for simulation"),
        ("wheel-table", "due", "", "no board called 'due'"),
        ("wheel-pendulum", "uno", "wheels.pins=[9,9]", "pin 9, which wheel1 PWM has"),
        ("wheel-pendulum", "uno", "wheels.pins=[9,0]", "the serial line has"),
        ("wheel-pendulum", "uno", "wheels.pins=[9,13]", "pin 13 cannot carry a signal"),
        ("wheel-pendulum", "uno", "wheels.pins=[9,'A4']", "pin A4 cannot"),
        ("wheel-pendulum", "uno", "wheels.pins=[4,7]", "4000 Hz .* Choose from 3, 5, 6, 9, 10, 11"),
        ("wheel-pendulum", "uno", "wheels.pins=[9]", "one pair of pins"),
        ("wheel-pendulum", "uno", "wheels.pins=['nine',4]", "'nine' is no pin"),
        ("wheel-pendulum", "esp32", "wheels.pins=[25,34]", "pin 34 cannot carry a signal"),
        ("wheel-pendulum", "esp32", "stop_pin=6", "pin 6 cannot"),
        (
            "quadrotor-stand",
            "mega",
            "fans.full_thrust_n=12 /fans.thrust_table=[[1200,0.4],[1500,3],[1950,8]]",
            "cannot go with",
        ),
        ("wheel-pendulum", "uno", "uart=1", "only UART 0"),
        ("wheel-pendulum", "mega", "wheels.tachometer_pins=[22,23]", "cannot count edges"),
        ("wheel-pendulum", "uno", "wheels.pulses_per_turn=500", "29167 pulses a second"),
        ("wheel-pendulum", "uno", "wheels.pulses_per_turn=[1,2]", "lists 2"),
        ("wheel-pendulum", "uno", "wheels.duty_range=[1,0]", "inverted-pwm"),
        ("wheel-pendulum", "uno", "wheels.tachometer=voltage", "one_volt_rad_s: must show"),
        ("wheel-table", "mega", "wheels.full_torque_n_m=0.05", "under the 0.1 that wheel1"),
        ("wheel-table", "mega", "chip=mpu6050", 'gives no attitude.*bno055.*"filter"'),
        ("ducted-fan-rig", "mega", "flywheel.output=inverted-pwm", "would brake the flywheel"),
        ("ducted-fan-rig", "mega", "vanes.travel_us=1200", "within 500 to 2500"),
        (
            "ducted-fan-rig",
            "mega",
            "flywheel.pins=[2,22] fans.pins=[3,6,7,8]",
            "pin 3 cannot make pulses at 50",
        ),
        ("wheel-pendulum", "uno", "/bridge.baud=921600", "cannot make it"),
        ("wheel-pendulum", "uno", "/bridge.baud=9600", "lower loop.rate_hz to 21"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(rig, board, settings, problem, capsys):
    options = [f"--set={s[1:] if s[0] == '/' else f'firmware.{s}'}" for s in settings.split()]
    assert main(["firmware", "rig", "--config", rig, "--board", board, *options]) == 2
    assert re.search(problem, capsys.readouterr().err)
    assert not Path("rig").exists()


def test_pins_that_move_and_settings_that_do_nothing_are_pointed_out(capsys):
    command = ["firmware", "rig", "--config", "balancing-cube", "--board", "uno", "--overwrite"]
    assert main(command) == 0
    assert "WARNING" not in capsys.readouterr().out
    assert (
        main([*command, "--set=firmware.enable_pin=4", "--set=firmware.wheels.one_volt_rpm=9"]) == 0
    )
    said = capsys.readouterr().out
    assert "wheel1 direction from 4 to 7" in said
    assert "no effect on this rig: firmware.wheels.one_volt_rad_s" in said


def test_every_rig_fits_each_board_with_no_pin_twice_or_is_refused():
    made = set()
    for i, (rig, board) in enumerate((r, b) for r in shipped() for b in installed("boards")):
        if not write_sketch(rig, board, folder := Path(f"rig{i}")):
            made.add((rig, board))
            wiring, _ = read_wiring((folder / "wiring.md").read_text(), board == "mega")
            assert len({row.pin for row in wiring.values()}) == len(wiring)
            assert all(bool(row.safe) == bool(row.resistor) for row in wiring.values())
    small = ["one-wheel-turntable", "wheel-pendulum", "balancing-cube", "thruster-table"]
    assert made >= {(rig, board) for rig in small for board in ("uno", "nano", "mega", "arduino")}


@pytest.mark.long
def test_a_hostile_name_stays_text(tmp_path):
    need("arduino")
    name = 'name="a\\"*/\\\\??/\\n#x é\U0001f600 and more"'
    assert (
        main(["firmware", "rig", "--config", "two-jet-table", "--board", "nano", "--set", name])
        == 0
    )
    image = build_sketch(tmp_path / "rig", "nano", tmp_path / "build")
    assert 'a"*/\\??/\n#x é\0'.encode() in image.read_bytes()


@pytest.mark.long
def test_a_short_fuzz_finds_nothing_and_gets_past_the_checksum():
    need("clang")
    output = run(SOURCES / "fuzz", "-seed=1", "-runs=60000", "-print_coverage=1")
    assert "Done 60000 runs" in output
    assert not re.search(
        r"^UNCOVERED_FUNC: .* (?!interlock_has_open_valve)\w+ \S+/core/", output, re.M
    )
    assert re.search(r"^COVERED_FUNC: .* interlock_drive ", output, re.M)

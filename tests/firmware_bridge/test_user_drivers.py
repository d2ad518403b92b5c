"""The drivers of docs/drivers.md as they are written there, and spoilt in each way."""

import os
import re
from pathlib import Path

import pytest
from support import PATIENT, ROOT, cli, events, run_json, true_error_deg

from firmware_bridge.drivers.imu_settings import Imu
from firmware_bridge.drivers.user.imu import imu_codec
from flightsw import hal, load_log
from flightsw.config.loader import load_config
from flightsw.errors import LinkError, UsageError
from sim_plant.virtual import VirtualRig

PAGE = (ROOT / "docs/drivers.md").read_text()
EXAMPLES = dict(re.findall(r"```python\n# (\S+)\n(.*?)```", PAGE, re.DOTALL))
VIRTUAL = ["wheel-table", "--hardware", "virtual", *PATIENT]
SPOILT = """
class Spoilt({base}):
    calls = 0

    def {method}(self, given):
        self.calls += 1
        if self.calls > {after}:
            {code}
        return super().{method}(given)
"""


@pytest.fixture(autouse=True)
def _examples(_in_empty_folder):
    for name, text in EXAMPLES.items():
        Path(name).write_text(text)


@pytest.fixture
def motors(monkeypatch):
    """Registers the twin as a package would."""
    Path("twin.egg-info").mkdir()
    Path("twin.egg-info/PKG-INFO").write_text("Name: twin\n")
    Path("twin.egg-info/entry_points.txt").write_text("[flightsw.twins]\nmotors = motors_twin:Twin")
    folders = [Path.cwd(), ROOT / "tests", *filter(None, [os.environ.get("PYTHONPATH")])]
    monkeypatch.setenv("PYTHONPATH", ":".join(map(str, folders)))
    return ["--set", "motors={driver='line_motors.py:LineMotors', timeout_s=0.8, baud=921600}"]


def spoil(code, after=0, file="line_imu.py", base="LineImu", method="parse"):
    Path(file).write_text(EXAMPLES[file] + SPOILT.format(**locals()))
    return f"{file}:Spoilt"


@pytest.mark.long
def test_the_manuals_imu_flies_a_rig_and_its_log_replays_without_it():
    assert EXAMPLES["line_imu.py"].count("\n") < 40
    (command,) = re.findall(r"^flightsw run (.*line_imu.py.*)", PAGE, re.MULTILINE)
    summary = run_json(*command.split(), "--duration", 1.9, *PATIENT)
    log = load_log(summary["log"])
    assert (summary["outcome"], summary["stop_confirmed"]) == ("completed", True)
    assert any("LineImu on /dev/pts/" in text for text in events(log))
    assert true_error_deg(log)[0] > 5 and true_error_deg(log)[-1] < 1
    Path("line_imu.py").unlink()
    assert "identical" in cli("replay", summary["log"]).stdout


def test_the_manuals_line_is_read_in_any_split_and_noise_is_not():
    line = re.search(r"such as `(1520.*?)`", PAGE)[1].encode() + b"\r\n"
    data = line[5:] + line + b"\xff*\n\n" + line.replace(b"0.1", b"0.2") + line
    codec = imu_codec(Imu(driver="line_imu.py:LineImu"))
    first, second = (sample for byte in data for sample in codec.feed(bytes([byte])))
    assert first == second
    assert (first.time_ns, first.attitude) == (1_520_000_000, [1, 0, 0, 0])
    assert first.gyro == pytest.approx([0.0017453, 0, 0], rel=1e-4)


def test_a_driver_can_have_binary_frames():
    Path("b.py").write_text(
        "class B:\n frame = rb'\\x55.{3}'\n def parse(self, f): return {'gyro': list(f[1:])}"
    )
    samples = imu_codec(Imu(driver="b.py:B")).feed(b"U000" + b"..U\1\n\3" + b"U\4")
    assert [sample.gyro for sample in samples] == [[1, 10, 3]]


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("1 / 0", r"Spoilt raised ZeroDivisionError at line \d+"),
        ("raise SystemExit(0)", "raised SystemExit"),
        ("return [1, 2, 3]", "must return a dictionary or None"),
        ("return {'giro': [1, 2, 3]}", "Did you mean 'gyro'"),
        ("return {'gyro': [1, 2]}", "gyro as a list of 3 numbers"),
        ("return {'gyro': '123'}", "gyro as a list of 3 numbers"),
        ("return {'gyro': b'123'}", "gyro as a list of 3 numbers"),
        ("return {'attitude': 1}", "attitude as a list of 4 numbers"),
        ("return {'time_s': [1]}", "time_s as one number"),
        ("return {'time_s': math.inf}", "infinity"),
    ],
)
def test_a_report_of_the_wrong_shape_is_no_reading(code, words):
    with pytest.raises(LinkError, match=words):
        imu_codec(Imu(driver=spoil(code))).feed(b"a\nb\n")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"imu.driver": "vn10"}, "'vn10' is not an option. Did you mean 'vn100'"),
        ({"imu.driver": "line_imu.py"}, "name the class too"),
        ({"imu.driver": "none.py:LineImu"}, "there is no file"),
        ({"imu.driver": "line_imu.py:Lineimu"}, "Did you mean 'LineImu'"),
        ({"imu.driver": "bad.py:Bad"}, "raised NameError at line 2"),
        ({"imu.driver": "line_motors.py:LineMotors"}, "an imitate method"),
        ({"motors.driver": "line_imu.py:LineImu"}, "has no command method"),
        ({"motors.driver": "line_motors.py:LineMotors"}, "has no virtual device"),
        ({"motors.driver": "vesc"}, "name a file and its class"),
        (
            {"motors.driver": "m.py:M", "vesc": {"torque_constant_n_m_a": 1, "pole_pairs": 1}},
            "drives wheel1 too",
        ),
    ],
)
def test_a_driver_that_cannot_be_used_is_refused(settings, words):
    Path("bad.py").write_text("\noops\n")
    with pytest.raises(UsageError, match=words):
        VirtualRig(load_config("wheel-table", settings), shadow=False)


def test_a_drivers_file_is_relative_to_its_configuration():
    Path("rig").mkdir()
    Path("rig/rig.toml").write_text('include = "wheel-table"\nimu.driver = "Mine.py:Mine"')
    assert Imu.of(load_config("rig/rig.toml")).driver == f"{Path.cwd()}/rig/Mine.py:Mine"


@pytest.mark.long
@pytest.mark.parametrize(
    ("code", "words"), [("1 / 0", "ZeroDivisionError at line"), ("while 1: pass", "hung at line")]
)
def test_an_imus_driver_that_fails_in_flight_stops_the_rig(code, words):
    options = ["--set", f"imu.driver={spoil(code, after=150)}"]
    options += ["--set", "loop.priority=0"]  # or it would starve the other tests' loops
    summary = run_json(*VIRTUAL, *options, status=3)
    assert words in summary["reason"] and summary["stop_confirmed"]
    assert hal.DRIVING in load_log(summary["log"])["sample"]["status"]


@pytest.mark.long
def test_the_manuals_motors_fly_a_rig(motors):
    summary = run_json(*VIRTUAL, *motors, "--duration", 1.9)
    log = load_log(summary["log"])
    assert (summary["outcome"], summary["stop_confirmed"]) == ("completed", True)
    assert any("for up to 0.8 s" in text for text in events(log))
    assert true_error_deg(log)[-1] < 1


@pytest.mark.long
def test_motors_are_stopped_though_their_driver_cannot_command_them(motors):
    name = spoil("return 'text'", 20, "line_motors.py", "LineMotors", "command")
    summary = run_json(*VIRTUAL, *motors, "--set", f"motors.driver={name}", status=3)
    assert "command must return bytes" in summary["reason"] and summary["stop_confirmed"]

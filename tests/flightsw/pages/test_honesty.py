"""What a summary or a page says must be what the rig did."""

import os
import re
import struct
import subprocess
from pathlib import Path

import pytest
from support import BIN, ROOT, cli, run_json

from flightsw.config.files import shipped

BRIEF = ["wheel-table", "--fast", "--log", "a.ulg"]
HOLD = {"target.euler_deg": [0, 0, 0], "safety.max_error_deg": None}
LAW = """
class Spring:
    def __init__(self, settings, vehicle):
        self.k, self.c = settings.number("k"), settings.number("c")

    def step(self, state, target, dt_s):
        return [-2 * self.k * e - self.c * w for e, w in zip(state.q[1:], state.rate_rad_s)]
"""


def tones(page):
    return re.findall(r'class="banner (\w+)"', Path(page).read_text())


@pytest.mark.parametrize(
    ("k", "c", "settings", "words"),
    [
        (0.5, 0.0, {}, "it oscillates about . by ±"),
        (1.0, 60.0, {}, "it oscillates and throws the torque"),
        (0.0, 1.0, {"sim.initial.euler_deg": [0, 0, 20]}, "it ended far from its target: 2.\\."),
        (2.0, 1.0, {"wheels.max_torque_n_m": 1e-4, "safety.max_tilt_deg": 180}, "saturat"),
        (2.0, 1.0, {}, None),
    ],
)
def test_a_users_law_that_flies_badly_is_told_so(fly, k, c, settings, words):
    Path("law.py").write_text(LAW)
    law = {"controller.law": "law.py:Spring", "controller.k": k, "controller.c": c}
    result = fly("wheel-table", HOLD | law | settings, duration_s=16)
    said = " ".join(result.warnings).replace(", ", " ")
    assert re.search(words, said) if words else not said


@pytest.mark.long
@pytest.mark.parametrize("name", shipped())
def test_no_shipped_configuration_draws_a_warning(fly, name):
    assert fly(name).warnings == []


def test_a_run_that_never_arms_fails_and_says_why():
    summary = run_json(*BRIEF, "--duration", 1, "--fault", "gyro:off@0", status=3)
    assert summary["reason"] == "never-armed: stale-sample: no gyro reading has come"


def test_the_error_counts_from_the_end_of_a_slew_that_is_cut_short(fly):
    result = fly("wheel-table", {"target.euler_deg": [0, 0, 90]}, duration_s=1)
    assert 75 < result.final_true_error_deg < 85
    assert "still on its way" in result.warnings[0]


@pytest.mark.long
def test_green_is_only_for_expectations_that_were_met():
    said = cli("run", *BRIEF, "--duration", 1.5).stdout
    assert re.match(r"error .* in truth", said)
    assert "nothing was checked" in said
    assert "nothing was checked" in Path("a.html").read_text()
    assert tones("a.html") == ["plain"]
    again = [*BRIEF, "--duration", 1.5, "--overwrite", "--set"]
    cli("run", *again, "expect.final_error_deg=5")
    assert tones("a.html") == ["good"]
    cli("run", *again, "expect.final_error_deg=0", status=1)
    assert set(tones("a.html")) == {"bad"}
    said = cli("campaign", "wheel-table", "--cases", 2, "--set", "loop.duration_s=1").stdout
    assert re.match(r"Error .* in truth.*\n2 of 2 cases completed .* nothing was checked", said)
    assert tones("campaign/report.html") == ["plain"]


@pytest.mark.long
def test_pages_lead_with_the_truth_and_not_with_a_drifting_estimate(fly):
    result = fly("mega-wheel-table", {"sim.gyro.bias_deg_s": [0, 0, 3]}, duration_s=5)
    assert result.final_true_error_deg > 10 * result.final_error_deg
    cli("report", "run.ulg")
    cli("report", "run.ulg", "run.ulg")
    for page in ("run.html", "run-compared.html"):
        first = re.search(r"([\d.]+)°", Path(page).read_text())[1]
        assert float(first) == pytest.approx(result.final_true_error_deg, abs=1e-3)


def test_a_stop_is_reported_on_a_terminal_that_has_only_ascii():
    ascii_only = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    Path("rig.toml").write_text(
        'include = "wheel-table"\nname = "é"\nsim.initial.euler_deg = [50, 0, 0]'
    )
    command = [BIN / "flightsw", "run", "rig.toml", "--fast"]
    done = subprocess.run(command, env=ascii_only, capture_output=True, encoding="ascii")
    assert done.returncode == 3
    assert re.search(r"tilt: [\d.]+ deg is over", done.stdout)
    assert "Traceback" not in done.stderr


def test_decode_fails_on_a_file_with_no_message():
    Path("a.bin").write_bytes(bytes(range(256)))
    done = cli("decode", "--driver", "vn100", "a.bin", status=1)
    assert (done.stdout, "no valid vn100 message" in done.stderr) == ("", True)


def test_an_autopilots_log_is_called_foreign():
    def message(kind, body):
        return struct.pack("<H", len(body)) + kind + body

    parts = [
        b"ULog\x01\x12\x35\x01" + bytes(8),
        message(b"B", bytes(40)),
        message(b"I", b"\x10char[3] sys_namePX4"),
        message(b"M", b"\0\x0echar[2] hardfa\xff\xfe"),
        message(b"F", b"vehicle_attitude:uint64_t timestamp;float[4] q;"),
        message(b"A", b"\0\0\0vehicle_attitude"),
        message(b"D", bytes(26)),
    ]
    Path("px4.ulg").write_bytes(b"".join(parts))
    said = cli("report", "px4.ulg", status=2).stderr
    assert "foreign ULog, from PX4" in said
    assert "damaged" not in said


def test_replay_names_another_release():
    said = cli("replay", ROOT / "tests/released/log-1.ulg").stdout
    assert "another release, flightsw 0.1.0" in said

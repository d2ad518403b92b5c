"""The real driver and pyserial, against the virtual board."""

import json
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from pyulog import ULog
from support import PATIENT, cli, events, run_json, true_error_deg, wait_for

from flightsw import hal, load_log

TIMEOUT_S = 1.0
SERIAL = ["wheel-table", "--hardware", "serial", "--port"]


@pytest.mark.long
def test_the_table_flies_on_virtual_hardware_and_replays_exactly():
    summary = run_json("wheel-table", "--hardware", "virtual", *PATIENT)
    assert (summary["outcome"], summary["stop_confirmed"]) == ("completed", True)
    assert true_error_deg(load_log(summary["log"]))[-1] < 0.5
    assert "identical" in cli("replay", summary["log"]).stdout


def test_imu_and_actuators_on_different_ports():
    options = ["--hardware", "virtual", "--set", "imu.driver=vn100", "--duration", 2]
    log = load_log(run_json("wheel-table", *options, *PATIENT)["log"])
    assert not any(text.startswith("warning") for text in events(log))
    assert log["sample"]["device_ns"][-1] > 0  # only the binary output has a clock
    assert log["truth"]["status"][-1] == hal.DRIVING
    assert true_error_deg(log)[-1] < 3
    cli("replay", log.path)


@pytest.fixture
def board(plant):
    """Starts a board. Returns its port, and a function that ends it and gives its truth."""

    def start(*settings):
        process, port = plant("board", "wheel-table", "--log", "truth.ulg", *settings)

        def finish():
            process.terminate()
            process.wait()
            return load_log("truth.ulg")["truth"]

        return port, finish

    return start


@pytest.fixture
def flying(board, spawn):
    port, finish = board("--set", "sim.wheels.lag_s=0")
    options = ["--arm", "--json", "--no-report", "--log", "run.ulg", *PATIENT]
    host = spawn(
        "flightsw", "run", *SERIAL, port, *options, "--set", f"safety.timeout_s={TIMEOUT_S}"
    )
    wait_for(lambda: Path("run.ulg").exists() and Path("run.ulg").stat().st_size > 100_000)
    return host, port, finish


@pytest.mark.parametrize("flags", [[], ["--shadow"]])
def test_a_rig_never_moves_without_arm(board, flags):
    port, finish = board()
    assert run_json(*SERIAL, port, "--duration", 0.5, *flags, *PATIENT)["outcome"] == "completed"
    truth = finish()
    assert not truth["wheel_torque"].any()
    assert set(truth["status"]) == {hal.IDLE}


@pytest.mark.long
@pytest.mark.parametrize("boot_s", [0.905, 3])
def test_the_handshake_survives_a_reboot(board, boot_s):
    port, finish = board("--set", f"sim.board.boot_s={boot_s}")
    assert run_json(*SERIAL, port, "--arm", "--duration", 0.5, *PATIENT)["outcome"] == "completed"
    truth = finish()
    assert truth["time_s"][truth["status"] == hal.DRIVING][0] > boot_s


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("bridge.board=other", "is not 'other'"),
        ("wheels.max_torque_n_m=0.5", "limits wheel1 to [-0.1, 0.1]"),
        ("wheels.axes=[[1,0,0],[0,1,0],[0,0,1]]", "has the channels"),
        ("bridge.baud=115200", "Raise bridge.baud"),
        ("safety.timeout_s=5", "Lower safety.timeout_s"),
    ],
)
def test_a_board_that_does_not_fit_is_refused(board, setting, words):
    port, finish = board(*["--set", setting] * ("baud" in setting))
    assert words in cli("run", *SERIAL, port, "--arm", "--set", setting, status=2).stderr
    assert set(finish()["status"]) <= {hal.IDLE}


def test_a_second_copy_cannot_open_the_port(flying):
    host, port, _ = flying
    assert "another program has it open" in cli("run", *SERIAL, port, status=2).stderr
    assert host.poll() is None


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_brings_a_confirmed_stop(flying, number):
    host, _, finish = flying
    host.send_signal(number)
    summary = json.loads(host.communicate()[0])
    assert (summary["outcome"], summary["reason"]) == ("interrupted", number.name)
    assert summary["stop_confirmed"]
    assert "stop confirmed" in events(load_log("run.ulg"))
    time.sleep(0.1)
    truth = finish()
    assert truth["status"][-1] == hal.STOPPED
    assert not truth["wheel_torque"][-1].any()


@pytest.mark.parametrize(
    ("number", "status", "longest_s"),
    [(signal.SIGKILL, hal.STOPPED, TIMEOUT_S / 2), (signal.SIGSTOP, hal.TIMED_OUT, TIMEOUT_S)],
)
def test_the_board_goes_safe_when_the_host_cannot_tell_it_to(flying, number, status, longest_s):
    host, _, finish = flying
    host.send_signal(number)
    time.sleep(TIMEOUT_S + 0.5)
    logged = ULog("run.ulg").get_dataset("tick").data
    if number == signal.SIGSTOP:
        host.send_signal(signal.SIGCONT)
        assert json.loads(host.communicate()[0])["reason"].startswith("overrun")
    truth = finish()
    driving = np.flatnonzero(truth["status"] == hal.DRIVING)
    after = slice(driving[-1] + 2, None)
    assert (np.diff(driving) == 1).all()
    assert set(truth["status"][after]) == {status}
    assert not truth["wheel_torque"][after].any()
    # The last command is the one that the board held unchanged until it gave up.
    held = truth["time_s"][
        (truth["wheel_torque"] == truth["wheel_torque"][driving[-1]]).all(axis=1)
    ]
    assert held[-1] - held[0] <= longest_s + 0.002
    host_clock_s = load_log("run.ulg")["sample"]["device_ns"][len(logged["timestamp"]) - 1] / 1e9
    assert held[0] - host_clock_s < 0.5


def test_a_board_that_vanishes_ends_the_run(flying):
    host, _, finish = flying
    finish()
    summary = json.loads(host.communicate()[0])
    assert (host.returncode, summary["outcome"], summary["stop_confirmed"]) == (
        3,
        "link-lost",
        False,
    )
    cli("replay", "run.ulg")

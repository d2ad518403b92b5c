"""Commands to a running flight, from Python and from a terminal."""

import json
import math
import os
import signal
import stat
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support import (
    PATIENT,
    Bench,
    cli,
    ending,
    events,
    from_euler,
    law,
    own,
    quaternion,
    run_json,
    true_error_deg,
    wait_for,
)

import flightsw
from flightsw import hal, load_log
from flightsw.config.loader import load_config
from flightsw.runtime.operator.address import new_socket, socket_path


@pytest.fixture
def listening(spawn):
    def start(*options, config="wheel-table"):
        quiet = ["--listen", "--json", "--no-report", "--log", "run.ulg", *PATIENT]
        host = spawn("flightsw", "run", config, *quiet, *options)
        rig = flightsw.connect(host.pid, wait_s=30)
        wait_for(lambda: rig.status()["sample_age_s"] is not None)
        return host, rig

    return start


@pytest.mark.long
@pytest.mark.parametrize("hardware", ["sim", "virtual"])
def test_a_scripted_bench_test_is_logged_and_replays_exactly(listening, hardware):
    host, rig = listening("--hardware", hardware)
    assert rig.status()["mode"] == "disarmed"
    assert rig.arm()["mode"] == "armed"
    assert rig.target(0, 0, 10)["slewing"]
    assert rig.gains(bandwidth_rad_s=4)["controller"]["bandwidth_rad_s"] == 4
    assert rig.observer_only(True)["observer_only"]
    wait_for(lambda: not rig.status()["slewing"])
    assert not rig.observer_only(False)["observer_only"]
    assert rig.disarm()["outputs"] == [0] * 4
    time.sleep(0.1)
    assert rig.law("rotor-lyapunov")["law"] == "rotor-lyapunov"
    rig.arm()
    rig.save("tuned.toml")
    time.sleep(0.3)
    assert rig.stop()["stop_confirmed"]
    assert (ending(host)["reason"], host.returncode) == ("the operator", 0)
    log = load_log("run.ulg")
    verbs = "arm target law observer-only observer-only disarm law arm disarm"
    assert [order.partition(" ")[0] for _, order in log.orders] == verbs.split()
    assert log["tick"]["arming"].max() == 2
    assert true_error_deg(log)[-1] < 2
    assert "identical" in cli("replay", "run.ulg").stdout
    assert load_config("tuned.toml").controller["law"] == "rotor-lyapunov"
    with pytest.raises(flightsw.LinkError, match="has ended"):
        rig.status()


def test_a_bad_command_is_refused_with_its_reason_and_moves_nothing(listening):
    host, rig = listening()
    Path("evil.py").write_text("open('ran', 'w')")
    for command, words in [
        (lambda: rig.target(0, 0, 10), "arm first"),
        (lambda: rig.target(0, math.nan, 0), "within ±360"),
        (lambda: rig.target(0, 0, 10**400), "must be"),
        (lambda: rig.target(0, "up", 0), "must be a number"),
        (lambda: rig.target(60, 0, 0), "past safety.max_tilt_deg"),
        (lambda: rig.target(0, -45, 170), "the way there tilts"),
        (lambda: rig.gains(bandwidth_rad_s=math.inf), "finite"),
        (lambda: rig.gains(bandwidth_rad_s=-1), "must be above 0"),
        (lambda: rig.gains(bandwidth_rad_s=500), "too high for this loop"),
        (lambda: rig.gains(bandwith=1), "Did you mean 'bandwidth_rad_s'"),
        (lambda: rig.law("dual-spin-pid"), "bias"),
        (lambda: rig.law("evil.py:Law"), "there is no law"),
        (lambda: rig.observer_only("yes"), "true or false"),
        (lambda: rig._ask("drive", [0.1] * 4), "no command"),
    ]:
        with pytest.raises(flightsw.UsageError, match=words):
            command()
    with new_socket() as stranger:
        stranger.connect(str(socket_path(host.pid)))
        stranger.send(b"\xff[[[")
        assert stranger.recv(100) == b""
    rig.stop()
    ending(host)
    log = load_log("run.ulg")
    assert [order for _, order in log.orders] == ["disarm"]
    assert sum(text.startswith("refused") for text in events(log)) == 14
    assert hal.DRIVING not in log["truth"]["status"] and not Path("ran").exists()


def test_gains_that_are_too_high_already_can_only_be_lowered(listening):
    _, rig = listening("--set", "controller.bandwidth_rad_s=50")
    with pytest.raises(flightsw.UsageError, match="too high"):
        rig.gains(bandwidth_rad_s=52)
    state = rig.gains(bandwidth_rad_s=48)
    assert state["controller"]["bandwidth_rad_s"] == 48 and "thin" in state["warning"]


def test_a_users_law_is_judged_in_flight_too(listening):
    _, rig = listening("--set", f"controller.law={own('Pd')}", "--set", "controller.rate_hz=50")
    rig.arm()
    with pytest.raises(flightsw.UsageError, match="unstable"):
        rig.gains(gain=100)
    assert "phase margin is thin" in rig.gains(kd=0.8)["warning"]
    assert rig.gains(kd=5)["warning"] == ""
    rig.target(0, 0, 20)
    wait_for(lambda: abs(rig.status()["euler_deg"][2] - 20) < 1)


def test_threads_that_share_a_connection_get_their_own_answers(listening):
    _, rig = listening()
    with ThreadPoolExecutor() as pool:
        answers = [pool.submit(*call) for call in [(rig.status,), (rig.target, 80, 0, 0)] * 30]
    assert [answer.exception() is None for answer in answers] == [True, False] * 30


@pytest.mark.long
def test_a_device_that_would_outlive_the_host_refuses_the_arm_command(listening):
    _, rig = listening(
        "--hardware", "virtual", "--set", "vesc.timeout_s=0", config="vesc-wheel-table"
    )
    with pytest.raises(flightsw.UsageError, match="accept_no_timeout"):
        rig.arm()
    assert rig.stop()["outcome"] == "interrupted"


def test_new_gains_never_bring_in_another_file_with_the_same_class():
    for name, torque in ("a", 0.01), ("b", -0.01):
        Path(f"{name}.py").write_text(
            f"class L:\n def __init__(*_): ...\n def step(*_): return 0, 0, {torque}"
        )
    bench = Bench(
        overrides={"controller.law": "a.py:L", "switches": [{"time_s": 99, "law": "b.py:L"}]}
    )
    bench.step("arm")
    bench.step('law {"law": "L"}')
    assert bench.tick.controller.demand_n_m == (0, 0, 0.01)


def test_armed_again_or_under_a_law_that_holds_more_the_rig_stays_where_it_is():
    turned = quaternion(from_euler([0, 0, 60]))
    bench = Bench()
    bench.step("arm")
    bench.step("disarm", attitude=turned, count=40)  # a jump is believed once it has lasted
    bench.step("arm", count=500)
    assert bench.tick.target.q == pytest.approx(turned)
    bench = Bench("ducted-fan-rig", {"controller.law": "dual-spin-damper", "target.schedule": []})
    bench.step("arm")
    for yaw_deg in range(241):
        bench.step(attitude=quaternion(from_euler([0, 0, yaw_deg / 4])), gyro=[0, 0, 0.87])
    bench.step('law {"law": "quaternion-pid"}', gyro=[0, 0, 0])
    assert (bench.reason, bench.tick.target.q) == (None, pytest.approx(turned))


@pytest.mark.parametrize("order", ["observer-only true", "target [0, 0, 91]"])
def test_no_command_hides_a_rig_that_is_getting_away(order):
    bench = Bench()
    bench.step("arm")
    bench.step("target [0, 0, 90]", count=500)
    bench.step(order, count=500)
    assert bench.reason == "lost-control"


def test_stop_wins_over_the_commands_queued_ahead_of_it(listening):
    host, _ = listening()
    with new_socket() as client:
        client.connect(str(socket_path(host.pid)))
        host.send_signal(signal.SIGSTOP)
        wait_for(lambda: ") T " in Path(f"/proc/{host.pid}/stat").read_text())
        for command in ["arm"] * 40 + ["stop"]:
            client.send(json.dumps({"command": command, "sent_ns": time.monotonic_ns()}).encode())
        host.send_signal(signal.SIGCONT)
        assert ending(host)["reason"] == "the operator"
    assert "armed" not in events(load_log("run.ulg"))


def test_the_dead_man_watch_goes_safe_when_the_operator_falls_silent(listening):
    assert "--listen" in run_json("wheel-table", "--set", "safety.dead_man_s=1", status=2)["reason"]
    host, rig = listening("--set", "safety.dead_man_s=1.5")
    armed_s = rig.arm()["time_s"]
    wait_for(lambda: rig.status()["time_s"] > armed_s + 1.7)
    assert ending(host)["reason"].startswith("dead-man")
    truth = load_log("run.ulg")["truth"]
    assert truth["time_s"][truth["status"] == hal.DRIVING][-1] > armed_s + 3
    assert truth["status"][-1] == hal.STOPPED
    cli("replay", "run.ulg")


def test_the_socket_is_closed_to_other_users(listening):
    host, rig = listening()
    path = socket_path(host.pid)
    assert [stat.S_IMODE(p.stat().st_mode) for p in (path, path.parent)] == [0o600, 0o700]
    rig.stop()
    ending(host)
    assert not os.path.lexists(path)
    path.parent.chmod(0o777)
    assert "open to other users" in run_json("wheel-table", "--listen", status=2)["reason"]


@pytest.mark.long
def test_the_same_commands_from_a_terminal_on_a_users_law(listening):
    host, _ = listening("--set", f"controller.law={law('Dawdles')}")
    assert cli("command", "arm").stdout.startswith("armed")
    cli("command", "gains", "busy_us=2")
    cli("command", "law", "quaternion-pid", "bandwidth_rad_s=2")
    assert json.loads(cli("command", "target", 0, -10, 20, "--json").stdout)["slewing"]
    assert "within ±360" in cli("command", "target", 0, "nan", 0, status=2).stderr
    assert "ROLL PITCH YAW" in cli("command", "target", 0, status=2).stderr
    assert "Dawdles" in cli("command", "law", "Dawdles").stdout
    assert cli("command", "stop").stdout == "stopped\n"
    ending(host)
    cli("replay", "run.ulg", "--law", law("Dawdles"))
    assert "no run is listening" in cli("command", "status", status=3).stderr

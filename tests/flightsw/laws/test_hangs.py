"""A user's code that never returns, in real processes."""

import contextlib
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support import PATIENT, ROOT, cli, ending, run_json, wait_for

from flightsw import load_log
from flightsw.guard.warden import charge_s

pytestmark = pytest.mark.long
FILE = ROOT / "tests" / "hung_laws.py"
LAW = f"{FILE}:Law"
QUIET = ["--json", "--no-report"]


@pytest.fixture(autouse=True)
def _short_limit_and_nothing_left(monkeypatch, tmp_path):
    monkeypatch.setenv("FLIGHTSW_HANG_S", "0.5")
    monkeypatch.setenv("HANG_TEST", str(tmp_path))

    def is_left(process):
        with contextlib.suppress(OSError):
            return f"HANG_TEST={tmp_path}\0".encode() in (process / "environ").read_bytes()

    yield
    wait_for(lambda: not any(map(is_left, Path("/proc").glob("[0-9]*"))), 10)


def table(how, where="step"):
    settings = [f"controller.law={LAW}", f"controller.how={how}", f"controller.where={where}"]
    settings.append("loop.priority=0")  # or it would starve the other tests' loops
    return ["wheel-table", *(word for each in settings for word in ("--set", each))]


def line_of(how):
    return 1 + [line.endswith(f"# {how}") for line in FILE.read_text().splitlines()].index(True)


@pytest.mark.parametrize("how", ["c", "c-asleep", "bare", "nested"])
def test_a_flight_ends_with_every_tick_in_its_log(how):
    summary = run_json(*table(how), "--fast", status=3)
    assert (summary["outcome"], summary["stop_confirmed"]) == ("safety-stop", True)
    assert f"{LAW} did not return" in summary["reason"]
    assert how != "c" or f"line {line_of(how)}" in summary["reason"]
    assert load_log(summary["log"])["tick"]["time_s"][23] == pytest.approx(0.115)


@pytest.mark.parametrize("hardware", ["sim", "virtual"])
def test_in_real_time_the_stop_is_confirmed(hardware):
    options = ["--hardware", hardware, *PATIENT, "--set", "safety.timeout_s=1", *QUIET]
    done = cli("run", *table("c"), *options, status=3)
    summary = json.loads(done.stdout)
    assert summary["stop_confirmed"] and done.stderr.count("did not return") == 1
    log = load_log(summary["log"])
    assert len(log["tick"]["time_s"]) == summary["ticks"] > 0


@pytest.mark.parametrize("how", ["c", "bare"])
def test_a_constructor_that_hangs_is_refused(how):
    assert f"{LAW} did not return" in cli("check", *table(how, "constructor"), status=2).stderr


def test_an_import_that_hangs_is_refused_and_ends_a_replay(fly):
    Path("mine.py").write_text(FILE.read_text())
    fly("wheel-table", {"controller.law": "mine.py:Law", "controller.how": "no"}, duration_s=0.1)
    Path("mine.py").write_text("\nsum(range(10**12))")
    assert "at line 2" in cli("replay", "run.ulg", "--law", "mine.py", status=2).stderr


@pytest.mark.parametrize(
    ("how", "in_thread", "goes_on"),
    [("asleep", False, True), ("bare", False, True), ("bare", True, True), ("c", True, False)],
)
def test_a_script_gets_its_result_or_is_ended(how, in_thread, goes_on):
    overrides = {"controller.law": LAW, "controller.how": how}
    script = f"""if True:
        import flightsw, threading
        def fly(): print(flightsw.run("wheel-table", fast=True, overrides={overrides}).reason)
        threading.Thread(target=fly).{"start" if in_thread else "run"}()"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == (0 if goes_on else 3), done.stderr
    (message,) = (done.stdout + done.stderr).splitlines()
    assert f"{LAW} did not return" in message


def campaign(*options):
    options = ["--sweep", "controller.how=c,no", "--set", "loop.duration_s=0.2", *options]
    cli("campaign", "wheel-table", "--set", f"controller.law={LAW}", *options, status=1)
    hung, sound = Path("campaign/cases.jsonl").read_text().splitlines()[-2:]
    assert f"{LAW} did not return" in hung and "safety-stop" in hung and "completed" in sound


def test_a_campaign_records_the_case_and_goes_on():
    campaign("--workers", 1)


def test_so_does_one_on_a_cluster():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "processes": False, "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        campaign("--scheduler", cluster.scheduler_address)


def test_ctrl_c_ends_a_law_in_c_long_before_its_limit(spawn, monkeypatch):
    monkeypatch.setenv("FLIGHTSW_HANG_S", "1000")
    host = spawn("flightsw", "run", *table("c"), "--fast", *QUIET)
    wait_for(Path("hanging").exists)
    for _ in range(2):
        time.sleep(0.3)
        host.send_signal(signal.SIGINT)
    host.wait(30)
    assert ending(host)["stop_confirmed"]


def test_a_second_signal_ends_a_stop_that_never_finishes():
    script = """if True:
        import os, time
        from flightsw.runtime.signals import on_stop_signal
        with on_stop_signal(lambda name: None):
            os.kill(os.getpid(), 2)
            time.sleep(1.5)
            print("the first only asks", flush=True)
            os.kill(os.getpid(), 15)
            time.sleep(30)"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (3, "the first only asks\n")
    assert "Check that the rig has stopped" in done.stderr


def test_a_suspended_process_is_not_blamed_on_its_law(spawn, monkeypatch):
    monkeypatch.setenv("FLIGHTSW_HANG_S", "1")
    host = spawn("flightsw", "run", *table("slow"), "--fast", "--duration", 0.135, *QUIET)
    wait_for(Path("hanging").exists)
    host.send_signal(signal.SIGSTOP)
    time.sleep(2)
    host.send_signal(signal.SIGCONT)
    assert ending(host)["outcome"] == "completed"


def test_a_stall_or_a_wait_for_a_core_is_not_charged_to_the_law():
    assert charge_s("R", cpu_s=0.0, wall_s=0.1) == 0
    assert charge_s("S", cpu_s=0.0, wall_s=30.0) <= 0.2
    assert charge_s("R", cpu_s=0.1, wall_s=0.1) == charge_s("S", cpu_s=0.0, wall_s=0.1) == 0.1


def test_a_thread_that_is_parked_as_it_makes_objects_leaves_the_heap_whole():
    """A cut into the allocator does harm when its pools have one free place each."""
    script = """if True:
        import ctypes, functools, operator, os, threading, time
        from flightsw.guard import interrupts, warden
        interrupts.allow_parking()
        (hanging, tell), (woken, wake) = os.pipe(), os.pipe()
        steps = [functools.partial(ctypes.PyDLL(None).write, tell, b"!", 1)]
        steps.append(functools.partial(sum, range(10**12)))
        def rescue():
            os.read(woken, 1)
            os._exit(len(list(range(9000))) != 9000)
        for _ in range(100):
            if not (pid := os.fork()):
                threading.Thread(target=rescue).start()
                kept = list(range(1000, 100_000))
                del kept[::600]
                list(map(operator.call, steps))
            os.read(hanging, 1)
            time.sleep(0.002)
            os.kill(pid, warden.TRAP_SIGNAL)
            os.write(wake, b"!")
            print(os.waitpid(pid, 0)[1])"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["0"] * 100, done.stderr

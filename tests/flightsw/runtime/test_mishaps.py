"""What labs really meet, between real processes. A relay in the middle does the damage."""

import contextlib
import json
import os
import select
import signal
import threading
import time
import tty
from pathlib import Path

import msgpack
import numpy as np
import pytest
import serial
import zmq
from support import PATIENT, cli, ending, events, run_json, small_disk, wait_for

from firmware_bridge.drivers.bridge.framing import Deframer, encode
from firmware_bridge.drivers.bridge.messages import COMMAND, IN_SESSION
from flightsw import hal, load_log

pytestmark = pytest.mark.long
QUIET = ["--json", "--no-report", "--log", "run.ulg", *PATIENT]
BRIEF_TIMEOUT = ["--set", "safety.timeout_s=1"]
ANY_PORT = ["--bind", "tcp://127.0.0.1:*"]


@pytest.fixture
def background():
    """Calls a function again and again in a thread, until the test ends."""
    done, threads = threading.Event(), []

    def repeat(step):
        def loop():
            while not done.is_set():
                with contextlib.suppress(OSError):
                    step()

        threads.append(threading.Thread(target=loop))
        threads[-1].start()

    yield repeat
    done.set()
    for thread in threads:
        thread.join()


class Cable:
    """Joins a new port to a virtual board. `up` and `down` may change what passes."""

    def __init__(self, board_path):
        self.board = serial.Serial(board_path, 1_000_000, timeout=0)
        self.master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.path = os.ttyname(self._slave)
        self.down = self.up = lambda data: [data]

    def relay(self):
        ready = select.select([self.master, self.board], [], [], 0.01)[0]
        if self.master in ready:
            for piece in self.down(os.read(self.master, 4096)):
                self.board.write(piece)
        if self.board in ready:
            for piece in self.up(self.board.read(4096)):
                os.write(self.master, piece)


@pytest.fixture
def wired(plant, background):
    """A cable, the options that fly through it, and a function that gives the truth."""
    process, path = plant("board", "wheel-table", "--log", "truth.ulg")
    cable = Cable(path)
    background(cable.relay)

    def truth():
        process.terminate()
        process.wait()
        return load_log("truth.ulg")["truth"]

    return cable, ["wheel-table", "--hardware", "serial", "--port", cable.path, "--arm"], truth


def until_armed(spawn, *arguments, **options):
    host = spawn("flightsw", "run", *arguments, **options)
    while "armed" not in host.stderr.readline():
        assert host.poll() is None
    return host


def children(process):
    return [
        int(pid)
        for pid in Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    ]


def is_gone(pid):
    with contextlib.suppress(OSError):
        return ") Z " in Path(f"/proc/{pid}/stat").read_text()
    return True


def test_frames_split_anywhere_a_lost_stop_and_a_clock_that_wraps(wired):
    cable, options, truth = wired
    rng, frames, stops, first_us = np.random.default_rng(0), Deframer(), [], []
    orders = Deframer()

    def near_the_wrap(data):
        for kind, sequence, payload in frames.feed(data):
            if kind == 0x82:
                first_us.append(clock_us := int.from_bytes(payload[:4], "little"))
                clock_us = (clock_us - first_us[0] - 300_000) % 2**32
                payload = clock_us.to_bytes(4, "little") + payload[4:]
            frame = b"\x7fboot noise" + encode(kind, sequence, payload)
            cut = rng.integers(len(frame))
            yield from (frame[:cut], frame[cut:])

    def without_the_first_stop(data):
        for kind, sequence, payload in orders.feed(data):
            if kind & 0x10 and first_us:  # its deadline, back on the board's own clock
                due_us = (int.from_bytes(payload[4:8], "little") + first_us[0] + 300_000) % 2**32
                payload = payload[:4] + due_us.to_bytes(4, "little") + payload[8:]
            stops.extend([sequence] * (kind == 5))
            if stops != [sequence]:
                yield encode(kind, sequence, payload)

    cable.up, cable.down = near_the_wrap, without_the_first_stop
    summary = run_json(*options, "--duration", 1, "--set", "estimator.attitude=filter", *PATIENT)
    assert (summary["outcome"], summary["stop_confirmed"], len(stops) > 1) == (
        "completed",
        True,
        True,
    )
    clock_ns = load_log(summary["log"])["sample"]["device_ns"]
    clock_ns = clock_ns[clock_ns > 0]
    assert clock_ns[0] < 2**32 * 1000 < clock_ns[-1] < clock_ns[0] + 5e9
    assert truth()["status"][-1] == hal.STOPPED


def test_bytes_that_trickle_in_with_no_end_of_frame(wired, spawn):
    cable, options, truth = wired
    orders = Deframer()

    def spoil_the_answers_to_commands(data):
        # Any sooner, the host would still be arming, and the board would time out by itself.
        if any(kind == COMMAND | IN_SESSION for kind, _, _ in orders.feed(data)):
            cable.up = lambda data: [b"\1"]
        return [data]

    cable.down = spoil_the_answers_to_commands
    host = until_armed(spawn, *options, *QUIET, *BRIEF_TIMEOUT)
    summary = ending(host)
    assert (summary["outcome"], summary["stop_confirmed"]) == ("safety-stop", False)
    assert truth()["status"][-1] == hal.STOPPED


def test_a_port_that_comes_back_as_another_board_is_never_armed(wired, spawn, plant):
    cable, options, first_truth = wired
    other, path = plant("board", "wheel-table", "--log", "other.ulg")
    host = until_armed(spawn, *options, *QUIET, *BRIEF_TIMEOUT)
    wait_for(lambda: Path("run.ulg").stat().st_size > 50_000)
    unplugged, cable.board = cable.board, serial.Serial(path, 1_000_000, timeout=0)
    assert "restarted" in ending(host)["reason"]
    time.sleep(1.1)
    assert first_truth()["status"][-1] == hal.TIMED_OUT
    other.terminate()
    other.wait()
    assert hal.DRIVING not in load_log("other.ulg")["truth"]["status"]
    unplugged.close()


def test_a_plant_that_drops_or_delays_replies_changes_nothing_in_lockstep(fly, plant, background):
    front, back = (zmq.Context.instance().socket(kind) for kind in (zmq.ROUTER, zmq.DEALER))
    front.linger = back.linger = 0
    port, client, dropped = front.bind_to_random_port("tcp://127.0.0.1"), [], set()
    back.connect(plant("serve", "wheel-table", *ANY_PORT)[1])

    def relay():
        for ready in zmq.select([front, back], [], [], 0.01)[0]:
            if ready is front:
                client[:], request = (parts := front.recv_multipart())[:1], parts[1]
                back.send(request)
            elif (step := msgpack.unpackb(reply := back.recv()).get("step")) in {7, 50} - dropped:
                dropped.add(step)
            else:
                time.sleep(0.3 * (step == 20))
                front.send_multipart([*client, reply])

    background(relay)
    short = ["wheel-table", "--fast", "--duration", 0.5]
    log = load_log(run_json(*short, "--hardware", f"tcp://127.0.0.1:{port}")["log"])
    assert dropped == {7, 50}
    assert (log["truth"]["q"] == fly("wheel-table", duration_s=0.5).log["truth"]["q"]).all()


def test_a_plant_that_restarts_is_not_armed_again(plant, spawn):
    first, endpoint = plant("serve", "wheel-table", "--bind", "ipc://plant")
    host = until_armed(spawn, "wheel-table", "--hardware", endpoint, *QUIET)
    assert (
        "in use"
        in cli("serve", "wheel-table", "--bind", endpoint, program="sim-plant", status=2).stderr
    )
    first.kill()
    first.wait()
    second, _ = plant("serve", "wheel-table", "--bind", endpoint, "--log", "truth.ulg")
    assert ending(host)["outcome"] in ("link-lost", "safety-stop")
    second.terminate()
    second.wait()
    assert hal.DRIVING not in load_log("truth.ulg").topics.get("truth", {}).get("status", [])


def test_a_plant_that_is_suspended_goes_safe_and_a_second_client_is_turned_away(plant, spawn):
    server, endpoint = plant("serve", "wheel-table", *ANY_PORT, "--log", "truth.ulg")
    host = until_armed(spawn, "wheel-table", "--hardware", endpoint, *QUIET, *BRIEF_TIMEOUT)
    assert "another client" in run_json("wheel-table", "--hardware", endpoint, status=3)["reason"]
    server.send_signal(signal.SIGSTOP)
    assert ending(host)["outcome"] == "safety-stop"
    server.send_signal(signal.SIGCONT)
    time.sleep(0.3)
    server.terminate()
    server.wait()
    status = load_log("truth.ulg")["truth"]["status"]
    assert status[-1] == hal.TIMED_OUT and (np.diff(1 * (status == hal.DRIVING)) == 1).sum() == 1


def test_waiting_for_a_plant_that_was_never_there_is_no_busy_loop(spawn):
    host = spawn("flightsw", "run", "wheel-table", "--hardware", "ipc://nobody", *QUIET)
    assert "sim-plant serve" in json.loads(host.stdout.read())["reason"]
    assert os.wait4(host.pid, 0)[2].ru_utime < 5  # of the 10 s that it waits


def test_a_silent_gyro_or_a_disarmed_loop_does_not_freeze_lockstep(plant):
    _, endpoint = plant("serve", "wheel-table", *ANY_PORT, "--set", "sim.faults=['gyro:off@1']")
    lockstep = ["wheel-table", "--hardware", endpoint, "--fast"]
    assert run_json(*lockstep, "--shadow", "--duration", 0.9)["ticks"] == 181
    assert run_json(*lockstep, status=3)["reason"].startswith("stale-sample")


@pytest.mark.parametrize("mode", ["--fast", "--hardware=sim"])
def test_control_goes_on_when_the_disk_fills(spawn, mode):
    host = spawn(
        "flightsw", "run", "wheel-table", mode, "--duration", 1.5, *QUIET, **small_disk(60_000)
    )
    summary = ending(host)
    assert (host.returncode, summary["outcome"]) == (1, "completed")
    assert "the log lacks its last" in summary["log_loss"]
    assert "armed" in events(load_log("run.ulg"))


def test_control_goes_on_when_the_recorder_dies(spawn):
    host = until_armed(spawn, "wheel-table", "--duration", 1.5, *QUIET)
    scribe = next(
        pid for pid in children(host) if "scribe" in Path(f"/proc/{pid}/cmdline").read_text()
    )
    os.kill(scribe, signal.SIGKILL)
    summary = ending(host)
    assert (summary["outcome"], summary["stop_confirmed"]) == ("completed", True)
    assert "bytes never reached the recorder" in summary["log_loss"]


@pytest.mark.parametrize("hardware", ["sim", "virtual"])
def test_a_killed_host_leaves_no_orphan(spawn, hardware):
    host = until_armed(spawn, "wheel-table", "--hardware", hardware, *QUIET)
    helpers = children(host)
    assert len(helpers) == (3 if hardware == "virtual" else 2)
    host.kill()
    wait_for(lambda: all(map(is_gone, helpers)))

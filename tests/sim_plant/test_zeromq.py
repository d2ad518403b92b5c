import json
import signal
import time

import msgpack
import numpy as np
import pytest
import zmq
from support import PATIENT, cli, run_json, true_error_deg

from flightsw import hal, load_log

ANY_PORT = ["--bind", "tcp://127.0.0.1:*"]
SHORT = ["wheel-table", "--fast", "--duration", 3]


def assert_same_ticks(path, expected):
    log = load_log(path)
    for topic in ("tick", "truth", "sample"):
        for name, values in expected[topic].items():
            assert log[topic][name].tobytes() == values.tobytes(), f"{topic}.{name}"


@pytest.mark.long
def test_the_table_flies_in_real_time():
    summary = run_json("wheel-table", *PATIENT)
    assert summary["outcome"] == "completed"
    assert summary["loop_wall_s"] >= 20
    assert summary["final_true_error_deg"] < 0.5
    assert true_error_deg(load_log(summary["log"]))[-1] < 0.5
    cli("replay", summary["log"])


def test_lockstep_is_the_same_in_process_and_with_the_plant_started_first(fly, plant):
    expected = fly("wheel-table", duration_s=3).log
    _, endpoint = plant("serve", "wheel-table", *ANY_PORT)
    for _ in range(2):  # each client gets a fresh plant
        assert_same_ticks(run_json(*SHORT, "--hardware", endpoint)["log"], expected)


def test_lockstep_is_the_same_with_the_plant_started_last(fly, plant, spawn):
    expected = fly("wheel-table", duration_s=3).log
    client = spawn("flightsw", "run", *SHORT, "--hardware", "ipc://plant", "--json", "--no-report")
    time.sleep(1.5)
    plant("serve", "wheel-table", "--bind", "ipc://plant")
    assert_same_ticks(json.loads(client.communicate()[0])["log"], expected)


def test_a_plant_for_another_rig_is_refused(plant):
    _, endpoint = plant("serve", "papers/tawfik", *ANY_PORT)
    assert "has the channels" in cli("run", *SHORT, "--hardware", endpoint, status=2).stderr


def test_a_plant_that_dies_ends_the_run(plant, spawn):
    server, endpoint = plant("serve", "wheel-table", *ANY_PORT)
    client = spawn(
        "flightsw", "run", "wheel-table", "--hardware", endpoint, "--json", "--no-report"
    )
    while "armed" not in client.stderr.readline():
        assert client.poll() is None
    server.kill()
    summary = json.loads(client.communicate()[0])
    assert (client.returncode, summary["stop_confirmed"]) == (3, False)


class Client:
    """Written from docs/plant-protocol.md alone. It shares no code with the plant."""

    def __init__(self, endpoint, name=None):
        self.socket = zmq.Context.instance().socket(zmq.DEALER)
        self.socket.linger, self.socket.rcvtimeo = 0, 20_000
        if name:
            self.socket.routing_id = name
        self.socket.connect(endpoint)

    def ask(self, kind, **fields):
        self.socket.send(msgpack.packb({"type": kind, **fields}))
        return msgpack.unpackb(self.socket.recv())

    def hello(self, lockstep=True, timeout_ns=10**10, version=1):
        return self.ask("hello", version=version, lockstep=lockstep, timeout_ns=timeout_ns)

    def step(self, step, arming=1, outputs=(0.05, 0, 0, 0), until_ms=0):
        return self.ask(
            "step", step=step, arming=arming, outputs=outputs, until_ns=until_ms * 10**6
        )


@pytest.fixture
def served(plant):
    return plant("serve", "wheel-table", *ANY_PORT, "--log", "truth.ulg")


def test_a_retry_never_steps_twice(served):
    client = Client(served[1])
    assert [channel["kind"] for channel in client.hello()["channels"]] == ["wheel"] * 4
    first = client.step(0, until_ms=10)
    assert first["time_ns"] == 10**7
    assert np.linalg.norm(first["readings"]["gyro"]) > 0
    assert client.step(0, until_ms=20) == first


def test_strangers_and_nonsense_are_refused_without_harm(served):
    owner, stranger = Client(served[1]), Client(served[1])
    assert "protocol 1" in owner.hello(version=2)["reason"]
    owner.hello()
    assert "busy" in stranger.hello()["reason"]
    assert stranger.step(0)["type"] == "refusal"
    assert owner.ask("dance")["type"] == "refusal"
    assert owner.step(0, until_ms=10**9)["type"] == "refusal"
    assert owner.step(1, until_ms=1)["status"] == hal.DRIVING
    assert owner.step(2, outputs=[float("nan")] * 4, until_ms=2)["status"] == hal.BAD_COMMAND


def test_on_the_wall_clock_the_plant_moves_on_and_goes_safe_by_itself(served):
    server, client = served[0], Client(served[1])
    client.hello(lockstep=False, timeout_ns=10**8)
    assert client.step(0)["status"] == hal.DRIVING
    time.sleep(0.4)
    late = client.step(1)
    assert late["time_ns"] >= 4 * 10**8
    assert late["status"] == hal.TIMED_OUT
    # The one command acted for the whole time-out, and no longer.
    assert late["readings"]["wheel_speed"][0] < 0.05 * 0.105 / 1.5e-3
    server.send_signal(signal.SIGTERM)
    assert server.wait() == 0
    assert load_log("truth.ulg")["truth"]["wheel_speed"][:, 0].max() > 0.05 * 0.06 / 1.5e-3 / 4


@pytest.mark.parametrize("owner_leaves", [True, False])
def test_the_motors_stop_when_the_clients_socket_closes_and_it_may_come_back(served, owner_leaves):
    owner, stranger = Client(served[1], b"owner"), Client(served[1])
    owner.hello(lockstep=False)
    owner.step(0)
    stranger.hello()
    (owner if owner_leaves else stranger).socket.close()
    time.sleep(1)
    back = Client(served[1], b"owner") if owner_leaves else owner
    late = back.step(1)
    assert late["status"] == hal.DRIVING
    speed, after_half_a_second = late["readings"]["wheel_speed"][0], 0.05 * 0.5 / 1.5e-3
    assert (speed < after_half_a_second) == owner_leaves
    time.sleep(0.3)
    assert back.step(2)["readings"]["wheel_speed"][0] > speed + 5

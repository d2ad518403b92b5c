"""Flying on motion capture, with a server of our own on the loopback."""

import json
import socket
from contextlib import ExitStack, closing

import msgpack
import numpy as np
import pytest
from slow_bench import SlowBench
from support import PATIENT, angle_deg, cli, events, run_json

from firmware_bridge.drivers.mocap.pose import PlainPoses
from firmware_bridge.drivers.mocap.settings import Mocap
from firmware_bridge.links.network import UdpPort
from flightsw import hal
from flightsw.errors import ConfigError, LinkError

RIG = "wheel-table"
TRACKED = {
    "mocap.driver": "natnet",
    "sim.attitude": {"rate_hz": 120, "delay_s": 0.006},
    "loop.duration_s": 6,
}
BLIND = TRACKED | {"estimator.observer_only": True, "sim.gyro.enabled": False}
HOLD = {"target.euler_deg": [8, -6, 25]}


@pytest.fixture
def bench():
    with ExitStack() as stack:
        yield lambda settings: stack.enter_context(closing(SlowBench(RIG, settings)))


@pytest.mark.long
@pytest.mark.parametrize(
    "settings",
    [
        {"mocap.body": "Table"},
        {"mocap.body": 11, "sim.mocap": {"version": [3, 0], "up": "z", "multicast": True}},
        {"sim.mocap.version": [2, 5]},
        {"mocap.driver": "pose", "mocap.mounting_euler_deg": [10, 20, 30]},
    ],
    ids=str,
)
def test_observer_only_mode_flies_on_a_tracker(bench, settings):
    table = bench(BLIND | HOLD | settings)
    result = table.run()
    assert (result.outcome, result.stop_confirmed) == ("completed", True), result.reason
    assert table.errors_deg()[-1] < 0.5 and angle_deg(table.true_q[-1], (1, 0, 0, 0)) > 25
    assert "identical" in cli("replay", result.log_path).stdout


@pytest.mark.long
@pytest.mark.parametrize("imu", ["bridge", "vn100"])
def test_a_late_tracker_is_brought_up_to_date_by_a_gyro_that_is_mounted_another_way(bench, imu):
    late = {"sim.attitude.delay_s": 0.04, "sim.attitude.noise_rad": 0, "mocap.latency_s": 0.01}
    turned = {"imu.driver": imu, "estimator.mounting_euler_deg": [180, 0, 90]}
    table = bench(TRACKED | late | turned | {"target.euler_deg": [0, 0, 90]})
    result = table.run()
    assert result.outcome == "completed" and "40.0 ms late" in events(result.log)[0]
    rate_deg_s = np.degrees(abs(result.log["tick"]["rate"][:, 2]))
    errors_deg = angle_deg(result.log["tick"]["q"], table.true_q)[rate_deg_s > 15]
    assert len(errors_deg) > 200 and np.median(errors_deg) < 0.25 * 0.04 * np.median(
        rate_deg_s[rate_deg_s > 15]
    )


@pytest.mark.parametrize("version", [[2, 5], [4, 1]])
def test_a_brief_loss_of_tracking_is_ridden_out_and_a_long_one_stops_the_rig(bench, version):
    faults = ["attitude:off@0.8+0.08", "attitude:off@1.5"]
    table = bench(
        TRACKED | {"sim.faults": faults, "sim.mocap.version": version, "safety.timeout_s": 0.2}
    )
    result = table.run(**{"sim.faults": []})
    assert result.outcome == "safety-stop" and "last attitude reading" in result.reason
    assert 1.6 < result.log["tick"]["time_s"][-1] < 2 and table.plant.status() != hal.DRIVING


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"mocap.body": "Tabel"}, ConfigError, r"Choose from 'Wand' \(id 7\), 'Table' \(id 2\)"),
        ({"mocap.body": None}, ConfigError, "mocap.body: is needed"),
        ({"estimator.attitude": "filter"}, ConfigError, "would leave .mocap. unused"),
        ({"mocap.driver": "pose"}, LinkError, "What came is not valid"),
    ],
)
def test_a_mistake_gets_its_fix(bench, changes, error, words):
    table = bench(TRACKED | {"mocap.body": "Table"})
    with pytest.raises(error, match=words):
        table.run(**changes)
    assert table.plant.status() == hal.IDLE


def test_a_server_that_is_not_there_is_named(bench):
    with (
        socket.socket(type=socket.SOCK_DGRAM) as deaf,
        pytest.raises(LinkError, match="no NatNet server"),
    ):
        deaf.bind(("127.0.0.1", 0))
        bench(TRACKED).run(**{"mocap.port": f"127.0.0.1:{deaf.getsockname()[1]}"})


def test_plain_poses_come_from_one_sender_in_json_or_msgpack():
    with ExitStack() as stack:
        port = stack.enter_context(closing(UdpPort("udpin://127.0.0.1:0", 1)))
        address = stack.enter_context(socket.fromfd(port.fileno(), socket.AF_INET, 0)).getsockname()
        ours, stray = (stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2))
        source = PlainPoses(port, Mocap(driver="pose", body="rig"))
        stray.sendto(b"hello", address)
        for data in [
            b' {"q": [1, 0, 0, 0], "position": [1, 2, 3]}\n',
            msgpack.packb({"body": "rig", "q": [0, 1, 0, 0], "latency_s": 0.01}),
            b'{"body": "wand", "q": [0, 0, 1, 0]}',
            b'{"body": "rig", "tracked": false}',
            b'{"body": "rig", "q": [0, 0, 0, 0]}',
            b'{"body": "rig", "q": [1, 0, 0]}',
        ]:
            ours.sendto(data, address)
        stray.sendto(json.dumps({"body": "rig", "q": [0, 0, 0, 1]}).encode(), address)
        poses = [(pose.q, pose.latency_s) for pose in source.poses()]
    assert poses == [((1, 0, 0, 0), 0), ((0, 1, 0, 0), 0.01), (None, 0), (None, 0)]


@pytest.mark.long
def test_one_flag_rehearses_it_in_real_time():
    options = ["--hardware", "virtual", "--observer-only", "--set", "mocap.driver=natnet", *PATIENT]
    assert run_json(RIG, *options, "--duration", 1)["outcome"] == "completed"

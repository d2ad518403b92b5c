"""Devices over TCP, UDP and slow radios. Every socket here is on the loopback."""

import random
import re
import socket
import struct
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import numpy as np
import pytest
from board_client import ARM, COMMAND, HELLO, frame
from slow_bench import BAD_RADIO, SlowBench
from support import PATIENT, cli, events, run_json

from firmware_bridge.links.network import open_port
from flightsw import hal, load_log
from flightsw.bringup.preflight.link import check_link
from flightsw.config.loader import load_config
from flightsw.errors import LinkError, PortError
from flightsw.runtime.backends import Request

RIG = "one-wheel-turntable"


@pytest.fixture
def bench():
    with ExitStack() as stack:
        yield lambda settings, rig=RIG: stack.enter_context(closing(SlowBench(rig, settings)))


def address_of(path):
    return urlsplit(path).hostname, urlsplit(path).port


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_turntable_meets_its_target_over_a_bad_radio(bench, seed):
    table = bench(BAD_RADIO | {"sim.seed": seed})
    result, errors_deg = table.run(), table.errors_deg()
    assert (result.outcome, result.stop_confirmed) == ("completed", True)
    assert errors_deg[-1] < table.config.expect.final_error_deg == 0.5
    assert np.sqrt(np.mean(errors_deg**2)) < table.config.expect.rms_error_deg == 2
    fresh = np.diff(result.log["sample"]["gyro"][:, 2]) != 0
    assert fresh.mean() < 0.65  # so many packets were lost or overtaken
    assert "identical" in cli("replay", result.log_path).stdout


@pytest.mark.parametrize("kind", ["udp", "tcp", "serial"])
def test_when_the_link_drops_the_motors_stop(bench, kind):
    link = BAD_RADIO | {"sim.link.kind": kind, "sim.link.loss": 0.05 * (kind != "tcp")}
    table, driven_s = bench(link | {"sim.faults": ["link:cut@2.5"]}), []

    def watch(_):
        if table.plant.status() == hal.DRIVING:
            driven_s.append(table.plant.run_time_s())

    result = table.run(watch, **{"sim.faults": []})
    assert (result.outcome, result.stop_confirmed) == ("safety-stop", False)
    assert 2.5 < driven_s[-1] < 2.5 + 0.05 + 0.3
    assert table.plant.status() == hal.TIMED_OUT and table.plant.body.rotors[0].torque_n_m() == 0


@pytest.mark.parametrize("is_flying", [True, False])
def test_no_stray_packet_moves_a_motor(bench, is_flying):
    table, chance = bench({"sim.link.kind": "udp", "loop.duration_s": 1.9}), random.Random(1)
    full, fastest = struct.pack("<f", 1), [0.0]
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as stranger:

        def meddle(loop=None):
            head = struct.pack("<II", chance.randrange(2**32), table.plant.time_ns // 1000 + 10**5)
            number, arming = chance.randrange(65536), struct.pack("<HH", 65535, 2000)
            packets = [
                frame(ARM, number, arming),
                frame(COMMAND, number, full),
                chance.randbytes(40),
            ]
            packets += [
                frame(ARM + 16, number, head + arming),
                frame(COMMAND + 16, number, head + full),
            ]
            if table.plant.status() == hal.DRIVING:
                packets.insert(0, frame(HELLO, number - 1 & 0xFFFF, b"\1"))
            for packet in packets:
                stranger.sendto(packet, address_of(table.bench.addresses[0]))
            fastest.append(abs(table.plant.body.rotors[0].speed_rad_s))

        if is_flying:
            result = table.run(lambda loop: table.plant.status() == hal.DRIVING and meddle())
            assert result.outcome == "completed" and len(fastest) > 50
        for _ in range(50):
            meddle()
            table.sleep(0.01)
    assert max(fastest) < 1 and table.plant.status() != hal.DRIVING


def test_a_radio_that_carries_less_than_its_baud_rate_builds_no_backlog(bench):
    table, ages_s = bench({"sim.link.air_baud": 30_000, "loop.duration_s": 6}), []
    result = table.run(
        lambda loop: ages_s.append(1e-9 * (loop.time_ns - loop.sample["gyro"].time_ns))
    )
    assert result.outcome == "completed"  # though the loop would like 44,000 baud
    assert max(ages_s[50:]) < 0.2


def measure(table, **changes):
    config = load_config(RIG, table.overrides | changes)
    with table.ruling():
        return next(f for f in check_link(config, Request("serial")) if f.check == "round trip")


def advised(finding):
    return {
        key: float(value)
        for key, value in re.findall(r"(?:Set|Lower) (\S+) (?:=|to) (\d+\.?\d*\d|\d)", finding.text)
    }


def test_preflight_measures_a_radio_and_its_advice_holds(bench):
    table = bench(BAD_RADIO | {"safety.timeout_s": 0.15})
    finding = measure(table)
    delay_ms, jitter_ms, loss = map(float, re.findall(r"[\d.]+", finding.text)[:3])
    # Two delays of 30 to 50 ms, and two chances in twenty of being lost.
    assert (delay_ms, jitter_ms, loss) == (
        pytest.approx(82, abs=4),
        pytest.approx(27, abs=6),
        pytest.approx(11, abs=7),
    )
    assert re.search(
        r"allows loop.rate_hz = 100, and a bandwidth of up to 1\.\d rad/s", finding.text
    )
    assert finding.verdict == "warning" and advised(finding).keys() == {
        "loop.delay_s",
        "safety.timeout_s",
    }
    assert measure(table, **advised(finding)).verdict == "ok"


def test_preflight_warns_of_a_quick_link_that_loses_much(bench):
    finding = measure(bench({"sim.link.kind": "udp", "sim.link.loss": 0.35}))
    assert finding.verdict == "warning" and "quieter channel" in finding.text


@pytest.mark.parametrize("air_baud", [9600, 30_000])
def test_preflight_finds_the_rate_that_a_slow_radio_allows(bench, air_baud):
    table = bench({"sim.link.air_baud": air_baud, "safety.timeout_s": 2})
    finding = measure(table)
    assert finding.verdict == "failed"
    assert 0.5 < advised(finding)["loop.rate_hz"] / (air_baud / 440) < 1  # 44 bytes a reply
    assert "overloaded" not in measure(table, **advised(finding)).text


@pytest.mark.long
@pytest.mark.parametrize("kind", ["tcp", "udp"])
def test_an_imu_and_vescs_fly_over_sockets_in_real_time(kind):
    options = ["--hardware", "virtual", "--set", f"sim.link.kind={kind}", "--duration", 1, *PATIENT]
    summary = run_json(
        "vesc-wheel-table", *options, "--set", "vesc.timeout_s=2", "--log", "run.ulg"
    )
    assert (summary["outcome"], summary["stop_confirmed"]) == ("completed", True)
    assert sum("obeys late commands" in text for text in events(load_log("run.ulg"))) == 4


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("http://127.0.0.1:80", "kind of link is not known"),
        ("127.0.0.1:9", "write udp://127.0.0.1:9"),
        ("udp://127.0.0.1", "not an address"),
        ("tcp://127.0.0.1:99999", "not an address"),
        ("tcp://[::1", "not an address"),
        ("tcp://127.0.0.1:{}", "nothing listens there"),
        ("udpin://127.0.0.1:{}", "another program listens"),
    ],
)
def test_a_bad_address_gets_its_fix(path, words):
    with socket.socket() as unheard, socket.socket(type=socket.SOCK_DGRAM) as taken:
        ours = taken if path.startswith("udpin") else unheard
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(PortError, match=words):
            open_port(path.format(ours.getsockname()[1]), 9600)


def test_a_port_listens_only_on_the_loopback_and_keeps_to_its_first_caller():
    with ExitStack() as stack:
        port = stack.enter_context(closing(open_port("udpin://:0", 9600)))
        first, second = (
            stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2)
        )
        address = stack.enter_context(socket.fromfd(port.fileno(), socket.AF_INET, 0)).getsockname()
        assert address[0] == "127.0.0.1"
        for _ in range(2):
            first.sendto(b"ours", address)
            second.sendto(b"theirs", address)
            assert port.read() == b"ours"
        port.write(b"back")
        assert first.recv(99) == b"back"


def test_a_closed_connection_is_a_lost_link():
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = open_port(f"TCP://127.0.0.1:{server.getsockname()[1]}", 9600)
        server.accept()[0].close()
        with closing(port), pytest.raises(LinkError, match="closed the connection"):
            for _ in port.listen(20):
                port.read()

"""Fuzzes one of our parsers with atheris. Run it on the source, which it can see into.

usage: PYTHONPATH=. python tests/fuzz.py TARGET[,TARGET...] [-max_total_time=600] [FLAG...]
"""

import contextlib
import os
import shutil
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["flightsw", "firmware_bridge", "sim_plant"]):
    from firmware_bridge.drivers.bridge import framing, greeting, messages
    from firmware_bridge.drivers.bridge.driver import Bridge
    from firmware_bridge.drivers.mavlink.parser import MavlinkParser
    from firmware_bridge.drivers.mocap.packets import Server as NatNetServer
    from firmware_bridge.drivers.mocap.pose import read_message
    from firmware_bridge.drivers.mocap.recording import NatNetRecording
    from firmware_bridge.drivers.vesc import protocol as vesc
    from firmware_bridge.drivers.vn100 import parser as vn100
    from firmware_bridge.drivers.xsens import parser as xsens
    from flightsw import FlightswError, hal, run
    from flightsw.config.files import shipped
    from flightsw.config.loader import load_config
    from flightsw.config.spreadsheet import read_targets
    from flightsw.log.reader import read_log
    from flightsw.runtime.plan import prepare
    from flightsw.vehicle import Vehicle
    from sim_plant.twins.natnet import Motive
    from sim_plant.wire import messages as wire
    from sim_plant.wire.client import PlantClient
    from sim_plant.wire.server import Server

from binascii import crc_hqx

greeting._CHIP_START_S = 0.0  # for which a board in trouble would be waited
FOLDER = Path(tempfile.mkdtemp())
CONFIG = load_config("wheel-table")
VEHICLE = Vehicle(CONFIG)
IDENTITY = messages.Identity("fuzz", [0, 1, 4], VEHICLE.channels, 2000).pack()
# Each protocol's checksum, so that inputs get past it.
FRAMERS = {
    "vn100": lambda body: (
        b"\xfa" + body + crc_hqx(body, 0).to_bytes(2) + b"$%s*%02X" % (body, vn100.checksum(body))
    ),
    "xsens": lambda body: (
        b"\xfa"
        + (head := b"\xff\x36" + bytes([len(body[:254])]) + body[:254])
        + bytes([-sum(head) % 256])
    ),
    "vesc": lambda body: vesc.encode(body[:255] or b"\0"),
    "mavlink": lambda body: mavlink_frame(body[:255].ljust(1, b"\0")),
}


def mavlink_frame(body):
    from pymavlink.dialects.v20 import common

    kind = [0, 26, 27, 30, 31, 77, 105][body[0] % 7]
    frame = bytes([len(body) - 1, 0, 0, 0, 1, 1, kind, 0, 0]) + body[1:]
    crc = common.x25crc(frame + bytes([common.mavlink_map[kind].crc_extra])).crc
    return b"\xfd" + frame + crc.to_bytes(2, "little")


def stream(kind, name):
    def feed(data):
        parser, both = kind(), data + bytes(600) + FRAMERS[name](data)
        for piece in both[: len(data) // 2], both[len(data) // 2 :]:
            for message in parser.feed(piece):
                if name == "vesc":
                    vesc.unpack_values(message)
        assert len(parser._pending) < 70_000

    return feed


def bridge(data):
    """As raw bytes and as a board's packets, through the driver and on into a tick."""
    frames = framing.Deframer()
    frames.feed(data)
    assert len(frames._pending) <= framing.MAX_FRAME_BYTES + 1
    port = ScriptedPort(data)
    with contextlib.suppress(FlightswError):
        driver, sample = Bridge(port, CONFIG, VEHICLE), hal.empty_sample(VEHICLE)
        driver.write(hal.Command(4))
        port.incoming = data + framing.encode(messages.TELEMETRY, port.sequence, data)
        driver.poll(sample)
        assert [len(reading.values) for reading in sample.readings] == hal.sensor_sizes(VEHICLE)


class ScriptedPort:
    """The first byte says what the rest stands for: the IDENTITY, the state or the settings."""

    path, baud, is_serial = "fuzz", 1_000_000, True

    def __init__(self, data):
        self._part, self._rest = data[:1], data[1:]
        self.incoming, self.sequence = b"", 0

    def read(self):
        data, self.incoming = self.incoming, b""
        return data

    def write(self, data):
        ((kind, self.sequence, payload),) = framing.Deframer().feed(data)
        if kind == messages.HELLO:
            identity = self._rest if self._part == b"i" else payload[:1] + IDENTITY[1:]
            self.incoming = framing.encode(messages.IDENTITY, self.sequence, identity)
        elif kind == messages.DESCRIBE | messages.IN_SESSION:
            page = (
                self._rest if self._part == b"d" else bytes(7) + self._rest * (self._part == b"s")
            )
            self.incoming = framing.encode(messages.DESCRIPTION, self.sequence, page)

    def write_at_death(self, data):
        pass

    def listen(self, limit_s):
        yield

    def repeat(self, request, limit_s, gap_s):
        yield self.write(request())


MOTIVES = [Motive(version, {2: "a"}) for version in [(2, 5), (2, 9), (3, 0), (4, 0), (4, 1)]]
SERVERS = [NatNetServer.from_greeting(motive.greeting(1511, True)[4:]) for motive in MOTIVES]
POSES = {2: ((1.0, 0.0, 0.0, 0.0), True)}


def natnet(data):
    for server in SERVERS:
        server.names(data)
        if frame := server.frame(data):
            assert 0 <= frame.latency_s <= 1
            assert all(
                q is None or 0.8 < sum(x * x for x in q) < 1.3 for q in frame.bodies.values()
            )


def natnet_seeds():
    return [p[4:] for motive in MOTIVES for p in (motive.frame(1, POSES, 1, 0.01), motive.models())]


def recording(data):
    reader = NatNetRecording()
    with contextlib.suppress(FlightswError):
        for piece in data[: len(data) // 2], data[len(data) // 2 :], b"":
            reader.feed(piece)


def recording_seeds():
    import io

    import dpkt

    packets = [
        MOTIVES[4].greeting(1511, True),
        MOTIVES[4].models(),
        MOTIVES[4].frame(1, POSES, 1, 0),
    ]
    files = {dpkt.pcap.Writer: io.BytesIO(), dpkt.pcapng.Writer: io.BytesIO()}
    for kind, file in files.items():
        writer = kind(file, linktype=101)
        for packet in packets:
            writer.writepkt(bytes(dpkt.ip.IP(p=17, data=bytes(8) + packet)), 0)
    return [b"".join(packets), *(file.getvalue() for file in files.values())]


def pose(data):
    with contextlib.suppress(ValueError):
        read_message(data)


def plant_messages():
    """Requests to a real server, and replies to a real client."""
    import threading

    server, greeted = Server(CONFIG, "inproc://fuzz"), threading.Event()
    threading.Thread(
        target=lambda: [server.serve_once() for _ in iter(greeted.is_set, True)]
    ).start()
    client = PlantClient(CONFIG, "inproc://fuzz", lockstep=True)
    greeted.set()
    hello = wire.encode(wire.Hello(1, True, 10**8))
    step = wire.encode(wire.Step(1, 1, [0.1] * 4, 10**6))

    def feed(data):
        for request in (wire.encode(wire.Bye()), hello):
            server._answer(server._client or b"fuzz", request)
        with contextlib.suppress(ValueError, RecursionError):
            if getattr(wire.decode_request(data), "until_ns", 0) in range(10**7, 10**10 + 1):
                return  # valid, and merely slow to simulate
        server._answer(b"fuzz", data)
        client._step, client._answered = 1, 0
        with contextlib.suppress(FlightswError):
            reply = client._decode(data)
            client._take(reply)
            if isinstance(reply, wire.Welcome):
                client._check(reply, CONFIG, VEHICLE)

    server._claimed_until_ns = 0
    return feed, [hello, step, server._answer(b"fuzz", hello), server._answer(b"fuzz", step)]


def from_file(read):
    def feed(data):
        (FOLDER / "input").write_bytes(data)
        with contextlib.suppress(FlightswError):
            read(FOLDER / "input")

    return feed


def log_seed():
    path = run("wheel-table", fast=True, duration_s=0.01, log=FOLDER / "seed.ulg").log_path
    return [path.read_bytes()]


TARGETS = {
    "bridge": lambda: (
        bridge,
        [
            b"i" + IDENTITY,
            b"d\4\x68\x72" + bytes(4),
            b's{"inertia_kg_m2":[1.0]}',
            bytes(7) + b"\x13" + bytes(44),
        ],
    ),
    "vn100": lambda: (
        stream(vn100.Vn100Parser, "vn100"),
        [b"VNYPR,1,2,3", b"\1\x10\0" + bytes(16)],
    ),
    "xsens": lambda: (stream(xsens.XsensParser, "xsens"), [b"\x20\x10\x10" + bytes(16)]),
    "mavlink": lambda: (stream(MavlinkParser, "mavlink"), [bytes([i]) * 64 for i in range(7)]),
    "vesc": lambda: (stream(vesc.VescParser, "vesc"), [b"\x32\0\0\x81\x84" + bytes(11)]),
    "natnet": lambda: (natnet, natnet_seeds()),
    "pcap": lambda: (recording, recording_seeds()),
    "pose": lambda: (pose, [b'{"q":[1,0,0,0],"body":"a","time_s":1}', b"\x81\xa1q\x94\1\0\0\0"]),
    "plant": plant_messages,
    "config": lambda: (
        from_file(lambda path: prepare(path, {})),
        [p.read_bytes() for p in shipped().values()],
    ),
    "targets": lambda: (from_file(read_targets), [b"Time (s);roll;pitch;yaw\n0,5;1;2;3\n"]),
    "log": lambda: (from_file(lambda path: read_log(path, keep_damaged=True)), log_seed()),
}


def fuzz(name):
    """libFuzzer ends the process."""
    target, seeds = TARGETS[name]()
    (corpus := FOLDER / name).mkdir()
    for index, seed in enumerate(seeds):
        (corpus / str(index)).write_bytes(seed)
    limits = ["-timeout=20", "-rss_limit_mb=1000", "-print_final_stats=1"]
    atheris.Setup([sys.argv[0], str(corpus), *limits, *sys.argv[2:]], target)
    atheris.Fuzz()


def fails(name):
    """Instrumenting takes longer than a short run, so each target is a fork of one process."""
    print(f"Fuzzing {name}", file=sys.stderr, flush=True)
    if not (pid := os.fork()):
        fuzz(name)
    return os.waitpid(pid, 0)[1] != 0


if __name__ == "__main__":
    failed = any(map(fails, sys.argv[1].split(",")))
    shutil.rmtree(FOLDER)
    sys.exit(failed)

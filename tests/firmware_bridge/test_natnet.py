"""NatNet, against a real recording, the vendor's printout of it, and the vendor's decoder."""

import io
import re
import struct
from pathlib import Path

import dpkt
import numpy as np
import pytest
from natnetsdk.NatNetClient import NatNetClient
from recordings import decode_file
from scipy.spatial.transform import Rotation
from support import angle_deg, capture, cli, quaternion

from firmware_bridge.drivers.mocap.packets import Server, choose_body
from firmware_bridge.drivers.mocap.pcap import Capture
from sim_plant.twins.natnet import Motive

VERSIONS = [
    (2, 5),
    (2, 6),
    (2, 7),
    (2, 9),
    (2, 10),
    (2, 11),
    (3, 0),
    (3, 1),
    (4, 0),
    (4, 1),
    (4, 2),
]
NAMES = {7: "Wand", 2: "Cube"}
Q = quaternion(Rotation.from_rotvec([0.3, -0.8, 1.1]))
POSES = {7: ((1.0, 0.0, 0.0, 0.0), False), 2: (Q, True)}
# Our north, east and down, in the tracker's axes.
AXES = {"y": [[1, 0, 0], [0, 0, 1], [0, -1, 0]], "z": [[1, 0, 0], [0, -1, 0], [0, 0, -1]]}


def in_our_axes(q, up="y"):
    axes = Rotation.from_matrix(AXES[up])
    return quaternion(axes * Rotation.from_quat(q, scalar_first=True) * axes.inv())


def decode(file, *options):
    return decode_file("natnet", file, *options)


def q_of(row):
    return [float(row[f"q{axis}"]) for axis in "wxyz"]


def recorded_datagrams():
    with capture("natnet3_traffic.pcapng").open("rb") as file:
        return [
            dpkt.ethernet.Ethernet(frame).data.data.data for _, frame in dpkt.pcapng.Reader(file)
        ]


def test_the_recording_matches_the_vendors_printout():
    datagrams, rows = recorded_datagrams(), decode(capture("natnet3_traffic.pcapng"))
    server = Server.from_greeting(datagrams[1][4:])
    frames = [server.frame(data[4:]) for data in datagrams if data[0] == 7]
    ours = {frame.number: (frame, row) for frame, row in zip(frames, rows, strict=True)}
    pattern = r"FrameID : (\d+)\s+Timestamp : (\S+).*?System latency : (\S+)"
    pattern += r".*?Valid=(\d).*?qw((?:\s+\S+){7})"
    printed = re.findall(pattern, capture("natnet3_traffic.expected.txt").read_text(), re.DOTALL)
    assert (len(ours), len(printed), server.version) == (518, 251, (3, 0))
    for number, time_s, latency_ms, is_valid, numbers in printed:
        (frame, row), (x, y, z, w) = ours[int(number)], map(float, numbers.split()[3:])
        assert is_valid == "1" and frame.bodies[2] == pytest.approx((w, x, y, z), abs=0.00501)
        assert (float(row["time_s"]), 1e3 * frame.latency_s) == pytest.approx(
            (float(time_s), float(latency_ms)), abs=0.00501
        )
        assert angle_deg(q_of(row), in_our_axes(frame.bodies[2])) < 1e-4
    assert [server.names(data[4:]) for data in datagrams if data[0] == 5] == [{2: "RaceQuad"}]
    assert server.frame(capture("natnet3_occluded.bin").read_bytes()[4:]).bodies[7] is not None


def test_packets_end_to_end_read_as_the_pcap_does():
    Path("packets.bin").write_bytes(b"".join(d for d in recorded_datagrams() if d[0] in (1, 5, 7)))
    assert decode("packets.bin", "--body", "racequad") == decode(capture("natnet3_traffic.pcapng"))


@pytest.mark.parametrize("version", VERSIONS, ids=str)
def test_the_vendors_decoder_and_ours_read_our_server_alike(version):
    motive, theirs = Motive(version, NAMES), NatNetClient()
    server, payload = (
        Server.from_greeting(motive.greeting(1511, False)[4:]),
        motive.frame(12, POSES, 100.5, 0.006)[4:],
    )
    ours = server.frame(payload)
    assert (server.version, ours.number, ours.bodies[7]) == (version, 12, None)
    assert ours.time_s == (100.5 if version >= (2, 6) else None)
    assert ours.latency_s == pytest.approx(0.006 * (version >= (3, 0)), abs=1e-6)
    used, data = theirs._NatNetClient__unpack_mocap_data(payload, len(payload), *version)
    wand, cube = data.rigid_body_data.rigid_body_list
    assert (wand.id_num, wand.tracking_valid, cube.id_num) == (7, False, 2)
    assert (cube.rot[3], *cube.rot[:3]) == ours.bodies[2] == pytest.approx(Q, abs=1e-6)
    if version >= (3, 0):  # before that, it misses the latency that the vendor's C++ client reads
        end = data.suffix_data
        assert (used, end.timestamp) == (len(payload) - 4, ours.time_s)
        assert (
            end.stamp_transmit - end.stamp_camera_mid_exposure
        ) / server.clock_hz == ours.latency_s
    payload = motive.models()[4:]
    used, models = theirs._NatNetClient__unpack_data_descriptions(payload, len(payload), *version)
    assert used == len(payload)
    assert (
        {m.id_num: m.sz_name.decode() for m in models.rigid_body_list}
        == server.names(payload)
        == NAMES
    )


def test_a_frame_of_version_4_may_lack_the_last_clock():
    motive = Motive((4, 0), NAMES)
    payload = motive.frame(1, POSES, 100.5, 0.006)[4:]
    frame = Server.from_greeting(motive.greeting(1511, False)[4:]).frame(
        payload[:-14] + payload[-6:]
    )
    assert (frame.time_s, frame.latency_s) == pytest.approx((100.5, 0.006), abs=1e-6)


@pytest.mark.parametrize(
    ("wanted", "body"),
    [("Cube", 2), (" cube", 2), (7, 7), ("7", 7), ("2", 9), (2, 2), (None, None), ("Cub", None)],
)
def test_a_body_is_chosen_by_name_or_id(wanted, body):
    assert choose_body(wanted, NAMES | {9: "2"}) == body


def test_decode_wants_a_body_when_there_are_several_and_blanks_a_lost_one():
    motive = Motive((4, 1), NAMES)
    frames = [motive.frame(n, {7: (Q, True), 2: (Q, n != 1)}, n, 0) for n in range(3)]
    Path("two.bin").write_bytes(
        motive.greeting(1511, True) + frames[0] + motive.models() + b"".join(frames[1:])
    )
    assert "'Cube' (id 2)" in cli("decode", "--driver", "natnet", "two.bin", status=2).stderr
    rows = decode("two.bin", "--body", "Cube", "--up", "Z")
    assert [row["qw"] == "" for row in rows] == [False, True, False]
    assert angle_deg(q_of(rows[2]), in_our_axes(Q, "z")) < 1e-4
    Path("late.bin").write_bytes(b"".join(frames))
    assert "greeting" in cli("decode", "--driver", "natnet", "late.bin", status=1).stderr
    assert (
        "means nothing" in cli("decode", "--driver", "vn100", "two.bin", "--up=z", status=2).stderr
    )


@pytest.mark.parametrize("writer", [dpkt.pcap.Writer, dpkt.pcapng.Writer])
@pytest.mark.parametrize(
    ("link", "head"), [(1, bytes(12) + b"\x08\0"), (113, bytes(16)), (276, bytes(20)), (101, b"")]
)
def test_captures_of_each_kind_give_their_datagrams_however_they_were_cut_up(writer, link, head):
    long = np.random.default_rng(1).bytes(3000)
    whole, file = struct.pack(">4H", 1511, 1511, 3008, 0) + long, io.BytesIO()
    packets = [
        dpkt.ip.IP(p=17, id=5, offset=at // 8, mf=at < 2960, data=whole[at : at + 1480])
        for at in (1480, 0, 2960)
    ]
    packets += [dpkt.ip.IP(p=6, data=bytes(30)), dpkt.ip.IP(p=17, data=bytes(8) + b"short")]
    out = writer(file, snaplen=65535, linktype=link)
    for packet in packets:
        out.writepkt(head + bytes(packet), 0)
    reader, data = Capture(), file.getvalue()
    assert [d for at in range(0, len(data), 97) for d in reader.feed(data[at : at + 97])] == [
        long,
        b"short",
    ]

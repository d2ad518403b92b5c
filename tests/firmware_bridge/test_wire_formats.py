"""The parsers and encoders, against recordings, pyvesc, pymavlink and the vendors' examples."""

import random

import numpy as np
import pytest
import pyvesc
from pymavlink.dialects.v20 import common as mavlink
from pyvesc.packet import codec
from recordings import mavlink_frame, xsens_packet
from support import capture

from firmware_bridge.drivers.clock import SteadyClock
from firmware_bridge.drivers.maestro import protocol as maestro
from firmware_bridge.drivers.mavlink.parser import MavlinkParser
from firmware_bridge.drivers.vesc import protocol as vesc
from firmware_bridge.drivers.vesc.protocol import VescParser
from firmware_bridge.drivers.vn100.parser import Vn100Parser
from firmware_bridge.drivers.xsens.parser import XsensParser

PARSERS = {"xsens": XsensParser, "mavlink": MavlinkParser, "vesc": VescParser, "vn100": Vn100Parser}
XSENS = ["xsens_float32", "xsens_fp1632", "xsens_quaternion"]
RECORDINGS = [*XSENS, "mavlink_px4", "vesc_fw_version_reply", "vesc_long_reply", "vn100_moving_lf"]


def test_the_vesc_recordings():
    (version,) = VescParser().feed(capture("vesc_fw_version_reply.bin").read_bytes())
    assert (len(version), vesc.unpack_version(version)) == (42, "5.02 on Cheap FOCer 2 v0.9+ v1")
    frame = capture("vesc_long_reply.bin").read_bytes()
    (payload,) = VescParser().feed(frame)
    assert (len(payload), payload[0], vesc.encode(payload)) == (469, 14, frame)


def test_vesc_frames_agree_with_pyvesc():
    for milliamps in (0, 1, 1500, -1500, 123_456):
        assert vesc.encode(vesc.set_current(milliamps / 1000)) == pyvesc.encode(
            pyvesc.SetCurrent(milliamps)
        )
    for size in (1, 5, 255, 256, 512):
        payload = random.Random(size).randbytes(size)
        assert vesc.encode(payload) == codec.frame(payload)
        assert VescParser().feed(codec.frame(payload)) == [payload]


def test_vesc_values_are_read_as_the_firmware_lays_them_out():
    assert vesc.get_selected(7, 14, 15, 21) == bytes.fromhex("32 0020c080")
    answer = bytes.fromhex("32 0020c080 fffff448 00000100 04 01")
    assert vesc.unpack_values(answer) == {7: -3000, 14: 256, 15: 4, 21: 1}
    assert vesc.unpack_values(answer[:-1]) == {7: -3000, 14: 256, 15: 4}
    answer = bytes.fromhex("32 00228180 00000001 00f1 00 2a 02")
    assert vesc.unpack_values(answer) == {7: 1, 8: 241, 15: 0, 17: 42, 21: 2}


def test_maestro_bytes_agree_with_the_users_guide():
    assert maestro.set_target(2, 1500 * maestro.QUARTERS_PER_US) == bytes.fromhex("84 02 70 2e")
    assert maestro.with_crc(b"\x83\x01") == b"\x83\x01\x17"


@pytest.mark.parametrize("name", RECORDINGS)
def test_the_split_between_reads_does_not_matter(name):
    data, make = capture(f"{name}.bin").read_bytes()[:20_000], PARSERS[name.split("_")[0]]
    whole = make().feed(data)
    assert whole
    for size in (1, 7, 200):
        parser = make()
        pieces = [parser.feed(data[i : i + size]) for i in range(0, len(data), size)]
        assert [message for piece in pieces for message in piece] == whole


@pytest.mark.parametrize("name", PARSERS)
def test_garbage_neither_raises_nor_builds_up(name):
    dice, parser = random.Random(1), PARSERS[name]()
    starts = [b"\xfa\xff\x36", b"\xfa\xff\x36\xff\x07", b"\xfa\x01", b"$VN", b"\xfd", b"\x03\x01"]
    for _ in range(1000):
        parser.feed(dice.choice(starts) + dice.randbytes(dice.randrange(60)))
        parser.feed(xsens_packet(0x2030 | dice.randrange(16), dice.randbytes(12)))
        parser.feed(mavlink_frame(mavlink.MAVLink_attitude_message(0, *[np.inf] * 6)))
    for start in starts:
        for byte in start + b"1" * 3000:
            parser.feed(bytes([byte]))
            assert len(parser._pending) < 2100


def test_a_clock_that_starts_again_is_noticed_and_never_runs_back():
    clock, seen = SteadyClock(), []
    for time_ms in (5000, 5010, 5009, 20, 30):
        clock.update(time_ms * 10**6)
        seen.append((clock.time_ns // 10**6, clock.restarted))
    assert seen == [(5000, False), (5010, False), (5010, False), (5010, True), (5020, True)]

"""The Xsens MTi's parser and driver."""

import struct

import numpy as np
import pytest
from recordings import cells, decode, xsens_packet
from scipy.spatial.transform import Rotation
from support import angle_deg, capture, from_euler, quaternion

from firmware_bridge.drivers.imu import ImuSample
from firmware_bridge.drivers.xsens.parser import XsensParser
from firmware_bridge.drivers.xsens.settling import MOST_DRIFT_RAD_S, drift_rad_s

XSENS = ["xsens_float32", "xsens_fp1632", "xsens_quaternion"]
ENU_TO_NED = Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])


def xsens_packets(name):
    """Each packet's items by name, as lines of text."""
    for block in capture(f"{name}.expected.txt").read_text().strip().split("\n\n"):
        items = {}
        for line in block.splitlines():
            if line.startswith(" "):
                items[next(reversed(items))].append(line.rpartition(":")[2])
            else:
                items[line.rstrip(":").partition("(")[0]] = []
        yield items


@pytest.mark.parametrize("name", XSENS)
def test_xsens_recordings_decode_to_their_expected_values(name):
    rows = decode(name)
    assert len(rows) == 100
    for row, items in zip(rows, xsens_packets(name), strict=True):
        for prefix, item, scale in [
            ("time", "SampleTimeFine", 1e-4),
            ("gyro", "RateOfTurn", 1),
            ("accel", "Acceleration", 1),
            ("mag", "MagneticField", 50e-6),
        ]:
            wanted = [scale * float(text) for text in items.get(item, [])]
            assert cells(row, prefix) == pytest.approx(wanted, rel=1e-12)
        given = [float(text) for text in items.get("Quaternion", items.get("EulerAngles", []))]
        if not given:
            assert cells(row, "q") == []
            continue
        enu = from_euler(given) if len(given) == 3 else Rotation.from_quat(given, scalar_first=True)
        assert angle_deg(cells(row, "q"), quaternion(ENU_TO_NED * enu)) < 1e-6


def test_a_recorded_xsens_at_rest_feels_gravity_upward():
    row = decode("xsens_float32")[-1]
    felt = Rotation.from_quat(cells(row, "q"), scalar_first=True).apply(cells(row, "accel"))
    assert felt / np.linalg.norm(felt) == pytest.approx([0, 0, -1], abs=0.02)


@pytest.mark.parametrize(
    ("identifier", "value", "wanted"),
    [
        (0x2015, struct.pack(">4i", 0, 0, 0, -(2**20)), [0, 0, 0, -1]),
        (0x201B, struct.pack(">4d", 1, 0, 0, 0), [0, 1, 0, 0]),
    ],
)
def test_xsens_formats_and_axes_that_no_recording_has(identifier, value, wanted):
    assert XsensParser().feed(xsens_packet(identifier, value))[0].attitude == wanted


def test_an_xsens_frame_with_an_extended_length():
    payload = b"\x70\x20\xfe" + bytes(254) + b"\x80\x20\x0c" + struct.pack(">3f", 1, 2, 3)
    body = b"\xff\x36\xff" + len(payload).to_bytes(2) + payload
    assert XsensParser().feed(b"\xfa" + body + bytes([-sum(body) % 256]))[0].gyro == [1, 2, 3]


@pytest.mark.parametrize("wrap", [864_000_000, 2**32])
def test_the_xsens_clock_runs_on_across_a_wrap(wrap):
    data = b"".join(xsens_packet(0x1060, t.to_bytes(4)) for t in (wrap - 150, wrap - 50, 50, 150))
    assert set(np.diff([sample.time_ns for sample in XsensParser().feed(data)])) == {10_000_000}


@pytest.mark.parametrize("name", XSENS[:2])
def test_a_recorded_xsens_that_has_just_started_is_waited_for_but_not_refused(name):
    samples = XsensParser().feed(capture(f"{name}.bin").read_bytes())
    drifts_rad_s = [drift_rad_s(samples[:55]), drift_rad_s(samples[50:])]
    assert 0 < min(drifts_rad_s) < MOST_DRIFT_RAD_S < max(drifts_rad_s)


@pytest.mark.parametrize(
    ("turn_deg_s", "drift_deg_s", "bias_deg_s", "noise_deg", "settled"),
    [
        (0, 0, 2, 0.01, True),
        (90, 0, 0.5, 0.01, True),
        (0, 0, 0, 1, True),
        (0, 1, 0, 0.01, False),
        (10, 2, 0, 0.01, False),
    ],
)
def test_drift_is_told_from_motion_bias_and_noise(
    turn_deg_s, drift_deg_s, bias_deg_s, noise_deg, settled
):
    dice, samples = np.random.default_rng(1), []
    for i in range(1, 51):
        turn_deg = dice.normal([0, 0, (turn_deg_s + drift_deg_s) * i / 100], noise_deg)
        attitude = from_euler([40, 0, 0]) * Rotation.from_rotvec(turn_deg, degrees=True)
        gyro = np.radians([0, 0, turn_deg_s + bias_deg_s])
        q = [(-1) ** i * part for part in quaternion(attitude)]  # a device may send either sign
        samples.append(ImuSample(i * 10**7, q, list(gyro)))
    assert (drift_rad_s(samples) < MOST_DRIFT_RAD_S) == settled

import csv
import json
import os
import pty
import struct
import time
import tty
from binascii import crc_hqx

import numpy as np
import pytest
from recordings import decode
from scipy.spatial.transform import Rotation
from support import PATIENT, angle_deg, capture, cli, events

from firmware_bridge.drivers.vn100.parser import CRC, Vn100Parser, encode_line
from flightsw import load_log

GOOD = ["vn100_ascii", "vn100_binary_and_ascii", "vn100_moving_lf"]


def columns(rows, *names):
    return np.array([[float(row[name] or "nan") for name in names] for row in rows])


def expected_rows(name):
    with capture(f"{name}.expected.csv").open() as file:
        return list(csv.DictReader(file))


def expected_attitudes(rows):
    angles = columns(rows, "yaw", "pitch", "roll")
    return Rotation.from_euler("ZYX", angles, degrees=True).as_quat(scalar_first=True)


@pytest.mark.parametrize("name", GOOD)
def test_recordings_decode_to_the_vendor_librarys_values(name):
    ours, theirs = decode(name), expected_rows(name)
    assert len(ours) == len(theirs)
    assert angle_deg(columns(ours, "qw", "qx", "qy", "qz"), expected_attitudes(theirs)).max() < 1e-3
    assert columns(ours, "time_s") * 1e9 == pytest.approx(
        columns(theirs, "time_ns"), nan_ok=True, rel=1e-14
    )
    for sensor, to_si in [("gyro", 1), ("accel", 1), ("mag", 1e-4)]:
        wanted = columns(theirs, *(sensor[0] + axis for axis in "xyz")) * to_si
        assert columns(ours, *(f"{sensor}_{axis}" for axis in "xyz")) == pytest.approx(wanted)


def test_the_damaged_recording_yields_no_sample():
    assert not cli("decode", "--driver", "vn100", capture("vn100_line_errors.bin"), status=1).stdout


@pytest.mark.parametrize("size", [1, 7, 110])
@pytest.mark.parametrize("name", GOOD[:2])
def test_the_split_between_reads_does_not_matter(name, size):
    data, parser = capture(f"{name}.bin").read_bytes(), Vn100Parser()
    pieces = [parser.feed(data[i : i + size]) for i in range(0, len(data), size)]
    assert [sample for piece in pieces for sample in piece] == Vn100Parser().feed(data)


def test_commands_carry_the_documented_checksum():
    assert encode_line("VNWRG,75,1,8,01,0531") == b"$VNWRG,75,1,8,01,0531*7B\r\n"


@pytest.mark.parametrize("configure", ["false", "true"])
def test_a_recording_drives_a_shadow_run_to_its_end(spawn, configure):
    lines = capture("vn100_moving_lf.bin").read_bytes().splitlines(keepends=True)
    master, slave = pty.openpty()
    tty.setraw(slave)
    imu = f'imu={{driver="vn100", port="{os.ttyname(slave)}", configure={configure}}}'
    options = ["--hardware", "serial", "--shadow", "--set", imu, "--log", "run.ulg"]
    host = spawn("flightsw", "run", "wheel-table", *options, "--json", "--no-report", *PATIENT)
    os.set_blocking(host.stderr.fileno(), False)
    while b"shadowing" not in (host.stderr.buffer.read() or b""):
        assert host.poll() is None
        os.write(master, lines[0])
        time.sleep(0.02)
    for line in lines:
        os.write(master, line)
        time.sleep(0.005)
    time.sleep(0.3)
    host.terminate()
    assert json.loads(host.stdout.read())["outcome"] == "interrupted"
    log = load_log("run.ulg")
    tick, wanted = log["tick"], expected_attitudes(expected_rows("vn100_moving_lf"))
    first = np.flatnonzero(tick["controlling"])[0]
    assert tick["controlling"][first:].all()
    assert not tick["arming"].any()
    assert abs(tick["torque_demand"]).max() > 0.1
    assert angle_deg(tick["q"][-1], wanted[-1]) < 1e-3
    assert abs(tick["q"][first:] @ wanted.T).max(axis=1).min() > 1 - 1e-9
    assert any("takes no commands" in text for text in events(log)) == (configure == "true")
    cli("replay", "run.ulg")
    os.close(master)
    os.close(slave)


def test_a_crc_agrees_with_another_drivers():
    assert encode_line("VNWRG,75,0,20,00", CRC) == b"$VNWRG,75,0,20,00*F819\r\n"


def test_crc_lines_are_read_however_they_are_split():
    lines = [encode_line(f"VNGYR,{i},0,0", CRC) for i in range(1500)]
    parser = Vn100Parser()
    samples = [s for line in lines for part in (line[:-4], line[-4:]) for s in parser.feed(part)]
    assert [sample.gyro[0] for sample in samples] == list(range(1500))
    assert parser.feed(b"".join(line.replace(b",0*", b",1*") for line in lines)) == []


def frame(header, *floats, time_ns=None):
    clock = b"" if time_ns is None else time_ns.to_bytes(8, "little")
    body = bytes.fromhex(header) + clock + struct.pack(f"<{len(floats)}f", *floats)
    return b"\xfa" + body + crc_hqx(body, 0).to_bytes(2)


def test_the_manuals_example_of_three_groups():
    data = frame("15 0100 0c00 1400", 1, 2, 3, 4, 5, 6, 0, 1, 0, 0, 7, 8, 9, time_ns=99)
    (sample,) = Vn100Parser().feed(data)
    assert (sample.time_ns, sample.accel, sample.gyro) == (99, [1, 2, 3], [4, 5, 6])
    assert (sample.attitude, sample.mag) == ([0, 0, 1, 0], None)  # that field is not in body axes


def test_acceleration_without_gravity_is_not_an_accelerometer():
    (sample,) = Vn100Parser().feed(encode_line("VNYBA,0,0,0,1,2,3,4,5,6"))
    assert (sample.accel, sample.gyro) == (None, [4, 5, 6])


def test_a_false_start_holds_nothing_up_once_the_frames_are_known():
    parser, good = Vn100Parser(), frame("01 2000", 1, 2, 3)
    parser.feed(good)
    parser.lock()
    assert len(parser.feed(b"\xfa\x01\xff\x7f" + good)) == 1

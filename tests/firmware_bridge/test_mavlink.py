"""The MAVLink parser and driver."""

import json
import subprocess
import sys

import numpy as np
import pytest
from harness import PUSH
from pymavlink.dialects.v20 import common as mavlink
from recordings import cells, decode, mavlink_frame
from scipy.spatial.transform import Rotation
from support import angle_deg, capture, quaternion

from firmware_bridge.drivers.mavlink.parser import MavlinkParser
from flightsw import hal
from flightsw.errors import UsageError
from sim_plant.twins.mavlink_firmware import ArduPilot


def test_the_px4_recording_decodes_to_its_expected_values():
    lines = capture("mavlink_px4.expected.jsonl").read_text().splitlines()
    messages = [m for m in map(json.loads, lines) if m["mavpackettype"] != "HEARTBEAT"]
    units = {"HIGHRES_IMU": (1, 1, 1e-4), "SCALED_IMU": (1e-3, 9.80665e-3, 1e-7)}
    for row, m in zip(decode("mavlink_px4"), messages, strict=True):
        time_us = m.get("time_usec") or 1000 * m["time_boot_ms"]
        assert cells(row, "time") == pytest.approx([time_us / 1e6], rel=1e-12)
        if scales := units.get(m["mavpackettype"]):
            wanted = [
                scale * m[axis + sensor]
                for sensor, scale in zip(("gyro", "acc", "mag"), scales, strict=True)
                for axis in "xyz"
            ]
            assert cells(row, ("q", "gyro", "accel", "mag")) == pytest.approx(wanted)
            continue
        rates = [m["rollspeed"], m["pitchspeed"], m["yawspeed"]]
        assert cells(row, ("gyro", "accel", "mag")) == rates
        if "q1" in m:
            assert cells(row, "q") == [m["q1"], m["q2"], m["q3"], m["q4"]]
        else:
            wanted = quaternion(Rotation.from_euler("xyz", [m["roll"], m["pitch"], m["yaw"]]))
            assert angle_deg(cells(row, "q"), wanted) < 1e-6


def test_mavlink_takes_only_the_autopilots_messages_even_after_a_false_start():
    heartbeat = mavlink_frame(mavlink.MAVLink_heartbeat_message(0, 12, 0, 0, 0, 3))
    gimbals = mavlink_frame(mavlink.MAVLink_attitude_message(1, 0, 0, 0, 9, 9, 9), component=154)
    unscaled = mavlink_frame(mavlink.MAVLink_raw_imu_message(1, *[7] * 9))
    ours = mavlink_frame(mavlink.MAVLink_attitude_message(2, 0, 0, 0, 1, 2, 3))
    samples = MavlinkParser().feed(heartbeat + gimbals + unscaled + ours[:15] + ours)
    assert [sample.gyro for sample in samples] == [[1, 2, 3]]


def test_a_missing_pymavlink_is_explained():
    code = "import sys; sys.modules['pymavlink'] = None; import flightsw.__main__"
    run = ["run", "maestro-ducted-fan-rig", "--hardware", "virtual"]
    done = subprocess.run([sys.executable, "-c", code, *run], capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "pip install pymavlink" in done.stderr


def test_the_mavlink_clock_runs_on_across_a_wrap():
    messages = [mavlink.MAVLink_attitude_message(t, *[0] * 6) for t in (2**32 - 5, 5, 15)]
    samples = MavlinkParser().feed(b"".join(map(mavlink_frame, messages)))
    assert set(np.diff([sample.time_ns for sample in samples])) == {10_000_000}


@pytest.mark.long
def test_an_older_ardupilot_is_read_and_its_reboot_is_noticed(start):
    def ardupilot(twin):
        twin.autopilot = ArduPilot(lacks=("ATTITUDE_QUATERNION", "HIGHRES_IMU"))

    h = start("wheel-table", {"imu.driver": "mavlink"}, prepare=ardupilot)
    h.until(lambda: all(r.time_ns >= 0 for r in h.sample.readings[:3]), PUSH, arming=0)
    assert angle_deg(h.sample.readings[hal.ATTITUDE].values, h.plant.body.q) < 3
    assert h.sample.readings[hal.ACCEL].values[2] == pytest.approx(-9.8, abs=0.2)
    h.until(lambda: h.sample.device_ns > 1.5e9, PUSH, arming=0)
    before_ns, h.twin.booted_ns = h.sample.device_ns, h.plant.time_ns
    h.until(lambda: h.sample.status == hal.RESTARTED, PUSH, arming=0)
    assert h.sample.device_ns >= before_ns


@pytest.mark.long
def test_a_rig_is_not_armed_on_4_hz(start):
    def old_rover(twin):
        twin.autopilot = ArduPilot(loop_hz=50, stream_hz=4, takes_requests=False)

    h = start("wheel-table", {"imu.driver": "mavlink"}, prepare=old_rover)
    h.until(lambda: h.sample.readings[hal.ATTITUDE].time_ns >= 0, PUSH, arming=0)
    with pytest.raises(UsageError, match=r"cannot arm.*too slow.*SRn_EXTRA1"):
        h.tick(PUSH)
    assert h.plant.status() != hal.DRIVING


def test_a_recording_of_two_vehicles_decodes_to_one_of_them():
    def frame(system, rate):
        message = mavlink.MAVLink_attitude_message(1, 0, 0, 0, rate, 0, 0)
        return message.pack(mavlink.MAVLink(None, system, 1))

    samples = MavlinkParser().feed(3 * (frame(1, 0.5) + frame(2, 9)))
    assert [sample.gyro[0] for sample in samples] == [0.5] * 3

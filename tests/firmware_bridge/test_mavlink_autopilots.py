"""The MAVLink driver meets autopilots as people leave them.

The port is a real pseudo-terminal, but time is simulated, so no stall can upset a rate.
"""

import time
from contextlib import ExitStack, closing

import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mavlink
from support import angle_deg, capture

from firmware_bridge.drivers.mavlink.driver import Mavlink
from firmware_bridge.links.port import Port
from flightsw import hal
from flightsw.config.loader import load_config
from flightsw.errors import LinkError
from flightsw.vehicle import Vehicle
from sim_plant.physics.plant import Plant
from sim_plant.twins.mavlink import VirtualMavlink
from sim_plant.twins.mavlink_firmware import ArduPilot, Node, Px4

STEP_NS = 2_000_000
STREAMING = {"ATTITUDE": 50, "ATTITUDE_QUATERNION": 50, "HIGHRES_IMU": 50}


class Desk:
    """An autopilot on a table that is held still. To the driver, this is the port."""

    def __init__(self, stack, autopilot, forwarded=(), hears=True, **imu):
        settings = {f"imu.{key}": value for key, value in {"driver": "mavlink", **imu}.items()}
        self.config = load_config("wheel-table", settings)
        self.plant, self.now_ns = Plant(self.config, held=True), 0
        self.twin = VirtualMavlink(self.config, self.plant)
        self.twin.autopilot, self.twin.forwarded, self.twin.hears = autopilot, forwarded, hears
        stack.callback(self.twin.line.close)
        port = stack.enter_context(closing(Port(self.twin.line.path, self.config.imu.baud)))
        self.path, self.baud, self.read, self.write = port.path, port.baud, port.read, port.write

    def listen(self, limit_s):
        for _ in range(round(1e9 * limit_s / STEP_NS)):
            self.now_ns += STEP_NS
            self.plant.advance(self.now_ns)
            self.twin.update(self.now_ns)
            self.twin.line.flush(self.now_ns)
            yield

    def repeat(self, request, limit_s, gap_s):
        for _ in range(round(limit_s / gap_s)):
            self.write(request())
            yield from self.listen(gap_s)

    def connect(self):
        self.driver = Mavlink(self, self.config.imu)
        self.said = "\n".join(self.driver.warnings)
        # A second's readings of attitude, gyro, accelerometer and magnetometer.
        sample, self.got = hal.empty_sample(Vehicle(self.config)), [[], [], [], []]
        for _ in self.listen(1):
            sample.time_ns = self.now_ns
            self.driver.poll(sample)
            for values, reading in zip(self.got, sample.readings, strict=False):
                if reading.time_ns == self.now_ns:
                    values.append(list(reading.values))
        self.rate_hz = len(self.got[hal.ATTITUDE])
        return self

    def assert_flies(self, rate_hz):
        assert not self.driver.refusal
        assert self.rate_hz == pytest.approx(rate_hz, rel=0.1)
        assert len(self.got[hal.GYRO]) >= 0.9 * rate_hz
        assert max(angle_deg(q, self.plant.body.q) for q in self.got[hal.ATTITUDE]) < 1
        assert np.mean(self.got[hal.GYRO], axis=0) == pytest.approx(
            self.plant.body.rate_rad_s, abs=0.003
        )
        assert np.linalg.norm(self.got[hal.ACCEL], axis=1) == pytest.approx(9.8, abs=0.2)
        assert np.linalg.norm(self.got[hal.MAG], axis=1) == pytest.approx(48e-6, abs=6e-6)


@pytest.fixture
def connect(monkeypatch):
    with ExitStack() as stack:

        def run(*args, prepare=lambda desk: None, **options):
            desk = Desk(stack, *args, **options)
            monkeypatch.setattr(time, "monotonic", lambda: desk.now_ns / 1e9)
            monkeypatch.setattr(time, "monotonic_ns", lambda: desk.now_ns)
            prepare(desk)
            return desk.connect()

        yield run


def another_vehicle(system=2, **options):
    return Node(system, firmware=mavlink.MAV_AUTOPILOT_PX4, streams_hz=STREAMING, **options)


@pytest.mark.parametrize("configure", [True, False])
def test_two_vehicles_are_not_guessed_between(connect, configure):
    with pytest.raises(LinkError, match=r"system 1 \(ArduPilot.*system 2 \(PX4.*imu.system_id"):
        connect(ArduPilot(), [another_vehicle()], configure=configure)


def test_system_id_chooses_the_vehicle_and_the_other_is_left_alone(connect):
    other = Px4(system=1, mode="normal")
    connect(ArduPilot(system=7), [other], system_id=7, baud=921_600).assert_flies(100)
    assert other == Px4(system=1, mode="normal")


def test_a_wrong_system_id_is_told_what_is_there(connect):
    with pytest.raises(LinkError, match=r"imu.system_id is 3, but .* only system 1 \(PX4"):
        connect(Px4(), system_id=3)


def test_a_vague_autopilot_is_not_passed_over_for_another_vehicle(connect):
    with pytest.raises(LinkError, match="several vehicles"):
        connect(Node(component=2, streams_hz=STREAMING), [another_vehicle()])


@pytest.mark.parametrize(
    "other", [another_vehicle(1, uptime_ns=300_000_000), ArduPilot(), Px4(component=2)]
)
def test_two_vehicles_left_with_the_same_id_forbid_arming(connect, other):
    desk = connect(Px4(), [other], baud=921_600)
    assert "both say that they are system 1" in desk.driver.refusal
    assert desk.driver.refusal in desk.said


def test_accessories_that_name_an_autopilot_are_passed_over(connect):
    accessories = [
        Node(1, 154, mavlink.MAV_TYPE_GIMBAL, streams_hz={"ATTITUDE": 20}),
        Node(1, 100, mavlink.MAV_TYPE_GENERIC),
        Node(255, 190, mavlink.MAV_TYPE_GCS),
        Node(3, 1, mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA),
    ]
    desk = connect(Px4(), accessories, baud=921_600)
    desk.assert_flies(100)
    assert not desk.said


def test_a_port_with_only_a_gimbal_is_called_that(connect):
    with pytest.raises(LinkError, match="from no autopilot"):
        connect(Node(1, 154, mavlink.MAV_TYPE_GIMBAL, streams_hz=STREAMING))


@pytest.mark.parametrize(
    ("options", "rate_hz"),
    [
        ({"loop_hz": 50}, 40),
        ({"loop_hz": 50, "stream_hz": 4}, 40),
        ({"loop_hz": 50, "denies_fast_rates": False}, 40),
        ({"loop_hz": 100}, 83),
    ],
)
def test_ardupilot_gives_the_most_that_its_loop_allows(connect, options, rate_hz):
    desk = connect(ArduPilot(**options))
    desk.assert_flies(rate_hz)
    assert "set SCHED_LOOP_RATE to 150" in desk.said
    assert "no commands" not in desk.said


def test_answers_to_a_ground_station_are_not_taken_for_ours(connect):
    denial = mavlink.MAVLink_command_ack_message(511, mavlink.MAV_RESULT_DENIED, 0, 0, 255, 190)

    def deny_first(desk):
        def write(data, write=desk.write):
            desk.twin.line.send(denial.pack(mavlink.MAVLink(None, 1, 1)), desk.now_ns)
            write(data)

        desk.write = write

    connect(ArduPilot(), prepare=deny_first).assert_flies(100)


def test_the_advised_loop_rate_is_enough(connect):
    desk = connect(ArduPilot(loop_hz=150))
    desk.assert_flies(100)
    assert not desk.said


@pytest.mark.parametrize(
    ("autopilot", "options", "fix"),
    [
        ({}, {"configure": False}, "imu.configure = true, or raise that port's SRn_EXTRA1"),
        ({}, {"hears": False}, "wire to its RX pin"),
        ({"takes_requests": False}, {}, "Update its firmware, or raise that port's SRn_EXTRA1"),
    ],
)
def test_too_little_attitude_is_refused_with_its_cause(connect, autopilot, options, fix):
    desk = connect(ArduPilot(stream_hz=4, **autopilot), **options)
    assert "at about 4 Hz" in desk.driver.refusal
    assert fix in desk.driver.refusal
    assert desk.driver.refusal in desk.said
    with pytest.raises(LinkError, match=f"sends no attitude.*{fix}"):
        connect(ArduPilot(**autopilot), **options)


def test_px4_on_usb_is_woken(connect):
    connect(Px4(mode="config", is_awake=False), baud=2_000_000).assert_flies(100)


def test_listening_only_writes_nothing_and_says_why_usb_is_silent(connect):
    twins = []
    with pytest.raises(LinkError, match="SYS_USB_AUTO"):
        connect(Px4(is_awake=False), configure=False, prepare=lambda d: twins.append(d.twin))
    assert twins[0].heard == []


def test_px4_at_half_of_a_slow_line_is_made_to_keep_pace(connect):
    desk = connect(Px4())
    desk.assert_flies(95)
    assert not desk.said


def test_px4_keeps_its_other_streams_where_there_is_room(connect):
    desk = connect(Px4(), baud=921_600, rate_hz=200)
    desk.assert_flies(200)
    assert desk.twin.autopilot.streams_hz["ODOMETRY"] == 30


def test_px4s_cap_on_telem1_is_named_and_the_advice_helps(connect):
    desk = connect(Px4(mode="normal", rate_b_s=1200))
    assert 18 <= desk.rate_hz <= 21
    assert "half the line. Set it to 10368 and MAV_n_MODE to Minimal" in desk.said
    assert "MAV_n_RATE" in connect(Px4(mode="normal", rate_b_s=900)).driver.refusal
    helped = connect(Px4(mode="minimal", rate_b_s=10368))
    assert helped.rate_hz >= 85
    assert not helped.said


def test_a_rate_that_px4_accepts_but_cuts_draws_a_warning(connect):
    desk = connect(Px4(rate_b_s=3600))
    desk.assert_flies(59)
    assert "Hz, not 100. PX4 slows every stream" in desk.said


def test_an_estimator_that_has_not_started_is_named(connect):
    desk = connect(Px4(has_estimate=False), baud=921_600)
    assert "its estimator has not started" in desk.said
    assert len(desk.got[hal.GYRO]) > 90


@pytest.mark.parametrize("baud", [115_200, 921_600])
@pytest.mark.parametrize(("scale", "imu_id"), [(1e6, 0), (1, 0), (1, 1)])
def test_ardupilots_field_and_gyro_are_true_at_any_baud_rate(connect, baud, scale, imu_id):
    autopilot = ArduPilot(stream_hz=4, highres_mag_scale=scale, imu_id=imu_id)
    desk = connect(autopilot, baud=baud)
    desk.assert_flies(100)
    assert len(desk.got[hal.ACCEL]) > 40
    assert autopilot.streams_hz["RAW_IMU"] == 4  # so these came from HIGHRES_IMU


@pytest.mark.parametrize("configure", [True, False])
def test_px4s_two_accelerometer_messages_are_not_mixed(connect, configure):
    desk = connect(Px4(mode="config"), baud=921_600, configure=configure)
    desk.assert_flies(100 if configure else 50)


def test_the_px4_recording_gives_one_accelerometer(connect):
    data = capture("mavlink_px4.bin").read_bytes()
    frames = mavlink.MAVLink(None)
    frames.robust_parsing = True
    messages = frames.parse_buffer(data)
    (heartbeat, _) = (m for m in messages if m.get_type() == "HEARTBEAT")
    settled = [m for m in messages[messages.index(heartbeat) :] if m.get_msgId() > 0]

    def replay(desk):
        def update(now_ns):
            desk.twin.line.receive(now_ns)
            message = settled[now_ns // STEP_NS % len(settled)]
            desk.twin.line.send(heartbeat.get_msgbuf() + message.get_msgbuf(), now_ns)

        desk.twin.update = update

    desk = connect(Px4(), baud=921_600, configure=False, prepare=replay)
    assert [z for _, _, z in desk.got[hal.ACCEL]] == pytest.approx(
        [-9.6] * len(desk.got[hal.ACCEL]), abs=0.05
    )
    assert len(desk.got[hal.ACCEL]) > 20

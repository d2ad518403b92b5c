"""A VN-100, left as people leave them, either works or is explained."""

import numpy as np
import pytest
from imu_bench import RATE_RAD_S
from support import wait_for

from firmware_bridge.drivers.imu_settings import Imu
from firmware_bridge.drivers.vn100 import driver
from flightsw import hal
from flightsw.errors import ConfigError, LinkError, UsageError
from sim_plant.twins.vn100 import BINARY_OUTPUTS, CHECKSUM_CRC, CHECKSUM_OFF

pytestmark = pytest.mark.long
RAW_IMU = "1,20,01,0200"
ROS_DRIVERS = "1,20,33,0578,004C,0100,0615"  # common, time, attitude and INS groups


@pytest.mark.parametrize(
    ("attributes", "registers"),
    [
        ({}, {}),
        ({"checksum_mode": CHECKSUM_CRC}, {}),
        ({"checksum_mode": CHECKSUM_CRC, "sends_errors": False}, {6: "0"}),
        ({"checksum_mode": CHECKSUM_OFF}, {}),
        ({"is_paused": True}, {}),
        ({"garbled_commands": set(range(0, 40, 2))}, {}),
        ({}, {6: "0", 76: "1,16,01,0729", 77: "3,20,01,0200"}),
    ],
)
def test_it_is_set_up_however_it_was_left(imu_bench, attributes, registers):
    bench = imu_bench("vn100", **attributes)
    bench.twin.registers |= registers
    assert bench.open().warnings == []
    bench.assert_fit_to_fly()
    assert bench.sample.device_ns > 0  # only the binary output has a clock


@pytest.mark.parametrize("configure", [True, False])
def test_a_raw_output_that_was_left_on_does_not_reach_the_gyro(imu_bench, configure):
    bench = imu_bench("vn100", gyro_bias_rad_s=0.5)
    bench.twin.registers |= {6: "0", 75: "1,16,01,0531", 76: RAW_IMU}
    bench.open(configure=configure)
    assert np.abs(np.subtract(bench.readings(hal.GYRO, 30), RATE_RAD_S)).max() < 0.1


@pytest.mark.parametrize(
    ("attributes", "registers"),
    [
        ({}, {6: "8"}),
        ({}, {6: "16"}),
        ({"checksum_mode": CHECKSUM_CRC}, {}),
        ({}, {6: "0", 75: ROS_DRIVERS}),
        ({}, {6: "0", 77: "1,8,16,0001,0600,0004"}),  # no common group
        ({}, {6: "2", 75: RAW_IMU}),
    ],
)
def test_listening_reads_any_output(imu_bench, attributes, registers):
    bench = imu_bench("vn100", **attributes)
    bench.twin.registers |= registers
    assert bench.open(configure=False).warnings == []
    bench.assert_fit_to_fly()


def test_with_no_transmit_wire_its_own_output_is_used(imu_bench):
    bench = imu_bench("vn100", hears=False)
    bench.twin.registers[6] = "8"
    assert "takes no commands" in bench.open().warnings[0]
    bench.assert_fit_to_fly()


def test_lines_with_no_checksum_get_a_warning(imu_bench):
    bench = imu_bench("vn100", checksum_mode=CHECKSUM_OFF)
    assert "no checksums" in bench.open(configure=False).warnings[0]


@pytest.mark.parametrize("left_mute", [False, True])
def test_firmware_with_no_binary_output_sends_text(imu_bench, left_mute):
    bench = imu_bench("vn100")
    for register in BINARY_OUTPUTS:
        del bench.twin.registers[register]
    bench.twin.registers[6] = "0" if left_mute else "1"
    (warning,) = bench.open().warnings
    assert "no such register" in warning
    assert "text at 50 Hz" in warning
    bench.assert_fit_to_fly()


def test_a_refused_rate_leaves_the_unit_as_it_was(imu_bench):
    bench = imu_bench("vn100")
    bench.twin.registers[76] = RAW_IMU
    before = bench.twin.registers.copy()
    with pytest.raises(LinkError, match=r"too much data.*Lower imu.rate_hz"):
        bench.open(rate_hz=400)
    assert bench.twin.registers == before
    bench.open(configure=False)
    bench.assert_fit_to_fly()


def test_the_other_port_is_found(imu_bench):
    bench = imu_bench("vn100", wired_port=2)
    assert "Set imu.device_port = 2" in bench.open().warnings[0]
    bench.assert_fit_to_fly()
    assert bench.open(device_port=2).warnings == []


@pytest.mark.parametrize(("baud", "configure"), [(921_600, True), (57_600, False)])
def test_a_wrong_baud_rate_is_named(imu_bench, brief, baud, configure):
    with pytest.raises(LinkError, match="baud rate is probably wrong") as caught:
        imu_bench("vn100").open(baud=baud, configure=configure)
    assert "power" not in str(caught.value)


def test_a_hung_unit_is_to_be_turned_off_and_on(imu_bench, brief):
    with pytest.raises(LinkError, match="turn it off and on"):
        imu_bench("vn100", hears=False, is_paused=True).open()


def test_the_advice_to_raise_the_baud_rate_has_its_caution():
    with pytest.raises(ConfigError, match="On RS-232, keep to 115200"):
        driver.Vn100.check_settings(Imu(rate_hz=200))


def test_an_output_with_no_readings_is_not_blamed_on_power(imu_bench, brief):
    bench = imu_bench("vn100")
    bench.twin.registers[6] = "34"
    with pytest.raises(LinkError, match=r"messages are valid.*imu.configure = true"):
        bench.open(configure=False)


@pytest.mark.parametrize(
    ("registers", "believed", "words"),
    [
        ({7: "10"}, {"configure": False}, ["attitude at about", "imu.configure = true"]),
        ({6: "2", 75: "1,200,01,0020"}, {"configure": False}, ["gyro at about"]),
        ({6: "12", 75: "1,800,01,0010"}, {"configure": False}, ["attitude at about"]),
        ({}, {"rate_hz": 16}, ["too slow", "Raise imu.rate_hz"]),
    ],
)
def test_a_slow_sensor_forbids_arming(imu_bench, registers, believed, words):
    bench = imu_bench("vn100")
    bench.twin.registers |= registers
    imu = bench.open(**believed)
    assert all(word in imu.refusal for word in words)
    assert imu.warnings == [imu.refusal]


def test_twenty_hertz_is_enough(imu_bench):
    assert imu_bench("vn100").open(rate_hz=20).refusal == ""


def test_the_rig_does_not_arm_on_a_slow_imu(start):
    h = start("wheel-table", {"imu.driver": "vn100", "imu.rate_hz": 10})
    with pytest.raises(UsageError, match="too slow to fly on"):
        h.tick([0.01] * 4)


def test_a_reboot_is_noticed_though_its_text_has_no_clock(imu_bench):
    bench = imu_bench("vn100")
    bench.open()
    bench.assert_fit_to_fly()
    bench.twin.reboot(bench.bench.plant.time_ns)
    wait_for(lambda: bench.readings(hal.GYRO, 1) and bench.sample.status == hal.RESTARTED)

"""The IMU chips: our firmware and others' drivers on one model, and what a wrong one is told."""

import math
import time
from contextlib import closing

import numpy as np
import pytest
from avr import Avr
from avr_cable import Cable
from avr_rig import AvrRig, chip_attitude, chip_axes
from board_client import ACCEL, ATTITUDE, GYRO, MAG, BoardClient
from slow_time import SlowTime
from support import angle_deg, from_euler, quaternion

from flightsw.config.loader import load_config
from flightsw.errors import UsageError

pytestmark = pytest.mark.long

RIG = "one-wheel-turntable"
FELT, RATE, FIELD_T = (1.5, -2.5, -9.0), (0.5, -1.0, 2.0), (20e-6, -8e-6, 45e-6)
Q = quaternion(from_euler([20, -35, 130]))
COMPASS = {"estimator.attitude": "filter-mag"}
FUSED = {"estimator.attitude": "sensor", "estimator.observer_only": True}


class Bus:
    """The emulator's bus, as CircuitPython's and smbus's. Its clock moves when a driver sleeps."""

    def __init__(self, board):
        self._board, self.time_s = board, board.time_s

    def sleep(self, seconds):
        self.time_s += seconds

    def _start(self, address):
        self.time_s += 2e-4
        if not self._board.call("bus_start", address, self.time_s):
            raise OSError("no answer")

    def try_lock(self):
        return True

    def unlock(self):
        pass

    def writeto(self, address, buffer, start=0, end=None):
        self._start(address)
        for byte in buffer[start:end]:
            self._board.call("bus_write", byte, self.time_s)

    def readfrom_into(self, address, buffer, start=0, end=None):
        self._start(address)
        for i in range(start, len(buffer) if end is None else end):
            buffer[i] = self._board.call("bus_read")

    def writeto_then_readfrom(
        self, address, out, into, out_start=0, out_end=None, in_start=0, in_end=None
    ):
        self.writeto(address, out, out_start, out_end)
        self.readfrom_into(address, into, in_start, in_end)

    def write_byte_data(self, address, register, value):
        self.writeto(address, [register, value])

    def read_i2c_block_data(self, address, register, count):
        self.writeto_then_readfrom(address, [register], data := bytearray(count))
        return list(data)


def adafruit_mpu6050(bus, monkeypatch):
    import adafruit_mpu6050

    monkeypatch.setattr(adafruit_mpu6050, "sleep", bus.sleep)
    chip = adafruit_mpu6050.MPU6050(bus)
    return {ACCEL: chip_axes(*chip.acceleration), GYRO: chip_axes(*chip.gyro)}


def jmdev_mpu9250(bus, monkeypatch):
    from mpu9250_jmdev import mpu_9250, registers

    monkeypatch.setattr(mpu_9250.smbus, "SMBus", lambda _: bus)
    chip = mpu_9250.MPU9250(gfs=registers.GFS_500, afs=registers.AFS_4G)
    chip.configure()
    y, x, down = 1e-6 * np.array(chip.readMagnetometerMaster())
    return {
        ACCEL: 9.80665 * np.array(chip_axes(*chip.readAccelerometerMaster())),
        GYRO: np.radians(chip_axes(*chip.readGyroscopeMaster())),
        MAG: (x, -y, down),
    }


def adafruit_lsm9ds1(bus, _):
    import adafruit_lsm9ds1

    chip = adafruit_lsm9ds1.LSM9DS1_I2C(bus)
    bus.sleep(0.2)
    forward_right_up = np.array([1, 1, -1])
    return {
        ACCEL: list(chip.acceleration) * forward_right_up,
        GYRO: list(chip.gyro) * forward_right_up,
        MAG: list(chip.magnetic) * forward_right_up * [-1e-4, 1e-4, 1e-4],
    }


def adafruit_bno055(bus, _, has_compass=True):
    import adafruit_bno055

    chip = adafruit_bno055.BNO055_I2C(bus)
    chip.mode = adafruit_bno055.NDOF_MODE if has_compass else adafruit_bno055.IMUPLUS_MODE
    bus.sleep(0.6)
    read = {ACCEL: chip_axes(*chip.acceleration), GYRO: chip_axes(*chip.gyro)}
    if has_compass:
        assert angle_deg(chip.quaternion, chip_attitude(Q)) < 0.02
        return read | {MAG: 1e-6 * np.array(chip_axes(*chip.magnetic)), ATTITUDE: Q}
    return read | {ATTITUDE: (chip.quaternion[0], *chip_axes(*chip.quaternion[1:]))}


def latest_readings(host):
    readings = {}
    for answer in host.poll_for(0.03):
        values = list(answer.values)
        for sensor in (ATTITUDE, GYRO, ACCEL, MAG):
            if answer.fresh & sensor:
                readings[sensor] = [values.pop(0) for _ in range(4 if sensor == ATTITUDE else 3)]
    return readings


@pytest.mark.parametrize(
    ("chip", "settings", "their_driver"),
    [
        ("mpu6050", {}, adafruit_mpu6050),
        ("mpu9250", COMPASS, jmdev_mpu9250),
        ("lsm9ds1", COMPASS, adafruit_lsm9ds1),
        ("bno055", COMPASS, adafruit_bno055),
        ("bno055", FUSED, lambda *args: adafruit_bno055(*args, has_compass=False)),
    ],
)
def test_our_firmware_and_another_driver_read_the_same(
    builds, monkeypatch, chip, settings, their_driver
):
    image = builds.image(RIG, "uno", settings | {"firmware.chip": chip})
    with closing(Avr(builds.emulator(), image)) as board:
        board.move_imu(*(chip_axes(*v) for v in (FELT, RATE, FIELD_T)), chip_attitude(Q))
        board.run(1.45 if chip == "bno055" else 0.15)
        (host := BoardClient(board)).hello()
        ours = latest_readings(host)
        bus = Bus(board)
        with monkeypatch.context() as patches:
            patches.setattr(time, "sleep", bus.sleep)
            theirs = their_driver(bus, patches)
    assert ours.keys() == theirs.keys()
    truths = {GYRO: (RATE, 2e-3), ACCEL: (FELT, 0.01), MAG: (FIELD_T, 2e-7)}
    for sensor, values in ours.items():
        if sensor == ATTITUDE:
            assert angle_deg(values, Q) < 0.02 and angle_deg(values, theirs[sensor]) < 0.02
        else:
            truth, count = truths[sensor]
            assert values == pytest.approx(truth, abs=count)
            assert values == pytest.approx(list(theirs[sensor]), abs=count)


def connect(board, settings):
    with closing(Cable(board, most_resets=0)) as cable:
        changes = settings | {"bridge.port": cable.path, "loop.duration_s": 0.1}
        return SlowTime(cable.run_until).fly(RIG, changes)


MPU = {"firmware.chip": "mpu6050"}


@pytest.mark.parametrize(
    ("flashed", "fitted", "words"),
    [
        (MPU, ("mpu6050", 0x69), "at another address. Set firmware.chip_address = 0x69"),
        (MPU, ("bno055", 0x29), 'BNO055 .* Set firmware.chip = "bno055" and chip_address = 0x29'),
        (MPU, ("mpu6050", 0x68, 0x72), "calls itself 0x72.* set firmware.chip_id = 0x72"),
        (MPU, ("mpu6050", 0x3C), "only a device at 0x3c"),
        (MPU, ("none",), "nothing on its I²C bus"),
        (MPU, None, "SDA or SCL held low"),
        (COMPASS | {"firmware.chip": "mpu9250"}, ("mpu6500",), "no magnetometer in it"),
    ],
)
def test_a_wrong_chip_address_or_wire_gets_its_own_message(builds, flashed, fitted, words):
    with closing(Avr(builds.emulator(), builds.image(RIG, "uno", flashed))) as board:
        board.fit_chip(*fitted) if fitted else board.hold(board.bus_pins[0], 0)
        with pytest.raises(UsageError, match=words):
            connect(board, flashed)
        assert not board.pin("enable").rises


@pytest.mark.parametrize(
    ("flashed", "address", "chip_id"),
    [
        *((MPU, 0x68, chip_id) for chip_id in (0x70, 0x71, 0x73, 0x98)),
        (MPU | {"firmware.chip_address": 0x69, "firmware.chip_id": 0x72}, 0x69, 0x72),
    ],
)
def test_look_alikes_work_and_so_does_the_advice(builds, flashed, address, chip_id):
    with closing(Avr(builds.emulator(), builds.image(RIG, "uno", flashed))) as board:
        board.fit_chip("mpu6500", address, chip_id)
        board.move_imu((0, 0, 9.8), (0, 0, 0.25))
        assert connect(board, flashed).log["sample"]["gyro"][-1] == pytest.approx(
            [0, 0, -0.25], abs=1e-3
        )


def test_a_board_flashed_for_other_settings_is_refused_with_what_differs(builds):
    with closing(Avr(builds.emulator(), builds.image(RIG, "uno", MPU))) as board:
        with pytest.raises(UsageError) as refusal:
            connect(board, {"firmware.wheels.output": "inverted-pwm"})
        assert not board.pin("enable").rises
    assert 'firmware.wheels.output is not set on the board and "inverted-pwm" here' in str(
        refusal.value
    )
    assert 'firmware.chip is "mpu6050" on the board and not set here' in str(refusal.value)


def fly(builds, image, rig, settings, at_tick=lambda table, loop: None):
    with (
        closing(AvrRig(builds, image, load_config(rig, settings))) as table,
        closing(Cable(table)) as cable,
    ):
        changes = settings | {"bridge.port": cable.path}
        result = SlowTime(cable.run_until).fly(rig, changes, lambda loop: at_tick(table, loop))
        assert not table.pin("enable").is_high
        return result, table.plant.body.q


def test_a_board_of_the_first_release_still_flies(builds):
    settings = {"loop.duration_s": 4, "sim.held_until_armed": True}
    result, q = fly(builds, builds.released_image(), "mega-wheel-table", settings)
    assert (result.outcome, result.stop_confirmed) == ("completed", True)
    assert angle_deg(q, (1, 0, 0, 0)) < 1


def test_observer_only_mode_flies_on_a_bno055_and_stops_if_it_restarts(builds):
    errors_deg = []

    def restart_once_there(table, loop):
        if math.isclose(loop.time_ns, 6.5e9):
            errors_deg.append(angle_deg(table.plant.body.q, quaternion(from_euler([0, 0, 90]))))
            table.restart_imu()

    settings = FUSED | {"firmware.chip": "bno055"}
    truth = {"sim.attitude": {"enabled": True, "noise_deg": 0.02}, "sim.gyro.bias_rad_s": [9, 9, 9]}
    result, _ = fly(
        builds, builds.image(RIG, "uno", settings), RIG, settings | truth, restart_once_there
    )
    assert errors_deg[0] < 0.5
    assert result.outcome == "safety-stop" and "stale-sample" in result.reason

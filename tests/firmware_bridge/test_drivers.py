"""The real drivers against virtual devices, which these tests make misbehave."""

import time

import pytest
from harness import PUSH
from support import wait_for

from firmware_bridge.rig import SerialRig
from flightsw import hal
from flightsw.config.loader import load_config
from flightsw.errors import LinkError, UsageError
from sim_plant.twins.maestro import CRC_ERROR
from sim_plant.virtual import VirtualRig

UNTIMED = {"timeout_s": 0, "accept_no_timeout": True}
MOTOR = {"torque_constant_n_m_a": 0.02, "pole_pairs": 7}
WHEEL = {"vesc": {**MOTOR, **UNTIMED, "channels": ["wheel2"]}}
BLOW = [0.0, *[12.5] * 4, *[0.1] * 4]


@pytest.mark.long
def test_a_vesc_and_the_bridge_share_the_wheels(start):
    h = start("wheel-table", WHEEL | {"sim.wheels.lag_s": 0})
    rotors = h.plant.body.rotors
    h.until(lambda: [rotor.motor_n_m for rotor in rotors] == pytest.approx(PUSH), PUSH)
    h.until(lambda: h.sample.readings[hal.WHEEL_SPEED].values[0] > 1, PUSH)
    speeds = h.sample.readings[hal.WHEEL_SPEED].values
    assert speeds == sorted(speeds)
    assert h.rig.stop()
    wait_for(lambda: not any(rotor.motor_n_m for rotor in rotors))


@pytest.mark.long
@pytest.mark.parametrize("status", [hal.RESTARTED, hal.EMERGENCY_STOP])
def test_nothing_resumes_after_a_vescs_reboot_or_kill_switch(start, status):
    h = start("wheel-table", WHEEL | {"sim.initial.wheel_speed_rad_s": 200})
    h.drive(PUSH)
    h.until(lambda: h.twin.units[0].steps > 500, PUSH)
    if status == hal.RESTARTED:
        h.jobs.append(h.twin.reboot)
    else:
        h.twin.units[0].kill_switch = True
    h.until(lambda: h.sample.status != hal.DRIVING, PUSH)
    h.twin.units[0].kill_switch = False
    assert h.stays_safe(PUSH) == status


@pytest.mark.long
def test_nothing_resumes_after_a_vescs_fault(start):
    h = start("wheel-table", WHEEL)
    h.drive(PUSH)
    h.twin.units[0].fault = 4
    with pytest.raises(LinkError, match="over-current"):
        h.until(lambda: False, PUSH)
    h.twin.units[0].fault = 0
    assert h.stays_safe(PUSH) == hal.STOPPED


@pytest.mark.long
def test_nothing_resumes_after_a_stall_that_only_the_device_minds(start):
    vesc = {**MOTOR, **UNTIMED, "channels": ["wheel2"], "timeout_s": 0.6}
    h = start("wheel-table", {"vesc": vesc})
    h.drive(PUSH)
    time.sleep(0.7)
    assert h.stays_safe(PUSH) == hal.TIMED_OUT
    h.until(lambda: (h.sample.status, h.sample.arming) == (hal.DRIVING, 2), PUSH, arming=2)


@pytest.mark.long
def test_a_maestro_drives_fans_and_vanes_until_it_reports_an_error(start):
    maestro = {**UNTIMED, "crc": True, "pins": [9, 8, 7, 6, 0, 1, 2, 3], "vane_travel_us": -300}
    h = start("ducted-fan-rig", {"maestro": maestro})
    h.until(lambda: h.plant.truth()[-8:] == pytest.approx(BLOW[1:], rel=0.01), BLOW)
    assert (h.twin.pins[9].target, h.twin.pins[0].target) == (6000, 5771)
    h.jobs.append(lambda _: h.twin.fail(CRC_ERROR))
    with pytest.raises(LinkError, match="CRC"):
        h.until(lambda: False, BLOW)
    assert h.stays_safe(BLOW) == hal.STOPPED
    assert h.rig.stop()


@pytest.mark.long
def test_nothing_resumes_after_a_maestros_reboot(start):
    h = start("ducted-fan-rig", {"maestro": UNTIMED, "safety.timeout_s": 1})
    h.drive(BLOW)
    h.jobs.append(h.twin.reboot)
    h.until(lambda: not h.jobs and not any(pin.target for pin in h.twin.pins), BLOW)
    while h.sample.status == hal.DRIVING:
        assert max(pin.target for pin in h.twin.pins[:4]) <= 4000
        h.tick(BLOW)
    assert h.stays_safe(BLOW) == hal.TIMED_OUT


@pytest.mark.long
def test_a_silent_bridge_is_noticed_though_it_has_no_sensor_in_use(start):
    settings = {"vesc": MOTOR | UNTIMED, "imu.driver": "vn100", "safety.timeout_s": 1}
    h = start("ducted-fan-rig", settings)
    outputs = [0.1, *BLOW[1:]]
    h.drive(outputs)
    h.bench.devices[0].line.send = lambda data, now_ns: None  # its transmit wire comes off
    assert h.stays_safe(outputs) == hal.TIMED_OUT


def old_firmware(twin):
    twin.units[0].version = (5, 2)


def home(target):
    return lambda twin: setattr(twin.pins[1], "home", target)


BRIEF = {"timeout_s": 0.05}


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "settings", "believed", "prepare", "words"),
    [
        ("wheel-table", {"vesc": MOTOR | {"timeout_s": 10}}, {"vesc.timeout_s": 0.05}, None, "did"),
        ("wheel-table", {"vesc": MOTOR | BRIEF}, None, old_firmware, "Update the firmware"),
        ("ducted-fan-rig", {"maestro": {}}, None, None, "set maestro.accept_no_timeout"),
        ("ducted-fan-rig", {"maestro": {}}, {"maestro": BRIEF}, None, "did not time out"),
        ("ducted-fan-rig", {"maestro": BRIEF}, None, home(None), "does not turn fan2 off"),
        ("ducted-fan-rig", {"maestro": BRIEF}, None, home(6000), "does not turn fan2 off"),
        ("thruster-table", {"maestro": UNTIMED}, None, None, "leave a valve open"),
    ],
)
def test_a_device_that_would_outlive_the_host_is_not_armed(
    start, name, settings, believed, prepare, words
):
    h = start(name, settings, believed, prepare)
    outputs = [0.01] * len(h.plant.vehicle.channels)
    assert "until its power is cut" in h.rig.warnings[0]
    h.tick(outputs, arming=0)
    with pytest.raises(UsageError, match=words):
        h.tick(outputs)
    assert h.rig.stop()
    wait_for(lambda: h.plant.status() != hal.DRIVING)


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        ("vesc-wheel-table", {"loop.rate_hz": 1000}, "needs 200000 baud. Raise vesc.baud"),
        ("vesc-wheel-table", {"vesc.timeout_s": 0.01}, "three periods"),
        ("vesc-wheel-table", {"vesc.channels": ["wheel5"]}, "cannot drive 'wheel5'"),
        ("vesc-wheel-table", {"vesc.ports": ["a", "b"]}, "Give 4"),
        ("vesc-wheel-table", {"vesc.ports": ["a"] * 4}, "twice"),
        ("vesc-wheel-table", {"maestro": {}}, "nothing that it can drive"),
        ("vesc-wheel-table", {"imu.driver": "xsens", "imu.rate_hz": 200}, "raise imu.baud"),
        ("vesc-wheel-table", {"imu.driver": "xsens", "imu.rate_hz": 60}, "divisor of 400"),
        ("mega-wheel-table", {"imu.driver": "vn100"}, "sim.attitude.enabled: is false"),
        ("maestro-ducted-fan-rig", {"imu.baud": 57600}, "raise imu.baud"),
        ("maestro-ducted-fan-rig", {"maestro.baud": 9600}, "Raise maestro.baud"),
        ("maestro-ducted-fan-rig", {"maestro.vane_travel_us": 3000}, "between 64 and 4080"),
        ("maestro-ducted-fan-rig", {"maestro.fan_full_us": 900}, "longer than"),
        ("thruster-table", {"maestro": {}, "loop.rate_hz": 50}, "Raise it to 100"),
    ],
)
def test_settings_that_cannot_work_are_refused(name, settings, words):
    with pytest.raises(UsageError, match=words):
        VirtualRig(load_config(name, settings), shadow=False)


@pytest.mark.parametrize(
    ("ports", "words"), [(None, "Set vesc.ports"), (["a", "b", "c", "d"], "no such port")]
)
def test_a_missing_port_is_explained(ports, words):
    config = load_config("vesc-wheel-table", {"imu.port": "imu", "vesc.ports": ports})
    with pytest.raises(UsageError, match=words):
        SerialRig(config, shadow=False)

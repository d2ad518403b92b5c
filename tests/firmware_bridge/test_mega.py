"""The Mega's image under simavr, judged at its pins and by its own time."""

import math

import pytest
from avr import Avr, duties
from board_client import (
    ACCEL,
    BAD_COMMAND,
    DRIVING,
    EMERGENCY_STOP,
    GYRO,
    HELLO,
    IDLE,
    POLL,
    RESTARTED,
    STOP,
    TIMED_OUT,
    WHEEL_SPEED,
    BoardClient,
    frame,
)
from support import rotation

from flightsw.config.loader import load_config
from flightsw.parts.channel import Channel
from flightsw.vehicle import Vehicle

pytestmark = pytest.mark.long

# As in the first release, so that a rig wired for that one needs no change.
PWM_PINS, DIRECTION_PINS, ENABLE_PIN, PULSES_PER_TURN = (6, 7, 8, 11), (22, 23, 24, 25), 41, 24
VALVE_PINS, ESC_PINS, SERVO_PINS = range(26, 38), (2, 3, 5, 6), (7, 8, 44, 45)
WHEEL_OUTPUTS = (*PWM_PINS, *DIRECTION_PINS, ENABLE_PIN)
RIGS = {
    "wheels": ("mega-wheel-table", {}),
    "thrusters": ("thruster-table", {"firmware.chip": "mpu6050", "estimator.attitude": "filter"}),
    "fans": ("ducted-fan-rig", {"firmware.chip": "mpu6050", "estimator.attitude": "filter"}),
    "voltages": ("balancing-cube", {}),
    "speeds and coils": (
        "cubesat-cage",
        {
            "wheels.drive": "speed",
            "wheels.max_speed_rpm": 3000,
            "firmware.wheels.full_speed_rpm": 4000,
            "magnetorquers.max_dipole_a_m2": 1.2,
            "firmware.magnetorquers.full_dipole_a_m2": 2,
        },
    ),
    "quadrotor": ("quadrotor-stand", {}),
    "edited": (
        "mega-wheel-table",
        {
            "firmware.wheels.duty_range": [0.1, 0.9],
            "firmware.wheels.full_torque_n_m": [0.2, 0.1, 0.1, 0.1],
            "firmware.wheels.pins": [[46, 22], [12, 23], [8, 24], [11, "A7"]],
            "firmware.wheels.tachometer_pins": [[19, 30], ["A9", 31], [50, 32], [2, 33]],
        },
    ),
}


@pytest.fixture
def start(builds):
    """Powers up a Mega, and returns it and a host that has said hello."""
    megas = []

    def power_up(rig="wheels", bootloader=None):
        code = bootloader and builds.bootloader(bootloader)
        image = builds.image(RIGS[rig][0], "mega", RIGS[rig][1])
        megas.append(mega := Avr(builds.emulator(), image, code))
        mega.run(0.95 if bootloader else 0.1)
        host = BoardClient(mega)
        host.hello()
        return mega, host

    yield power_up
    for mega in megas:
        mega.close()


def widths_us(mega, pins):
    mega.run(0.045)
    assert all(mega.time_s - mega.pin(pin).changed_s < 0.02 for pin in pins)
    assert [mega.pin(pin).period_s for pin in pins] == pytest.approx([0.02] * len(pins), rel=1e-3)
    return [1e6 * mega.pin(pin).width_s for pin in pins]


def drive_wheels(mega, host, timeout_ms=2000):
    """Returns when the command was sent."""
    host.arm(timeout_ms=timeout_ms)
    sent_s = mega.time_s
    host.command(0.1, -0.1, 0.05, -0.05)
    assert duties(mega, PWM_PINS) == pytest.approx([1, 1, 0.5, 0.5], abs=2e-3)
    return sent_s


def went_low_s(mega, pins=WHEEL_OUTPUTS):
    """Waits, checks that the pins are held low, and returns when the last of them moved."""
    mega.run(0.2)
    records = [mega.pin(pin) for pin in pins]
    assert all(record.is_driven and not record.is_high for record in records)
    return max(record.changed_s for record in records)


@pytest.mark.parametrize(
    ("rig", "config"),
    [
        ("wheels", "wheel-table"),
        ("thrusters", "thruster-table"),
        ("fans", "ducted-fan-rig"),
        ("quadrotor", "quadrotor-stand"),
    ],
)
def test_each_rig_has_the_channels_of_its_configuration(start, rig, config):
    channels = [Channel(*row) for row in start(rig)[1].channels]
    assert Vehicle(load_config(config)).mismatch(channels) == ""


@pytest.mark.parametrize(
    ("rig", "outputs"),
    [("wheels", WHEEL_OUTPUTS), ("thrusters", VALVE_PINS), ("fans", (11, 22, ENABLE_PIN))],
)
def test_outputs_are_low_from_reset_until_armed(start, rig, outputs):
    mega, host = start(rig)
    host.command(*[0.1] * len(host.channels))
    assert went_low_s(mega, outputs) == 0


def test_torque_sets_duty_and_direction(start):
    mega, host = start()
    host.arm()
    host.command(0.025, -0.075, 7, 0)
    assert duties(mega, PWM_PINS) == pytest.approx([0.25, 0.75, 1, 0], abs=1e-3)
    assert duties(mega, (*DIRECTION_PINS, ENABLE_PIN)) == pytest.approx([0, 1, 0, 0, 1], abs=1e-3)
    assert mega.pin(PWM_PINS[0]).period_s == pytest.approx(1 / 4000, rel=2e-3)


@pytest.mark.parametrize("why", ["stop", "hello", "nan"])
def test_pins_go_safe_before_the_answer_is_in(start, why):
    mega, host = start()
    drive_wheels(mega, host)
    if why == "nan":
        assert host.command(0.1, 0.1, 0.1, math.nan).status == BAD_COMMAND
    else:
        host.ask(STOP) if why == "stop" else host.ask(HELLO, b"\1")
    answered_s = mega.time_s
    assert went_low_s(mega) < answered_s


def test_pins_go_safe_on_time_out(start):
    mega, host = start()
    sent_s = drive_wheels(mega, host, timeout_ms=100)
    assert 0.1 < went_low_s(mega) - sent_s < 0.103
    assert host.ask(POLL).status == TIMED_OUT


def test_a_host_cannot_ask_for_an_endless_time_out(start):
    mega, host = start()
    sent_s = drive_wheels(mega, host, timeout_ms=65_535)
    mega.run(2)
    assert 2 < went_low_s(mega) - sent_s < 2.003


def test_an_open_stop_circuit_stops_and_closing_it_starts_nothing(start):
    mega, host = start()
    drive_wheels(mega, host)
    opened_s = mega.time_s
    mega.open_stop_circuit(True)
    assert went_low_s(mega) - opened_s < 2e-3
    assert host.arm(2)[1:3] == (EMERGENCY_STOP, 2)
    mega.open_stop_circuit(False)
    assert host.arm(2).status == host.command(0.1).status == EMERGENCY_STOP
    assert went_low_s(mega) - opened_s < 2e-3
    assert host.arm(3).status == DRIVING


def test_an_open_stop_circuit_shows_while_idle(start):
    mega, host = start()
    mega.open_stop_circuit(True)
    assert host.ask(POLL).status == EMERGENCY_STOP
    mega.open_stop_circuit(False)
    assert host.ask(POLL).status == IDLE


@pytest.mark.parametrize("phase_s", [0, 1e-3, 2e-3, 3e-3])
def test_a_hung_bus_holds_up_neither_the_time_out_nor_the_stop(start, phase_s):
    mega, host = start()
    mega.run(phase_s)
    sent_s = drive_wheels(mega, host, timeout_ms=100)
    mega.hang_bus(True)
    assert 0.1 < went_low_s(mega) - sent_s < 0.106
    assert host.ask(POLL).status == TIMED_OUT  # and not restarted by the watchdog
    host.hello()
    drive_wheels(mega, host)
    opened_s = mega.time_s
    mega.open_stop_circuit(True)
    assert went_low_s(mega) - opened_s < 5e-3


@pytest.mark.parametrize("bootloader", ["current", "2011"])
def test_the_watchdog_ends_a_crash_with_no_reset_and_the_host_is_told(start, bootloader):
    mega, host = start(bootloader=bootloader)
    for _ in range(2):  # it is ready for the next one too
        host.hello()
        drive_wheels(mega, host)
        crashed_s, resets = mega.time_s, mega.resets
        mega.crash()
        while mega.time_s < crashed_s + 0.1:  # the host's packets would hold a bootloader
            mega.write(frame(POLL, 0))
            mega.run(1e-3)
            assert all(mega.pin(pin).is_driven for pin in WHEEL_OUTPUTS)
        assert 0.02 < went_low_s(mega) - crashed_s < 0.035
        assert mega.resets == resets
        mega.read()
        assert host.arm(2).status == RESTARTED
        assert host.poll_for(0.02)[-1].status == RESTARTED
        assert any(answer.fresh & GYRO for answer in host.poll_for(0.02))


@pytest.mark.parametrize("bootloader", ["current", "2011"])
def test_a_crash_with_interrupts_off_ends_in_a_reset(start, bootloader):
    mega, host = start(bootloader=bootloader)
    drive_wheels(mega, host)
    resets = mega.resets
    mega.crash(with_interrupts=False)
    mega.run(0.066)
    assert not any(mega.pin(pin).is_high for pin in WHEEL_OUTPUTS)
    mega.run(0.1)
    assert not any(mega.pin(pin).is_high for pin in WHEEL_OUTPUTS)
    # This is what the interrupt spares every other crash: the older image resets for ever.
    assert mega.resets - resets == 1 if bootloader == "current" else mega.resets - resets > 5


def test_a_restart_in_mid_pulse_gives_no_esc_a_longer_one(start):
    mega, host = start("fans")
    host.arm()
    host.command(0, *[50] * 4)
    mega.run(0.04)
    mega.run((mega.pin(ESC_PINS[0]).changed_s + 0.0065 - mega.time_s) % 0.02)
    mega.crash()
    while mega.pin(ENABLE_PIN).is_high:
        mega.run(1e-4)
    assert mega.pin(ESC_PINS[0]).is_high
    mega.run(0.0015)
    for _ in range(50):
        high_s = mega.pin(ESC_PINS[0]).high_s
        mega.run(0.005)
        assert mega.pin(ESC_PINS[0]).high_s - high_s < 1.01e-3


def test_a_reading_is_sent_once(start):
    answers = start()[1].poll_for(0.2)
    assert len(answers) > 120
    assert 40 <= sum(bool(answer.fresh & GYRO) for answer in answers) <= 52
    assert 19 <= sum(bool(answer.fresh & WHEEL_SPEED) for answer in answers) <= 22


@pytest.mark.parametrize("fault", ["hung", "restarted"])
def test_a_failed_imu_leaves_the_mask_until_it_is_set_up_again(start, fault):
    mega, host = start()
    mega.move_imu(accel_m_s2=(0, 0, 9), gyro_rad_s=(1, 0, 0))
    mega.hang_bus(True) if fault == "hung" else mega.restart_imu()
    mega.run(0.02)
    assert not any(answer.fresh & (GYRO | ACCEL) for answer in host.poll_for(0.03))
    mega.hang_bus(False)
    mega.run(0.12)
    assert host.ask(POLL).values[:6] == pytest.approx((1, 0, 0, 0, 0, -9), abs=1e-3)


@pytest.mark.parametrize("speeds_rad_s", [(540, -530, 520, -510), (2, -5, 60, 0)])
def test_tachometers_give_signed_speeds_and_fall_to_rest(start, speeds_rad_s):
    mega, host = start()
    for i, speed_rad_s in enumerate(speeds_rad_s):
        mega.spin(i, speed_rad_s / math.tau * PULSES_PER_TURN)
    mega.run(0.4)
    for answer in host.poll_for(0.1):
        if answer.fresh & WHEEL_SPEED:
            assert answer.values[-4:] == pytest.approx(speeds_rad_s, rel=5e-3)
    for i in range(4):
        mega.spin(i, 0)
    mega.run(0.6)
    assert host.ask(POLL).values[-4:] == pytest.approx([0] * 4, abs=0.5)


@pytest.mark.parametrize(
    ("rig", "drive", "command", "duty", "at_limit"),
    [
        ("voltages", "voltage", -0.4, 0.4, 1),
        ("speeds and coils", "speed", -1000 * math.tau / 60, 0.25, 0.75),
    ],
)
def test_a_duty_and_a_speed_reach_the_pins_and_a_host_with_torques_is_refused(
    start, rig, drive, command, duty, at_limit
):
    mega, host = start(rig)
    channels = [Channel(*row) for row in host.channels]
    assert f"drives wheel1 by {drive}" in Vehicle(load_config("wheel-table")).mismatch(channels)
    host.arm()
    host.command(command)
    assert duties(mega, (6, 22)) == pytest.approx([duty, 1], abs=1e-3)
    host.command(1000, 1000)
    mega.spin(0, 3600 / 60 * PULSES_PER_TURN)
    mega.run(0.1)
    assert duties(mega, (6, 7)) == pytest.approx([0, at_limit], abs=1e-3)


def test_settings_move_pins_and_rescale_duty(start):
    mega, host = start("edited")
    assert duties(mega, (46, 12, ENABLE_PIN)) == pytest.approx([0.1, 0.1, 0], abs=1e-3)
    for i in range(4):
        mega.spin(i, 240 * (i + 1))
    host.arm()
    host.command(1, 1)
    assert duties(mega, (46, 12)) == pytest.approx([0.5, 0.9], abs=1e-3)
    mega.run(0.05)
    assert host.ask(POLL).values[-4:] == pytest.approx(
        [10 * math.tau * n for n in (1, 2, 3, 4)], rel=5e-3
    )


def test_the_board_times_each_valve_pulse(start):
    mega, host = start("thrusters")
    pulses_s = [0.003 + 0.008 * i for i in range(11)]
    host.arm()
    host.command(*pulses_s, 60)
    host.command()  # zeros leave the pulses to run
    went_low_s(mega, VALVE_PINS)
    assert [mega.pin(pin).rises for pin in VALVE_PINS] == [1] * 12
    widths_s = [mega.pin(pin).width_s for pin in VALVE_PINS]
    assert widths_s == pytest.approx([*pulses_s, 0.1], abs=1e-3)


def test_a_new_pulse_replaces_the_last_and_a_stop_cuts_it_short(start):
    mega, host = start("thrusters")
    host.arm()
    host.command(0.1, 0.1)
    sent_s = mega.time_s
    host.command(0.01)
    mega.run(0.03)
    assert 0.01 < mega.pin(VALVE_PINS[0]).changed_s - sent_s < 0.013
    assert mega.pin(VALVE_PINS[1]).is_high
    opened_s = mega.time_s
    mega.open_stop_circuit(True)
    assert went_low_s(mega, VALVE_PINS) - opened_s < 2e-3


def test_fans_are_off_and_vanes_centred_from_their_first_pulse(start):
    mega, _ = start("fans")
    for pin, width_s in [(pin, 1e-3) for pin in ESC_PINS] + [(pin, 1.5e-3) for pin in SERVO_PINS]:
        record = mega.pin(pin)
        whole_pulses = record.rises - record.is_high
        high_s = record.high_s - (mega.time_s - record.changed_s if record.is_high else 0)
        assert whole_pulses >= 3
        assert high_s == pytest.approx(whole_pulses * width_s, abs=1e-5)


def test_the_fan_rig_follows_commands_and_goes_safe(start):
    mega, host = start("fans")
    host.arm(timeout_ms=100)
    host.command(-0.15, 12.5, 32, 99, -1, math.radians(10), math.radians(-20), 3, 0)
    assert duties(mega, (11, 22)) == pytest.approx([0.25, 1], abs=1e-3)
    wanted_us = [1500, 1800, 2000, 1000, 1600, 1300, 1800, 1500]
    assert widths_us(mega, ESC_PINS + SERVO_PINS) == pytest.approx(wanted_us, abs=1)
    went_low_s(mega, (11, 22, ENABLE_PIN))
    assert widths_us(mega, ESC_PINS + SERVO_PINS) == pytest.approx([1000] * 4 + [1500] * 4, abs=1)


def test_the_flywheel_gets_no_torque_past_its_speed_limit(start):
    mega, host = start("fans")
    host.arm()
    host.command(0.3)
    for rpm, duty in [(31_800, 0.5), (32_200, 0)]:
        mega.spin(0, rpm / 60 * 2)
        mega.run(0.03)
        assert duties(mega, [11]) == pytest.approx([duty], abs=1e-3)


def test_a_coils_dipole_sets_duty_and_direction_within_its_limit(start):
    mega, host = start("speeds and coils")
    assert host.channels[3] == pytest.approx((7, -1.2, 1.2, math.inf))
    host.arm()
    for dipole_a_m2, expected in [(0.5, [0.25, 0]), (-9, [0.6, 1])]:
        host.command(0, 0, 0, dipole_a_m2)
        assert duties(mega, (11, 25)) == pytest.approx(expected, abs=1e-3)
    host.ask(STOP)
    went_low_s(mega, (11, 25))


def test_the_gimbals_encoders_give_the_attitude(start):
    mega, host = start("quadrotor")
    counts = {(53, 52): 300, (51, 50): -170, (19, 18): 90}  # yaw, pitch and roll
    for edge in range(1, 301):
        for pins, count in counts.items():
            phase = int(math.copysign(min(edge, abs(count)), count)) % 4  # from both high
            for pin, level in zip(pins, [(1, 1), (0, 1), (0, 0), (1, 0)][phase], strict=True):
                mega.hold(pin, level)
        mega.run(1e-4)
    mega.run(0.01)
    answer = host.ask(POLL)
    assert answer.fresh & 1
    angles = rotation(answer.values[:4]).as_euler("ZYX") * 8192 / math.tau
    assert angles == pytest.approx(list(counts.values()), abs=0.01)


def test_a_measured_thrust_curve_and_the_idle_reach_the_escs(start):
    mega, host = start("quadrotor")
    curve = [[1200, 0.4], [1500, 3.0], [1950, 8.0]]
    config = load_config("quadrotor-stand", {"fans.thrust_table": curve})
    channels = Vehicle(config).channels
    escs, thrusts_n = config.bridge.escs(channels), [0.4, 3.0, 8.0, channels[3].least]
    host.arm()
    host.command(*[8 * escs[i].to_board(thrust_n) for i, thrust_n in enumerate(thrusts_n)])
    assert widths_us(mega, ESC_PINS) == pytest.approx([1200, 1500, 1950, 1040], abs=1)

"""The Uno's image under simavr: each kind of output and tachometer, its stack, and a cube."""

import math
import random
import struct
from contextlib import ExitStack, closing

import numpy as np
import pytest
from avr import Avr, duties
from avr_cable import Cable
from avr_rig import AvrRig
from board_client import (
    COMMAND,
    DESCRIBE,
    DRIVING,
    HELLO,
    POLL,
    STOP,
    TIMED_OUT,
    WHEEL_SPEED,
    BoardClient,
    frame,
)
from slow_time import SlowTime
from support import cli, rotation

from flightsw.config.loader import load_config
from flightsw.errors import UsageError

pytestmark = pytest.mark.long

NIDEC = {"firmware.wheels.output": "inverted-pwm", "firmware.wheels.pulses_per_turn": 100}
ESCON = {
    "wheels.drive": "current",
    "wheels.max_torque_n_m": 0.1,
    "firmware.wheels.output": "centred-duty",
    "firmware.wheels.tachometer": "voltage",
    "firmware.wheels.one_volt_rpm": 2000,
}
ONE_LINE = {"firmware.wheels.tachometer": "pulse"}
# The rig, its settings, and its full command.
OUTPUTS = {
    "direction-pwm": ("one-wheel-turntable", ONE_LINE, 1),
    "two-pwm": ("balancing-cube", {"firmware.wheels.output": "two-pwm", **ONE_LINE}, 1),
    "inverted-pwm": ("balancing-cube", NIDEC, 1),
    "centred-duty": ("balancing-cube", ESCON, 0.1),
    "two-way-esc": ("wheel-pendulum", {"firmware.wheels.output": "two-way-esc"}, 1),
    "valve": ("thruster-table", {"firmware.thrusters.opens_on": "low"}, 0.1),
}


@pytest.fixture
def power_up(builds):
    with ExitStack() as stack:

        def start(rig, settings, board="uno", bootloader=None, **options):
            image, code = (
                builds.image(rig, board, settings),
                bootloader and builds.bootloader(bootloader),
            )
            avr = stack.enter_context(closing(Avr(builds.emulator(), image, code, **options)))
            for name in (name for name in image.wiring if name.endswith("speed")):
                avr.set_volts(name, 2)  # at rest
            return avr

        yield start


def greet(board):
    host = BoardClient(board)
    host.hello(session=5)
    host.ask(POLL)
    return host


def drives(board, output, seconds=0.042):
    """What each driver makes of its pins, from −1 to 1, as its maker's manual has it.

    No driver here is taken to have an enable input, but for the ESCON, which must.
    """
    names = [name for name, row in board.image.wiring.items() if row.safe]
    if output == "two-way-esc":
        rises = board.pin("wheel1").rises
        board.run(seconds)
        return [(board.pin("wheel1").width_s - 1.5e-3) / 5e-4 * (board.pin("wheel1").rises > rises)]
    share = dict(zip(names, duties(board, names, seconds), strict=True))
    if output == "valve":
        return [1 - share[name] for name in names if name != "enable"]
    wheels = sorted({name.split()[0] for name in names} - {"enable"})
    if output == "two-pwm":
        return [share[f"{w} IN1"] - share[f"{w} IN2"] for w in wheels]
    if output == "centred-duty":
        return [(share["enable"] > 0) * (share[f"{w} PWM"] - 0.5) / 0.4 for w in wheels]
    sizes = [
        1 - share[f"{w} PWM"] if output == "inverted-pwm" else share[f"{w} PWM"] for w in wheels
    ]
    return [size * (1 - 2 * share[f"{w} direction"]) for size, w in zip(sizes, wheels, strict=True)]


def is_at_rest(board, output, seconds=0.042):
    enabled_s = board.pin("enable").high_s
    most = 2e-3 if output == "two-way-esc" else 1e-9
    return max(map(abs, drives(board, output, seconds))) < most and board.pin(
        "enable"
    ).high_s == pytest.approx(enabled_s)


@pytest.mark.parametrize(
    ("output", "kind"), [*((output, "uno") for output in OUTPUTS), ("inverted-pwm", "arduino")]
)
def test_no_kind_of_output_drives_in_reset_bootloader_time_out_or_stop(power_up, output, kind):
    rig, settings, full = OUTPUTS[output]
    settings = (
        settings | {"wheels.tachometer": False, "bridge.baud": 250_000}
        if kind != "uno"
        else settings
    )
    board = power_up(rig, settings, kind, "optiboot" if kind == "uno" else "current")

    def drive(host, arming, timeout_ms=2000):
        host.arm(arming, timeout_ms)
        assert host.command(*[full] * len(host.channels)).status == DRIVING
        assert min(drives(board, output)) > 0.97

    assert is_at_rest(board, output, 0.3) and not board.pin("enable").is_driven  # the bootloader
    assert is_at_rest(board, output, 1.3) and board.pin("enable").is_driven
    drive(host := greet(board), 1, timeout_ms=60)
    board.run(0.04)
    assert is_at_rest(board, output) and host.ask(POLL).status == TIMED_OUT
    drive(host, 2)
    board.open_stop_circuit(True)
    board.run(0.022 if output == "two-way-esc" else 0.005)
    assert is_at_rest(board, output)
    board.open_stop_circuit(False)
    drive(host, 3)
    board.reset()
    board.run(1e-4)
    assert is_at_rest(board, output, 1.6)
    drive(greet(board), 1)
    board.crash()
    board.run(0.11)
    assert is_at_rest(board, output)


@pytest.mark.parametrize("output", [output for output in OUTPUTS if output != "valve"])
def test_each_kind_of_output_follows_its_command(power_up, output):
    rig, settings, full = OUTPUTS[output]
    board = power_up(rig, settings)
    board.run(0.1)
    (host := greet(board)).arm()
    for share in (0.3, -0.7, 0, -1):
        host.command(*[share * full] * len(host.channels))
        assert drives(board, output, 0.1) == pytest.approx([share] * len(host.channels), abs=0.012)


def test_two_pwms_brake_at_zero_volts_and_coast_when_stopped(power_up):
    board = power_up(*OUTPUTS["two-pwm"][:2])
    board.run(0.1)
    host, pins = greet(board), ("wheel1 IN1", "wheel1 IN2")
    assert duties(board, pins) == [0, 0]
    host.arm()
    assert duties(board, pins) == pytest.approx([1, 1], abs=1e-3)


def test_the_plain_arduino_port_times_pulses_and_names_a_pin_that_cannot_serve(power_up):
    board = power_up("single-duct", {"bridge.baud": 250_000}, "arduino")
    board.run(0.1)
    (host := greet(board)).arm()
    host.command(0.25 * host.channels[0][2], *np.radians([10, -10, 0, 5]))
    board.run(0.05)
    widths_us = [
        1e6 * board.pin(name).width_s for name in ("fan1", "vane1", "vane2", "vane3", "vane4")
    ]
    assert widths_us == pytest.approx([1500, 1600, 1400, 1500, 1550], abs=40)
    board = power_up(
        "balancing-cube", {"bridge.baud": 250_000}, "arduino"
    )  # a Mega's 14 has no interrupt
    with closing(Cable(board)) as cable, pytest.raises(UsageError, match="cannot use pin 14"):
        SlowTime(cable.run_until).fly(
            "balancing-cube", {"bridge.port": cable.path, "bridge.baud": 250_000}
        )
    assert not board.pin("enable").is_driven


def speeds_rad_s(host, seconds):
    return [a.values[-3:] for a in host.poll_for(seconds) if a.fresh & WHEEL_SPEED]


def test_three_fine_encoders_are_counted_at_their_speed_limits(power_up):
    board, wanted = power_up("balancing-cube", NIDEC), [360, -350, 340]
    for i, speed_rad_s in enumerate(wanted):
        board.spin(i, speed_rad_s / math.tau * 100)
    board.run(0.1)
    (host := greet(board)).arm()
    host.command(0.5, -0.5, 0.5)
    assert np.array(speeds_rad_s(host, 0.5)) / wanted == pytest.approx(1, abs=5e-3)


def test_a_voltage_gives_a_signed_speed(power_up):
    board = power_up("balancing-cube", ESCON)
    for i, volts in enumerate([2, 3.5, 0.4]):
        board.set_volts(f"wheel{i + 1} speed", volts)
    board.run(0.1)
    rpm = np.array(speeds_rad_s(greet(board), 0.03)[-1]) * 60 / math.tau
    assert rpm == pytest.approx([0, 3000, -3200], abs=12)


@pytest.mark.parametrize("output", ["inverted-pwm", "valve"])
def test_the_worst_traffic_leaves_200_bytes_of_stack(power_up, output):
    """One rig has the most interrupts. The other has the most channels, and the longest read."""
    rig, settings, full = OUTPUTS[output]
    board, chance = power_up(rig, settings), random.Random(1)
    board.move_imu((1, 2, 9), (1, 2, 3), q=(0.5, 0.5, 0.5, 0.5))
    board.run(1.4 if output == "valve" else 0.1)
    for i in range(3 * (output != "valve")):
        board.spin(i, 5800 + 37 * i)
    host = greet(board)
    command = struct.pack(f"<{len(host.channels)}f", *[0.4 * full] * len(host.channels))
    for _ in range(40):
        board.write(frame(STOP, 0))
        host.receive()
        host.hello(session=chance.randrange(1, 99))
        host.ask(POLL)
        host.arm()
        flood = [
            host.packet(*chance.choice([(COMMAND, command), (POLL,), (DESCRIBE, bytes(2))]))
            for _ in range(20)
        ]
        flood += [
            frame(HELLO, 1, b"\1"),
            frame(COMMAND, 1, chance.randbytes(500)),
            chance.randbytes(300),
        ]
        board.write(b"".join(chance.sample(flood, len(flood))))
        board.run(0.05)
        board.write(b"\0")  # in case the last packet's end was dropped
        while board.run(0.02) or board.read():
            pass
    assert board.resets == 0 and board.free_stack_bytes >= 200


def test_a_slow_line_never_holds_up_the_time_out(power_up):
    settings = {
        "bridge.baud": 9600,
        "loop.rate_hz": 10,
        "firmware.uart": 2,
        "thrusters.frame_s": 0.2,
    }
    board = power_up("wheel-thruster-table", settings, "mega", uart=2)
    board.run(0.1)
    host = greet(board)  # whose IDENTITY takes 250 ms
    host.arm(timeout_ms=300)
    armed_s = board.pin("enable").changed_s
    board.write(b"".join(host.packet(POLL) for _ in range(50)))
    board.run(0.4)
    assert board.pin("enable").changed_s - armed_s == pytest.approx(0.3, abs=0.004)


def fly(builds, rig, board, settings, bootloader, **truth):
    """Returns the result, and the true attitude and wheel speeds at each tick."""
    config, track = load_config(rig, settings | truth), []
    image, is_inverted = builds.image(rig, board, settings), NIDEC.items() <= settings.items()
    with closing(
        AvrRig(builds, image, config, builds.bootloader(bootloader), is_inverted)
    ) as table:
        body = table.plant.body
        with closing(Cable(table)) as cable:
            result = SlowTime(cable.run_until).fly(
                rig,
                settings | truth | {"bridge.port": cable.path},
                lambda _: track.append((body.q, [rotor.speed_rad_s for rotor in body.rotors])),
            )
        assert not table.pin("enable").is_high and table.free_stack_bytes >= 200
    assert (result.outcome, result.stop_confirmed) == ("completed", True), result.reason
    assert not result.failed_parts
    return result, *map(np.array, zip(*track, strict=True))


def test_an_uno_behind_optiboot_balances_the_cube_on_inverted_pwm(builds):
    result, q, speeds = fly(
        builds, "balancing-cube", "uno", NIDEC, "optiboot", **{"loop.duration_s": 7}
    )
    tilts_deg = np.degrees(np.arccos(rotation(q).apply([0, 0, 1])[:, 2]))
    assert tilts_deg[0] > 2.9 and tilts_deg[-400:].max() < 1
    assert abs(speeds[-400:]).max() < 100
    assert "identical" in cli("replay", result.log_path).stdout


def test_a_nano_with_its_old_bootloader_turns_the_table_on_one_pulse_line(builds):
    there_and_back = [
        {"time_s": 1.5, "euler_deg": [0, 0, 40]},
        {"time_s": 3, "euler_deg": [0, 0, -30]},
    ]
    plan = {"loop.duration_s": 7, "target.schedule": there_and_back}
    result, q, speeds = fly(builds, "one-wheel-turntable", "nano", ONE_LINE, "old-nano", **plan)
    assert rotation(q[-1]).as_euler("xyz", degrees=True)[2] == pytest.approx(-30, abs=0.5)
    assert speeds.min() < -40 and speeds.max() > 40
    assert abs(result.log["sample"]["wheel_speed"].ravel() - speeds.ravel()).max() < 8

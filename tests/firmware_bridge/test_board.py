"""What any board must do, whatever the host does: the virtual one, the C core, and the Mega."""

import math
import struct
import time

import pytest
from avr_rig import AvrRig
from board_client import (
    ARM,
    BAD_COMMAND,
    COMMAND,
    DESCRIBE,
    DRIVING,
    HELLO,
    IDLE,
    POLL,
    RESTARTED,
    STOP,
    STOPPED,
    TIMED_OUT,
    WHEEL_SPEED,
    BoardClient,
    crc,
    frame,
)

from flightsw.config.loader import load_config

IN_C = [pytest.param(kind, marks=pytest.mark.long) for kind in ("native", "mega")]


@pytest.fixture(params=["virtual", *IN_C])
def connect(request, plant, spawn, builds):
    """Starts a board that has wheel-table's wheels."""
    clients, programs = [], []

    def start(wheel_speed_rad_s=0):
        key = "sim.initial.wheel_speed_rad_s"
        if request.param == "virtual":
            port = plant("board", "wheel-table", "--set", f"{key}={wheel_speed_rad_s}")[1]
        elif request.param == "native":
            programs.append(spawn(builds.native_board(), wheel_speed_rad_s))
            port = programs[-1].stdout.readline().strip()
        else:
            port = AvrRig(
                builds, builds.image(), load_config("wheel-table", {key: wheel_speed_rad_s})
            )
            port.run(0.01)
        clients.append(BoardClient(port))
        return clients[-1]

    yield start
    for program in programs:
        assert program.poll() is None, program.stderr.read()  # a sanitizer's report
    for client in clients:
        client.port.close()


@pytest.fixture
def fresh_board(connect):
    return connect()


@pytest.fixture
def board(fresh_board):
    fresh_board.hello()
    return fresh_board


def wheel_speeds(answers):
    """Pairs of the board's time in seconds, and the four speeds."""
    return [(a.clock_us / 1e6, a.values[-4:]) for a in answers if a.fresh & WHEEL_SPEED]


def test_the_crc_is_ccitt_false():
    assert crc(b"123456789") == 0x29B1


def test_hello_gives_identity_and_channels(fresh_board):
    version, sensors, count, max_timeout_ms, name = fresh_board.hello()
    assert (version, count) == (1, len(fresh_board.channels))
    assert sensors & 0b10010 == 0b10010
    assert max_timeout_ms >= 100
    assert name.strip(b"\0")
    assert fresh_board.channels[0] == pytest.approx((1, -0.1, 0.1, 523.6), rel=1e-4)


def test_nothing_arms_before_hello(fresh_board):
    assert fresh_board.arm().status == RESTARTED
    assert fresh_board.ask(HELLO, b"\2")[0] == 1
    assert fresh_board.arm().status == RESTARTED


def test_arm_command_stop(board):
    assert board.command(0.05).status == IDLE
    assert board.arm(0).status == IDLE
    assert board.ask(ARM, b"\1\0\xff").status == IDLE
    assert board.arm()[1:3] == (DRIVING, 1)
    assert board.command(0.05).status == DRIVING
    assert board.ask(STOP).status == STOPPED
    assert board.arm(1).status == STOPPED
    assert board.arm(2).status == DRIVING
    board.hello()
    assert board.ask(POLL)[1:3] == (IDLE, 0)


def test_only_commands_hold_off_the_time_out_and_nothing_re_arms(board):
    start_us = board.arm(timeout_ms=100).clock_us
    while (telemetry := board.ask(POLL)).status == DRIVING:
        assert telemetry.clock_us - start_us < 102_000
    assert telemetry.status == TIMED_OUT
    assert telemetry.clock_us - start_us > 98_000
    assert board.command(0.05).status == TIMED_OUT
    assert board.arm(1).status == TIMED_OUT


@pytest.mark.parametrize("value", [math.nan, -math.inf])
def test_a_command_that_is_not_finite_stops_the_board(board, value):
    board.arm()
    assert board.command(0, value).status == BAD_COMMAND


def test_a_command_of_the_wrong_length_stops_the_board(board):
    board.arm()
    assert board.ask(COMMAND, bytes(5)).status == BAD_COMMAND
    board.arm(2)
    assert board.ask(COMMAND, b"\1" * 500).status == BAD_COMMAND  # in full COBS blocks


def test_old_damaged_and_unknown_packets_are_ignored(board):
    board.arm()
    bad = struct.pack("<f", math.nan) * len(board.channels)
    damaged = bytearray(frame(COMMAND, board.sequence + 1, bad))
    damaged[6] ^= 1
    board.port.write(
        frame(COMMAND, board.sequence, bad) + damaged + frame(0x55, board.sequence + 1)
    )
    board.port.write(b"\x01" * 700)
    board.port.write(frame(COMMAND, board.sequence + 1, bytes(507)))  # a byte too long
    assert board.ask(POLL).status == DRIVING


def test_stop_is_obeyed_whatever_its_number(board):
    board.arm()
    board.sequence = 60_000
    assert board.ask(STOP).status == STOPPED


def test_sequence_numbers_may_wrap(fresh_board):
    fresh_board.sequence = 65_533
    fresh_board.hello()
    fresh_board.arm()
    assert [fresh_board.command().status for _ in range(3)] == [DRIVING] * 3


def test_a_session_is_begun_once_so_that_its_packets_cannot_be_played_again(fresh_board):
    board = fresh_board
    assert board.hello(session=77)[0] == 2
    board.ask(POLL)
    assert board.arm().status == DRIVING
    board.ask(STOP)
    assert board.hello(session=77)[0] == 2
    assert board.arm().status == STOPPED


def test_only_the_host_that_said_hello_is_obeyed_but_anyone_may_stop(fresh_board):
    board = fresh_board
    board.hello(session=77)
    clock_us, ahead = board.ask(POLL).clock_us, board.sequence + 1
    stranger, arming = struct.pack("<II", 78, clock_us + 10**7), struct.pack("<HH", 9, 2000)
    for kind, head in [(0, b""), (0x10, stranger), (0x10, bytes(4) + stranger[4:])]:
        board.port.write(frame(ARM + kind, ahead, head + arming))
    assert [board.receive()[2][4:] for _ in range(2)] == [bytes([RESTARTED, 0, 0, 0])] * 2
    assert board.ask(POLL)[1:3] == (IDLE, 0)
    assert board.arm().status == DRIVING
    ahead, bad = board.sequence + 1, struct.pack("<f", math.nan) * len(board.channels)
    hellos = frame(HELLO, ahead, b"\1") + frame(HELLO, ahead, struct.pack("<BI", 2, 78))
    board.port.write(
        hellos + frame(COMMAND, ahead, bad) + frame(COMMAND + 0x10, ahead, stranger + bad)
    )
    assert board.command()[1:3] == (DRIVING, 1)
    board.port.write(frame(STOP, 0))
    board.receive()
    assert board.ask(POLL).status == STOPPED
    board.port.write(frame(HELLO, 5, struct.pack("<BI", 2, 78)))  # now that nothing is driven
    board.receive()
    assert board.arm(2).status == RESTARTED


def test_a_packet_past_its_deadline_is_answered_and_not_obeyed(fresh_board):
    board = fresh_board
    board.hello(session=77)
    board.ask(POLL)
    board.late_us = -1
    assert board.arm().status == IDLE
    board.late_us = 2_000_000
    start_us = board.arm(timeout_ms=100).clock_us
    board.late_us = -1
    while (telemetry := board.command(math.nan)).status == DRIVING:
        assert telemetry.clock_us - start_us < 103_000
    assert telemetry.status == TIMED_OUT


def test_a_description_ends_where_it_says(fresh_board):
    fresh_board.hello(session=77)
    size = struct.unpack_from("<H", fresh_board.ask(DESCRIBE, bytes(2)), 3)[0]
    pages = [fresh_board.ask(DESCRIBE, struct.pack("<H", at)) for at in range(0, size + 41, 40)]
    assert sum(len(page) - 7 for page in pages) == size


def test_torque_is_clamped_to_its_limit(connect):
    board = connect(wheel_speed_rad_s=100)
    board.hello()
    board.arm()
    board.command(50, -50, 0.05)
    board.poll_for(0.05)
    (start_s, before), *_, (end_s, after) = wheel_speeds(board.poll_for(0.4))
    torques_n_m = [1.5e-3 * (b - a) / (end_s - start_s) for a, b in zip(before, after, strict=True)]
    assert torques_n_m == pytest.approx([0.1, -0.1, 0.05, 0], abs=0.01)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_wheel_at_its_speed_limit_can_only_be_slowed(connect, sign):
    board = connect(wheel_speed_rad_s=sign * 518)
    board.hello()
    board.arm()
    board.command(sign * 0.1)  # unchecked, this would reach 538 rad/s
    fastest_rad_s = max(sign * speeds[0] for _, speeds in wheel_speeds(board.poll_for(0.3)))
    # The tachometer and the motor lag by up to 50 ms together, at 67 rad/s².
    assert 523 < fastest_rad_s < 527
    board.command(-sign * 0.1)
    assert sign * wheel_speeds(board.poll_for(0.15))[-1][1][0] < 518


def test_the_virtual_line_is_no_faster_than_its_baud_rate(plant):
    board = BoardClient(plant("board", "wheel-table", "--set", "bridge.baud=9600")[1])
    board.port.baudrate = 9600
    start_s = time.monotonic()
    board.hello()
    assert time.monotonic() - start_s > (9 + 81) * 10 / 9600

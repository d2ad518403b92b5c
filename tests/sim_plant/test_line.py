"""The simulated wire, and what a wrong baud rate does to it."""

import os
import select
from contextlib import closing

import pytest
import serial

from sim_plant.twins.line import Line, resample

TEXT = b"$VNRRG,01,VN-100T*32\r\n"
LATER_NS = 10**10


def exchange(line, host):
    """What the device and the host each hear of the other's TEXT."""
    os.write(host, TEXT)
    assert select.select([line], [], [], 5)[0]
    at_device = line.receive(0) + line.receive(LATER_NS)
    line.send(TEXT, LATER_NS)
    line.flush(2 * LATER_NS)
    assert select.select([host], [], [], 5)[0]
    return at_device, os.read(host, 4096)


@pytest.mark.parametrize(
    ("device", "host", "intact"),
    [
        (115_200, 115_200, True),
        (250_000, 250_000, True),
        (117_647, 115_200, True),  # the nearest that a 16 MHz AVR comes
        (115_200, 921_600, False),
        (115_200, 57_600, False),
        (250_000, 230_400, False),
        (128_000, 250_000, False),
    ],
)
def test_bytes_pass_only_between_like_rates(device, host, intact):
    with closing(Line(device)) as line, serial.Serial(line.path, host) as port:
        assert line.host_baud() == host
        assert [heard == TEXT for heard in exchange(line, port.fileno())] == [intact, intact]


@pytest.mark.parametrize("options", [{"baud": 115_200, "native_usb": True}, {"baud": 10**12}])
def test_a_device_with_no_uart_ignores_the_hosts_rate(options):
    with closing(Line(**options)) as line, serial.Serial(line.path, 9600) as port:
        assert exchange(line, port.fileno()) == (TEXT, TEXT)


def test_a_host_that_sets_no_rate_is_understood():
    with closing(Line(115_200)) as line:
        host = os.open(line.path, os.O_RDWR | os.O_NOCTTY)
        assert exchange(line, host) == (TEXT, TEXT)
        os.close(host)


def test_a_latency_timer_releases_bytes_in_clumps():
    with closing(Line(1_000_000, usb_latency_s=0.016)) as line:
        host = os.open(line.path, os.O_RDONLY | os.O_NOCTTY)
        line.receive(0)
        for time_ms, data in [(1, b"a"), (9, b"b"), (17, b"c")]:
            line.send(data, time_ms * 10**6)
        assert line.due_ns() == 16 * 10**6
        line.flush(31 * 10**6)
        assert (os.read(host, 9), line.due_ns()) == (b"ab", 32 * 10**6)
        os.close(host)


def test_a_device_can_change_its_rate():
    with closing(Line(9600)) as line, serial.Serial(line.path, 57_600) as port:
        line.baud = 57_600
        assert exchange(line, port.fileno()) == (TEXT, TEXT)


@pytest.mark.parametrize(
    ("sent", "ratio", "heard"),
    [
        # The first bytes by which terminal servers told the rate of a carriage return.
        (b"\r", 2, b"\xe6\x80"),
        (b"\r", 4, b"\x78"),
        (b"\xff", 8, b"\x80"),  # the start bit covers seven data bits too
        (b"\xff", 1 / 8, b""),  # too short for a start bit
    ],
)
def test_the_garbling_is_a_uarts(sent, ratio, heard):
    assert resample(sent, 9600, round(9600 * ratio))[: len(heard) or None] == heard

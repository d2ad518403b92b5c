"""Connecting to boards that reset when their port is opened, and to those that do not."""

import itertools
import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest
from avr import Avr
from avr_cable import Cable
from board_client import HELLO, frame

from firmware_bridge.drivers.bridge.handshake import find_board
from firmware_bridge.links.port import Port
from flightsw.errors import LinkError
from sim_plant.twins.bootloader import Bootloader

pytestmark = pytest.mark.long
GREETING = frame(HELLO, 1, b"\1")


def connect(path):
    """The board's name, and the seconds that it took."""
    with closing(Port(path, 1_000_000)) as port:
        start_s = time.monotonic()
        return find_board(port, lambda: GREETING)[5:21].strip(b"\0"), time.monotonic() - start_s


@pytest.fixture
def mega(request, builds):
    with closing(Avr(builds.emulator(), builds.image(), builds.bootloader(request.param))) as mega:
        yield mega


@pytest.mark.parametrize("mega", ["current", "2011"], indirect=True)
def test_hello_every_50_ms_never_gets_past_the_bootloader(mega):
    for _ in range(30):
        mega.write(GREETING)
        mega.run(0.05)
    assert not mega.read()
    mega.reset()
    mega.run(0.85)
    mega.write(GREETING)
    mega.run(0.01)
    assert b"mega-wheel-table" in mega.read()


@pytest.mark.parametrize(
    ("mega", "options"),
    [("current", {}), ("2011", {}), ("2011", {"most_resets": 1}), ("current", {"pace": 0.5})],
    indirect=["mega"],
    ids=str,
)
def test_the_host_gets_past_the_bootloader_without_waiting_it_out(mega, options):
    with closing(Cable(mega, **options)) as cable, ThreadPoolExecutor() as pool:
        host = pool.submit(connect, cable.path)
        while not host.done():
            cable.step()
    assert host.result()[0] == b"mega-wheel-table"
    assert mega.time_s < 6


def test_a_board_that_does_not_reset_is_asked_at_once(plant):
    path = plant("board", "wheel-table")[1]
    assert min(connect(path)[1] for _ in range(3)) < 0.2


def test_the_virtual_board_is_held_by_one_byte_as_the_real_one_is():
    def is_awake(at_s, byte_at_s):
        bootloader = Bootloader(905_000_000)
        bootloader.reset(0)
        bootloader.pass_on(b"\0", round(1e9 * byte_at_s))
        return bootloader.pass_on(b"x", round(1e9 * at_s)) == b"x"

    assert not is_awake(0.9, byte_at_s=0.01)
    assert is_awake(0.91, byte_at_s=0.01)  # lost while the chip was in reset
    assert not is_awake(9.4, byte_at_s=0.5)
    assert is_awake(9.6, byte_at_s=0.5)


def test_the_last_resort_is_silence_and_a_failure_says_what_was_heard(plant):
    """Each of these takes the longest time, so they run side by side."""
    # Resetting this board does not help, since the relay keeps its port open.
    held = Port(plant("board", "wheel-table", "--set", "sim.board.boot_s=0.905")[1], 1_000_000)
    (relay, _), (_, _), (chatty, _) = ptys = [os.openpty() for _ in range(3)]
    os.set_blocking(relay, False)
    time.sleep(0.3)
    held.write(b"\0")
    with ThreadPoolExecutor() as pool:
        hosts = [pool.submit(connect, os.ttyname(slave)) for _, slave in ptys]
        while not all(host.done() for host in hosts):
            with suppress(BlockingIOError):
                held.write(os.read(relay, 4096))
            os.write(relay, held.read())
            os.write(chatty, b"23.5 C\r\n")
            time.sleep(0.05)
    held.close()
    for descriptor in itertools.chain(*ptys):
        os.close(descriptor)
    name, took_s = hosts[0].result()
    assert name == b"virtual" and took_s > 9
    with pytest.raises(LinkError, match=r"no board answered .* It sent nothing"):
        hosts[1].result()
    with pytest.raises(LinkError, match=r"It sent \d+ bytes, but no IDENTITY"):
        hosts[2].result()

"""The far ends that links are timed against: bare echoes, and the C core on this machine."""

import subprocess
import sys
from contextlib import contextmanager

import serial
import zmq
from common import ROOT

ZMQ_ECHO = """
import zmq
socket = zmq.Context().socket(zmq.ROUTER)
print(f"tcp://127.0.0.1:{socket.bind_to_random_port('tcp://127.0.0.1')}", flush=True)
while True:
    socket.send_multipart(socket.recv_multipart())
"""
SERIAL_ECHO = """
import os
master, slave = os.openpty()
print(os.ttyname(slave), flush=True)
while True:
    os.write(master, os.read(master, 4096))
"""


@contextmanager
def serving(*command):
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.kill()


@contextmanager
def zmq_echo():
    """Gives a function that makes one round trip."""
    socket = zmq.Context.instance().socket(zmq.DEALER)
    with serving(sys.executable, "-c", ZMQ_ECHO) as endpoint, socket:
        socket.connect(endpoint)
        yield lambda: (socket.send(bytes(200)), socket.recv())


@contextmanager
def serial_echo():
    """Gives a function that makes one round trip."""
    with serving(sys.executable, "-c", SERIAL_ECHO) as path, serial.Serial(path, timeout=5) as port:
        yield lambda: (port.write(bytes(80)), port.read(80))


def build_board():
    core, shell = ROOT / "firmware_bridge/firmware/core", ROOT / "tests/firmware/native_board.c"
    subprocess.run(["cc", "-O2", "-I", core, *core.glob("*.c"), shell, "-o", "board"], check=True)

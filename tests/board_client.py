"""A host written from docs/bridge-protocol.md alone. It shares no code with the driver."""

import struct
from typing import NamedTuple

import serial
from cobs import cobs

HELLO, POLL, ARM, COMMAND, STOP, DESCRIBE = range(1, 7)
IDLE, DRIVING, STOPPED, TIMED_OUT, EMERGENCY_STOP, BAD_COMMAND, RESTARTED = range(7)
ATTITUDE, GYRO, ACCEL, MAG, WHEEL_SPEED = (1 << bit for bit in range(5))


def crc(data):
    value = 0xFFFF
    for byte in data:
        value ^= byte << 8
        for _ in range(8):
            value = (value << 1 ^ (0x1021 if value & 0x8000 else 0)) & 0xFFFF
    return value


def frame(kind, sequence, payload=b""):
    body = struct.pack("<BH", kind, sequence) + payload
    return b"\0" + cobs.encode(body + struct.pack(">H", crc(body))) + b"\0"


class Telemetry(NamedTuple):
    clock_us: int
    status: int
    arming: int
    fresh: int
    values: tuple


class BoardClient:
    def __init__(self, port):
        """Takes the path of a serial port, or anything with `write` and `read_until`."""
        self.port = serial.Serial(port, 1_000_000, timeout=20) if isinstance(port, str) else port
        self.sequence = self.session = self.clock_us = 0
        self.late_us = 2_000_000  # from the last clock that was seen to the deadline

    def receive(self):
        while (data := self.port.read_until(b"\0")) == b"\0":
            pass
        body = cobs.decode(data[:-1])
        assert crc(body) == 0
        return body[0], struct.unpack_from("<H", body, 1)[0], body[3:-2]

    def packet(self, kind, payload=b""):
        self.sequence = (self.sequence + 1) % 65536
        if self.session and kind not in (HELLO, STOP):
            deadline_us = (self.clock_us + self.late_us) % 2**32
            kind, payload = kind + 0x10, struct.pack("<II", self.session, deadline_us) + payload
        return frame(kind, self.sequence, payload)

    def ask(self, kind, payload=b""):
        self.port.write(self.packet(kind, payload))
        answer, sequence, payload = self.receive()
        assert (answer, sequence) == ({HELLO: 0x81, DESCRIBE: 0x83}.get(kind, 0x82), self.sequence)
        if answer != 0x82:
            return payload
        values = struct.unpack_from(f"<{len(payload) // 4 - 2}f", payload, 8)
        telemetry = Telemetry(*struct.unpack_from("<IBHB", payload), values)
        self.clock_us = telemetry.clock_us
        return telemetry

    def hello(self, session=0):
        self.session = session
        identity = self.ask(HELLO, struct.pack("<BI", 2, session) if session else b"\1")
        self.channels = list(struct.iter_unpack("<Bfff", identity[21:]))
        return struct.unpack_from("<BBBH16s", identity)

    def poll_for(self, seconds):
        """Every answer, until the board's own clock has run this long."""
        answers = [self.ask(POLL)]
        while answers[-1].clock_us - answers[0].clock_us < 1e6 * seconds:
            answers.append(self.ask(POLL))
        return answers

    def arm(self, arming=1, timeout_ms=2000):
        return self.ask(ARM, struct.pack("<HH", arming, timeout_ms))

    def command(self, *values):
        padded = [*values, *[0] * (len(self.channels) - len(values))]
        return self.ask(COMMAND, struct.pack(f"<{len(padded)}f", *padded))

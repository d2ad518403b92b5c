"""The payloads of the bridge protocol, for both ends. See docs/bridge-protocol.md."""

import struct
from dataclasses import dataclass

from firmware_bridge.drivers.bridge.framing import wire_bytes
from flightsw.parts.channel import Channel

# Host to board
HELLO, POLL, ARM, COMMAND, STOP, DESCRIBE = 1, 2, 3, 4, 5, 6
IN_SESSION = 0x10  # added to a type in version 2
# Board to host
IDENTITY, TELEMETRY, DESCRIPTION = 0x81, 0x82, 0x83
# What keeps a board from working
NO_TROUBLE, STARTING, BUS_HELD, BUS_EMPTY, OTHER_CHIP, NO_MAGNETOMETER, NO_READINGS, BAD_PIN = (
    range(8)
)

ARM_PAYLOAD = struct.Struct("<HH")  # arming, time-out in ms
SESSION_HEAD = struct.Struct("<II")  # session, deadline in µs
_DESCRIPTION_HEAD = struct.Struct("<BBBHH")
PAGE_BYTES = 40
DESCRIPTION_BYTES = _DESCRIPTION_HEAD.size + PAGE_BYTES
_IDENTITY_HEAD = struct.Struct("<BBBH16s")
_CHANNEL = struct.Struct("<Bfff")
_TELEMETRY_HEAD = struct.Struct("<IBHB")


def pack_floats(values: list[float]) -> bytes:
    return struct.pack(f"<{len(values)}f", *values)


def unpack_floats(data: bytes) -> list[float]:
    return list(struct.unpack(f"<{len(data) // 4}f", data))


def mask_of(sensors: list[int]) -> int:
    return sum(1 << sensor for sensor in sensors)


def sensors_in(mask: int) -> list[int]:
    return [sensor for sensor in range(8) if mask >> sensor & 1]


def needed_baud(reply_bytes: int, channel_count: int, rate_hz: float, in_session: bool) -> float:
    """For the busier direction."""
    command_bytes = SESSION_HEAD.size * in_session + 4 * channel_count
    return 10 * wire_bytes(max(reply_bytes, command_bytes)) * rate_hz


@dataclass(frozen=True)
class Description:
    trouble: int
    place: int  # an address on the bus, or a pin
    chip_id: int
    settings_bytes: int
    offset: int
    text: bytes  # the settings, from that offset on

    def pack(self) -> bytes:
        head = (self.trouble, self.place, self.chip_id, self.settings_bytes, self.offset)
        return _DESCRIPTION_HEAD.pack(*head) + self.text

    @staticmethod
    def unpack(payload: bytes) -> "Description":
        """Raises struct.error if the payload is malformed."""
        trouble, place, chip_id, count, offset = _DESCRIPTION_HEAD.unpack_from(payload)
        return Description(
            trouble, place, chip_id, count, offset, payload[_DESCRIPTION_HEAD.size :]
        )


@dataclass(frozen=True)
class Identity:
    name: str
    sensors: list[int]
    channels: list[Channel]
    max_timeout_ms: int

    def pack(self, version: int = 1) -> bytes:
        head = _IDENTITY_HEAD.pack(
            version,
            mask_of(self.sensors),
            len(self.channels),
            self.max_timeout_ms,
            self.name.encode(),
        )
        rows = (_CHANNEL.pack(c.kind, c.low, c.high, c.max_speed_rad_s) for c in self.channels)
        return head + b"".join(rows)

    @staticmethod
    def unpack(payload: bytes) -> "Identity":
        """Raises struct.error if the payload is malformed."""
        _, mask, count, max_timeout_ms, name = _IDENTITY_HEAD.unpack_from(payload)
        offsets = (_IDENTITY_HEAD.size + i * _CHANNEL.size for i in range(count))
        channels = [Channel(*_CHANNEL.unpack_from(payload, offset)) for offset in offsets]
        text = name.rstrip(b"\0").decode(errors="replace")
        return Identity(text, sensors_in(mask), channels, max_timeout_ms)


@dataclass(slots=True)
class Telemetry:
    clock_us: int
    status: int
    arming: int
    readings: dict[int, list[float]]  # by sensor; only those with a new reading

    def pack(self) -> bytes:
        sensors = sorted(self.readings)
        head = (self.clock_us & 0xFFFFFFFF, self.status, self.arming, mask_of(sensors))
        return _TELEMETRY_HEAD.pack(*head) + b"".join(
            pack_floats(self.readings[s]) for s in sensors
        )

    @staticmethod
    def unpack(payload: bytes, sizes: list[int]) -> "Telemetry":
        """Raises struct.error if the payload is malformed. Sensors that we do not know are left."""
        clock_us, status, arming, mask = _TELEMETRY_HEAD.unpack_from(payload)
        readings, offset = {}, _TELEMETRY_HEAD.size
        for sensor, size in enumerate(sizes):
            if mask >> sensor & 1:
                readings[sensor] = list(struct.unpack_from(f"<{size}f", payload, offset))
                offset += 4 * size
        return Telemetry(clock_us, status, arming, readings)

    @staticmethod
    def payload_bytes(sensors: list[int], sizes: list[int]) -> int:
        return _TELEMETRY_HEAD.size + sum(4 * n for s, n in enumerate(sizes) if s in sensors)

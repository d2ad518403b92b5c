"""Picks an autopilot's inertial messages out of a MAVLink 1 or 2 stream.

pymavlink checks and decodes each frame. Finding frames is left to the Scanner, since pymavlink's
own search drops every frame that a false start overlaps.
"""

import math
import re
from collections import deque
from typing import Any

from firmware_bridge.drivers.clock import Counter
from firmware_bridge.drivers.imu import TESLA_PER_GAUSS, ImuSample, attitude_from
from firmware_bridge.drivers.mavlink.dialect import mavlink
from firmware_bridge.drivers.mavlink.senders import ARDUPILOT, Sender
from firmware_bridge.drivers.scanner import NEED_MORE, NO_FRAME, Scanner
from flightsw.math.vector import GRAVITY_M_S2

ATTITUDE_KINDS = ("ATTITUDE_QUATERNION", "ATTITUDE")
# The size in SI units of one count of gyro, accelerometer and magnetometer.
_MILLI = (1e-3, 1e-3 * GRAVITY_M_S2, 1e-3 * TESLA_PER_GAUSS)
UNITS = {"HIGHRES_IMU": (1.0, 1.0, TESLA_PER_GAUSS), "RAW_IMU": _MILLI, "SCALED_IMU": _MILLI}
_MOST_FIELD_T = 0.1  # no compass reads this much
_MAG_UPDATED = 0b111 << 6
_KINDS = (*ATTITUDE_KINDS, *UNITS, "HEARTBEAT", "COMMAND_ACK")
IDS: dict[str, int] = {kind: getattr(mavlink, f"MAVLINK_MSG_ID_{kind}") for kind in _KINDS}
_PAYLOAD_BYTES = {number: mavlink.mavlink_map[number].unpacker.size for number in IDS.values()}
_HEAD_BYTES = 10
_MOST_ID = 1 << 16


class MavlinkParser(Scanner[ImuSample]):
    START = re.compile(rb"[\xfd\xfe]")

    def __init__(self) -> None:
        super().__init__()
        self.senders: dict[tuple[int, int], Sender] = {}  # by system and component
        self.autopilot: Sender | None = None  # unless it is told, the first vehicle to give data
        self.acknowledgements: deque[Any] = deque(maxlen=16)
        self._is_told = False
        self._codec = mavlink.MAVLink(None)
        self._start_clocks()

    def follow(self, autopilot: Sender) -> None:
        self.autopilot, self._is_told = autopilot, True
        self._start_clocks()

    def _start_clocks(self) -> None:
        self._milliseconds = {kind: Counter(1_000_000, 1 << 32) for kind in _KINDS}
        self._microseconds = {kind: Counter(1000, 1 << 32) for kind in UNITS}  # in old ArduPilot

    def _take(self, data: bytes, start: int, messages: list[ImuSample]) -> int:
        if len(data) < start + _HEAD_BYTES:
            return NEED_MORE
        address, message_id, size = _read_head(data[start : start + _HEAD_BYTES])
        if address in self.senders and message_id < _MOST_ID:
            self.senders[address].message_ids.add(message_id)
        if size is None:
            return NO_FRAME
        if len(data) < start + size:
            return NEED_MORE
        try:
            message = self._codec.decode(bytearray(data[start : start + size]))
        except mavlink.MAVError:
            return NO_FRAME
        if sample := self._understand(message):
            messages.append(sample)
        return size

    def _understand(self, message: Any) -> ImuSample | None:
        kind, address = message.get_type(), (message.get_srcSystem(), message.get_srcComponent())
        if kind == "COMMAND_ACK":
            if self.autopilot and self.senders.get(address) is self.autopilot:
                self.acknowledgements.append(message)
            return None
        sender = self.senders.get(address) or self.senders.setdefault(address, Sender(*address))
        if kind == "HEARTBEAT":
            sender.take_heartbeat(message.autopilot, message.type)
            return None
        if not self._is_told and not (self.autopilot and self.autopilot.is_vehicle):
            self.autopilot = sender if sender.is_vehicle else None
        if sender is not self.autopilot:
            return None
        if kind in ATTITUDE_KINDS:
            return self._attitude(kind, message)
        return self._inertial(kind, message, sender.firmware in (None, ARDUPILOT))

    def _attitude(self, kind: str, message: Any) -> ImuSample:
        if kind == "ATTITUDE":
            attitude = attitude_from([message.roll, message.pitch, message.yaw], 1.0)
        else:
            attitude = [message.q1, message.q2, message.q3, message.q4]
        gyro = [message.rollspeed, message.pitchspeed, message.yawspeed]
        return ImuSample(self._time_ns(kind, message), attitude, gyro, kind=kind)

    def _inertial(self, kind: str, message: Any, may_be_ardupilot: bool) -> ImuSample | None:
        if kind == "RAW_IMU" and not may_be_ardupilot:  # the standard gives it no units
            return None
        # ArduPilot sends one HIGHRES_IMU, numbered after its first IMU that is in use.
        is_only_imu = kind == "SCALED_IMU" or (kind == "HIGHRES_IMU" and may_be_ardupilot)
        if not is_only_imu and message.id != 0:
            return None
        gyro, accel, mag = (
            [unit * getattr(message, axis + sensor) for axis in "xyz"]
            for sensor, unit in zip(("gyro", "acc", "mag"), UNITS[kind], strict=True)
        )
        if may_be_ardupilot and math.hypot(*mag) > _MOST_FIELD_T:
            mag = [1e-6 * value for value in mag]  # its HIGHRES_IMU until February 2026
        # With no compass, the field is sent as zeros.
        mag_is_new = any(mag) and (
            kind != "HIGHRES_IMU" or message.fields_updated & _MAG_UPDATED > 0
        )
        return ImuSample(self._time_ns(kind, message), None, gyro, accel, mag, mag_is_new, kind)

    def _time_ns(self, kind: str, message: Any) -> int:
        if hasattr(message, "time_usec"):
            return self._microseconds[kind].time_ns(message.time_usec)
        return self._milliseconds[kind].time_ns(message.time_boot_ms)


def _read_head(head: bytes) -> tuple[tuple[int, int], int, int | None]:
    """Sender, message id, and the frame's size if this can begin a message that we use."""
    if head[0] == mavlink.PROTOCOL_MARKER_V1:
        is_used = 0 < head[1] <= _PAYLOAD_BYTES.get(head[5], 0)
        return (head[3], head[4]), head[5], 8 + head[1] if is_used else None
    message_id = int.from_bytes(head[7:10], "little")
    is_used = head[2] <= mavlink.MAVLINK_IFLAG_SIGNED and message_id in _PAYLOAD_BYTES
    size = 12 + head[1] + (mavlink.MAVLINK_SIGNATURE_BLOCK_LEN if head[2] else 0)
    return (head[5], head[6]), message_id, size if is_used else None

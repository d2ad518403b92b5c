"""The talk with an autopilot at start-up: finding it, and setting its messages' rates."""

import time
from typing import Any

from firmware_bridge.drivers.imu import FIRST_DATA_S, REPLY_S, ImuSample
from firmware_bridge.drivers.mavlink.dialect import mavlink
from firmware_bridge.drivers.mavlink.parser import IDS, MavlinkParser
from firmware_bridge.drivers.mavlink.senders import Sender, autopilots
from firmware_bridge.links.port import Port

_US = (255, mavlink.MAV_COMP_ID_ONBOARD_COMPUTER)
_ROLL_CALL_S = 1.3  # everyone sends a heartbeat each second
_SET_INTERVAL = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL
_STOP, _LONGEST_US = -1, 60e6
# ArduPilot counts whole milliseconds, and denies less than 1.25 periods of its main loop.
_SLOWER_MS = (3, 4, 5, 6, 8, 10, 12, 16, 20, 25, 50)
_UNDECIDED = (mavlink.MAV_RESULT_IN_PROGRESS, mavlink.MAV_RESULT_TEMPORARILY_REJECTED)
_ESSENTIAL = ("HEARTBEAT", "COMMAND_ACK", "COMMAND_LONG", "PARAM_VALUE", "STATUSTEXT")
_NEVER_STOPPED = {getattr(mavlink, f"MAVLINK_MSG_ID_{kind}") for kind in _ESSENTIAL}


class Link:
    def __init__(self, port: Port, parser: MavlinkParser) -> None:
        self.results: set[int] = set()  # all that it has answered
        self.granted_hz: dict[str, float] = {}
        self._port = port
        self._parser = parser
        self._codec = mavlink.MAVLink(None, *_US)
        self._stopped: set[int] = set()

    def read(self) -> list[ImuSample]:
        return self._parser.feed(self._port.read())

    def roll_call(self, system_id: int | None, may_speak: bool) -> None:
        """Listens until an autopilot has been heard, and everyone else has had time to be."""
        # PX4 on USB may be silent until it hears a heartbeat.
        greeting = self._heartbeat if may_speak else bytes
        for _ in self._port.repeat(greeting, FIRST_DATA_S, 2 * REPLY_S):
            self.read()
            if autopilots(list(self._parser.senders.values()), system_id):
                break
        else:
            return
        for _ in self._port.listen(_ROLL_CALL_S):
            self.read()

    def start(self, autopilot: Sender, kind: str, rate_hz: float) -> bool:
        """Asks for this rate, or the highest below that it grants. True if the message comes."""
        for hz in (rate_hz, *(1000 / ms for ms in _SLOWER_MS if 1000 / ms < rate_hz)):
            result = self._set_interval(autopilot, IDS[kind], min(1e6 / hz, _LONGEST_US))
            if result == mavlink.MAV_RESULT_ACCEPTED:
                self.granted_hz[kind] = hz
                waits = self._port.listen(4 * REPLY_S)
                return any(message.kind == kind for _ in waits for message in self.read())
            if result not in (mavlink.MAV_RESULT_DENIED, mavlink.MAV_RESULT_FAILED):
                break
        return False

    def stop_others(self, autopilot: Sender, kept: list[str]) -> bool:
        """Stops what else it has sent on this port. False if there is nothing new to stop."""
        others = autopilot.message_ids - self._stopped - _NEVER_STOPPED - {IDS[k] for k in kept}
        self._stopped |= others
        for message_id in sorted(others):
            if self._set_interval(autopilot, message_id, _STOP) is None:
                return False
        return bool(others)

    def _set_interval(self, autopilot: Sender, message_id: int, interval_us: float) -> int | None:
        """Its verdict, or None if it gives none."""
        target = (autopilot.system, autopilot.component)
        request = mavlink.MAVLink_command_long_message(
            *target, _SET_INTERVAL, 0, message_id, interval_us, 0, 0, 0, 0, 0
        )
        answers = self._parser.acknowledgements
        self.read()
        answers.clear()
        began_s = time.monotonic()
        for _ in self._port.repeat(lambda: self._pack(request), 4 * REPLY_S, 2 * REPLY_S):
            self.read()
            for answer in answers:
                if _is_verdict(answer):
                    self.results.add(result := int(answer.result))
                    if time.monotonic() - began_s > 2 * REPLY_S:
                        self._skip_second_answer()
                    return result
        return None

    def _skip_second_answer(self) -> None:
        """An answer does not name the message, so a repeat's would be taken for the next one's."""
        for _ in self._port.listen(3 * REPLY_S):
            self.read()

    def _heartbeat(self) -> bytes:
        kind, firmware = mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID
        return self._pack(self._codec.heartbeat_encode(kind, firmware, 0, 0, 0))

    def _pack(self, message: Any) -> bytes:
        frame = bytes(message.pack(self._codec))
        self._codec.seq = (self._codec.seq + 1) % 256
        return frame


def _is_verdict(answer: Any) -> bool:
    """On our request, and not on a ground station's."""
    is_ours = answer.target_system in (0, _US[0]) and answer.target_component in (0, _US[1])
    return is_ours and answer.command == _SET_INTERVAL and answer.result not in _UNDECIDED

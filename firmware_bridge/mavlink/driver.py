"""Asks an autopilot for its attitude and inertial messages, and reads them."""

import math
from collections import Counter

from firmware_bridge.imu import FIRST_DATA_S, REPLY_S, ImuSample, SerialImu, check_line
from firmware_bridge.mavlink.dialect import mavlink
from firmware_bridge.mavlink.parser import ATTITUDE_KINDS, IDS, MavlinkParser
from firmware_bridge.port import Port
from flightsw.config.imu import Imu

_ATTITUDE_BYTES, _INERTIAL_BYTES = 44, 75
_OUR_SHARE = 0.8  # of the line, as the autopilot has other things to send
_MOST_THINNING = 4  # attitude messages to one inertial message, on a slow line
_SURVEY_S = 0.4
_SET_INTERVAL = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL


class Mavlink(SerialImu):
    NAME = "MAVLink autopilot"
    ADVICE = "imu.baud, and that MAVLink is enabled on that port"

    def __init__(self, port: Port, imu: Imu) -> None:
        self._parser: MavlinkParser = MavlinkParser()
        self._codec = mavlink.MAVLink(None, 255, mavlink.MAV_COMP_ID_ONBOARD_COMPUTER)
        self._gyro_kind = ""
        super().__init__(port, imu)
        self._survey(imu)

    @staticmethod
    def check_settings(imu: Imu) -> None:
        check_line(imu, (_ATTITUDE_BYTES + _INERTIAL_BYTES / _MOST_THINNING) / _OUR_SHARE)

    def _configure(self, imu: Imu) -> bool:
        for _ in self.port.listen(FIRST_DATA_S):
            self._listen()
            if self._parser.autopilot:
                break
        else:
            return False
        spare_bytes = _OUR_SHARE * imu.baud / 10 / imu.rate_hz - _ATTITUDE_BYTES
        inertial_hz = imu.rate_hz / math.ceil(_INERTIAL_BYTES / spare_bytes)
        if not any(self._start(kind, imu.rate_hz) for kind in ATTITUDE_KINDS):
            return False
        if not any(self._start(kind, inertial_hz) for kind in ("HIGHRES_IMU", "RAW_IMU")):
            self.warnings.append(f"{self.description} refused to send its accelerometer")
        return True

    def _start(self, kind: str, rate_hz: float) -> bool:
        """Whether it accepts the request and the message then comes."""
        assert self._parser.autopilot
        request = mavlink.MAVLink_command_long_message(
            *self._parser.autopilot, _SET_INTERVAL, 0, IDS[kind], 1e6 / rate_hz, 0, 0, 0, 0, 0
        )
        answers, accepted = self._parser.commands, False
        answers.clear()
        for _ in self.port.repeat(lambda: request.pack(self._codec), 4 * REPLY_S, 2 * REPLY_S):
            kinds = [message.kind for message in self._listen()]
            while answers:
                answer = answers.popleft()
                if answer.get_type() == "COMMAND_ACK" and answer.command == _SET_INTERVAL:
                    if answer.result != mavlink.MAV_RESULT_ACCEPTED:
                        return False
                    accepted = True
            if accepted and kind in kinds:
                return True
        return False

    def _survey(self, imu: Imu) -> None:
        """Chooses the one message that gives gyro and clock, since their clocks may differ."""
        counts = Counter(m.kind for _ in self.port.listen(_SURVEY_S) for m in self._listen())
        attitude_kind = max(ATTITUDE_KINDS, key=lambda kind: counts[kind])
        if counts["HIGHRES_IMU"] > 0.8 * counts[attitude_kind]:
            self._gyro_kind = "HIGHRES_IMU"  # its clock is the finer
        elif counts[attitude_kind]:
            self._gyro_kind = attitude_kind
        rate_hz = counts[attitude_kind] / _SURVEY_S
        if imu.configure and rate_hz < 0.5 * imu.rate_hz:
            self.warnings.append(
                f"{self.description} sends its attitude at about {rate_hz:.0f} Hz, not "
                f"{imu.rate_hz:g}. Raise that port's data rate on the autopilot"
            )

    def _listen(self) -> list[ImuSample]:
        messages = super()._listen()
        for message in messages:
            if not self._gyro_kind and message.attitude:
                self._gyro_kind = message.kind
            if message.kind != self._gyro_kind:
                message.time_ns = message.gyro = None
        return messages

"""Sets an MTi's output, and reads it."""

import struct
import time

from firmware_bridge.imu import FIRST_DATA_S, REPLY_S, SerialImu, check_line
from firmware_bridge.port import Port
from firmware_bridge.xsens import parser
from firmware_bridge.xsens.parser import XsensParser, encode
from flightsw.config.imu import Imu
from flightsw.errors import ConfigError, LinkError

OUTPUT = struct.Struct(">HH")  # an item's id, and its rate in Hz
_BASE_RATE_HZ = 400
_FASTEST_MAG_HZ = 100
_EVERY_PACKET = 0xFFFF
_FRAME_BYTES = 5 + 7 + 19 + 3 * 15  # framing, time, quaternion and three vectors


class Xsens(SerialImu):
    NAME = "Xsens MTi"
    ADVICE = "and imu.baud (115200 from the factory)"

    def __init__(self, port: Port, imu: Imu) -> None:
        self._parser: XsensParser = XsensParser()
        super().__init__(port, imu)

    @staticmethod
    def check_settings(imu: Imu) -> None:
        if imu.rate_hz % 1 or _BASE_RATE_HZ % imu.rate_hz:
            raise ConfigError("imu.rate_hz", "an MTi's rate is a divisor of 400 Hz. Try 100.")
        check_line(imu, _FRAME_BYTES)

    def _configure(self, imu: Imu) -> bool:
        deadline_s = time.monotonic() + FIRST_DATA_S
        while self._ask(parser.GO_TO_CONFIG) is None:
            if self._streaming or time.monotonic() > deadline_s:
                return False
        try:
            self._set_output(round(imu.rate_hz))
        finally:
            self._ask(parser.GO_TO_MEASUREMENT)
        return True

    def _set_output(self, rate_hz: int) -> None:
        wanted = {parser.TIME: _EVERY_PACKET, parser.MAG: min(rate_hz, _FASTEST_MAG_HZ)}
        wanted |= dict.fromkeys((parser.QUATERNION, parser.GYRO, parser.ACCEL), rate_hz)
        answer = self._ask(parser.SET_OUTPUT, b"".join(OUTPUT.pack(*o) for o in wanted.items()))
        if answer is None:
            raise LinkError(f"{self.description} did not confirm its output. Check its cable.")
        if OUTPUT.pack(parser.QUATERNION, rate_hz) not in answer:
            self.warnings.append(f"{self.description} gives no attitude at {rate_hz} Hz")

    def _ask(self, message_id: int, payload: bytes = b"") -> bytes | None:
        others = self._parser.others
        for _ in self.port.repeat(lambda: encode(message_id, payload), 4 * REPLY_S, REPLY_S):
            self._listen()
            while others:
                answer_id, answer = others.popleft()
                if answer_id == message_id + 1:
                    return answer
                # While it measures, an error may be about its old output and not our request.
                if answer_id == parser.ERROR and message_id == parser.SET_OUTPUT:
                    raise LinkError(
                        f"{self.description} refused its output (error 0x{answer[:1].hex()}). "
                        "Lower imu.rate_hz, and check that this model gives an attitude."
                    )
        return None

"""Starts a VN-100's binary output, and reads it."""

import time

from firmware_bridge.imu import FIRST_DATA_S, REPLY_S, SerialImu, check_line
from firmware_bridge.port import Port
from firmware_bridge.vn100 import parser
from firmware_bridge.vn100.parser import Vn100Parser, encode_line, frame_bytes
from flightsw.config.imu import Imu
from flightsw.errors import ConfigError, LinkError

BASE_RATE_HZ = 800
OUTPUT_MASK = sum(
    1 << bit for bit in (parser.TIME, parser.QUATERNION, parser.GYRO, parser.ACCEL, parser.MAG)
)


class Vn100(SerialImu):
    NAME = "VN-100"
    ADVICE = "imu.baud (115200 from the factory) and imu.device_port"

    def __init__(self, port: Port, imu: Imu) -> None:
        self._parser: Vn100Parser = Vn100Parser()
        super().__init__(port, imu)

    @staticmethod
    def check_settings(imu: Imu) -> None:
        divisor = BASE_RATE_HZ / imu.rate_hz
        if divisor < 1 or abs(divisor - round(divisor)) > 1e-6:
            problem = "a VN-100 runs at 800 Hz over a whole number. Try 100."
            raise ConfigError("imu.rate_hz", problem)
        check_line(imu, frame_bytes(OUTPUT_MASK))

    def _configure(self, imu: Imu) -> bool:
        """Nothing is written to flash, so a power cycle restores the unit's own settings."""
        deadline_s = time.monotonic() + FIRST_DATA_S
        # The model is read first: a unit that cannot answer must not be paused.
        while not self._ask("VNRRG,01", tries=2):
            if self._streaming or time.monotonic() > deadline_s:
                return False
        divisor = round(BASE_RATE_HZ / imu.rate_hz)
        binary_on = f"VNWRG,75,{imu.device_port},{divisor},01,{OUTPUT_MASK:04X}"
        try:
            for command in ("VNASY,0", "VNWRG,06,0", binary_on):
                if not self._ask(command, tries=4):
                    raise LinkError(
                        f"{self.description} did not answer ${command}. Check its cable."
                    )
        finally:
            self._ask("VNASY,1", tries=4)
        return True

    def _ask(self, command: str, tries: int) -> bool:
        name, register, *_ = command.split(",")
        for _ in self.port.repeat(lambda: encode_line(command), tries * REPLY_S, REPLY_S):
            self._listen()
            while self._parser.replies:
                kind, _, rest = self._parser.replies.popleft().partition(",")
                first = rest.partition(",")[0].lstrip("0")
                if kind == name and first == register.lstrip("0"):
                    return True
                if kind == "VNERR" and first != "3":  # a checksum error is worth a retry
                    why = "too much data for the baud rate" if first == "C" else f"error {rest}"
                    raise LinkError(f"{self.description} refused ${command}: {why}.")
        return False

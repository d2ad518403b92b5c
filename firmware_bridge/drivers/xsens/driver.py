"""Sets an MTi's output, and reads it."""

import math
import struct
import time
from itertools import pairwise
from statistics import median

from firmware_bridge.drivers.imu import FIRST_DATA_S, REPLY_S, ImuSample, SerialImu, check_line
from firmware_bridge.drivers.imu_settings import Imu
from firmware_bridge.drivers.xsens import parser
from firmware_bridge.drivers.xsens.parser import XsensParser, encode
from firmware_bridge.drivers.xsens.settling import MOST_DRIFT_RAD_S, drift_rad_s
from firmware_bridge.links.port import Port
from flightsw import hal
from flightsw.errors import ConfigError, LinkError

OUTPUT = struct.Struct(">HH")  # an item's id, and its rate in Hz
_BASE_RATE_HZ = 400
_COMMON_RATE_HZ = 100  # the most for any magnetometer, and for all of an MTi-1, 2, 3 or 7
_EVERY_PACKET = 0xFFFF
_FRAME_BYTES = 5 + 7 + 19 + 3 * 15  # framing, time, quaternion and three vectors
_INVALID_MESSAGE = 4
_REFUSALS = (3, _INVALID_MESSAGE, 33)  # other errors come unasked, such as for an overflow
_WATCH_S, _ENOUGH_PACKETS = 0.5, 12
_MOST_SETTLING_S = 10
_TOO_OLD = "a third-generation MTi or MTx (such as the MTi-28A53G35), which is not supported"


class Xsens(SerialImu):
    NAME = "Xsens MTi"
    ADVICE = (
        "its cable and imu.baud (115200 from the factory). A unit that was left in its "
        "configuration state is silent until imu.configure = true or a power cycle starts it"
    )

    def __init__(self, port: Port, imu: Imu) -> None:
        self._parser: XsensParser = XsensParser()
        self._error = 0  # the last that it sent since our last request
        super().__init__(port, imu)
        if self._is_configured and not self.refusal and hal.ATTITUDE not in self._absent:
            self._let_settle()

    @staticmethod
    def check_settings(imu: Imu) -> None:
        if imu.rate_hz % 1 or _BASE_RATE_HZ % imu.rate_hz:
            raise ConfigError("imu.rate_hz", "an MTi's rate is a divisor of 400 Hz. Try 100.")
        check_line(imu, _FRAME_BYTES)

    def _configure(self, imu: Imu) -> bool:
        if self._is_set_up(imu.rate_hz):  # stopping it would restart its filter
            return True
        deadline_s = time.monotonic() + FIRST_DATA_S
        while self._ask(parser.GO_TO_CONFIG) is None:
            if self._streaming or time.monotonic() > deadline_s:
                return False
        try:
            self._set_output(round(imu.rate_hz))
        finally:
            self._ask(parser.GO_TO_MEASUREMENT)
        return True

    def _is_set_up(self, rate_hz: float) -> bool:
        packets: list[ImuSample] = []
        for _ in self.port.listen(_WATCH_S):
            packets += self._listen()
            if len(packets) >= _ENOUGH_PACKETS:
                break
        times_ns = [p.time_ns for p in packets if p.time_ns and p.attitude and p.gyro and p.accel]
        gaps_s = [1e-9 * (later - earlier) for earlier, later in pairwise(times_ns)]
        has_mag = any(packet.mag for packet in packets)
        return has_mag and len(gaps_s) > 2 and abs(median(gaps_s) * rate_hz - 1) < 0.1

    def _set_output(self, rate_hz: int) -> None:
        given_hz = self._negotiate(rate_hz)
        if parser.QUATERNION not in given_hz:
            self._absent.add(hal.ATTITUDE)
        else:
            self.warnings.append(
                f"{self.description} restarted its filter to change its output, and can take "
                "minutes to reach full accuracy. A run that finds it set up leaves it measuring"
            )
        used_hz = given_hz.get(parser.QUATERNION) or given_hz.get(parser.GYRO, rate_hz)
        if used_hz != rate_hz:
            self.warnings.append(
                f"{self.description} runs at {used_hz} Hz, as this model cannot at {rate_hz}. "
                f"Set imu.rate_hz = {used_hz}"
            )

    def _negotiate(self, rate_hz: int) -> dict[int, int]:
        """Asks for less until it agrees. Returns the rate of each item that it will send."""
        inertial = (parser.GYRO, parser.ACCEL)
        for items in ((parser.QUATERNION, *inertial), inertial):
            for hz in sorted({rate_hz, min(rate_hz, _COMMON_RATE_HZ)}, reverse=True):
                wanted = {parser.TIME: _EVERY_PACKET, parser.MAG: min(hz, _COMMON_RATE_HZ)}
                wanted |= dict.fromkeys(items, hz)
                request = b"".join(OUTPUT.pack(*item) for item in wanted.items())
                answer = self._ask(parser.SET_OUTPUT, request)
                if answer is not None and len(answer) % OUTPUT.size == 0:
                    return {item & 0xFFF0: hz for item, hz in OUTPUT.iter_unpack(answer) if hz}
                if self._error not in _REFUSALS:
                    raise self._failure()
        raise self._failure()

    def _failure(self) -> LinkError:
        if not (error := self._error):
            return LinkError(f"{self.description} did not confirm its output. Check its cable.")
        model = (self._ask(parser.PRODUCT_CODE) or b"").decode(errors="replace").strip("\0 ")
        name = f"{self.description} ({model})" if model else self.description
        if error == _INVALID_MESSAGE:
            return LinkError(f"{name} does not know MTData2, so it is {_TOO_OLD}.")
        return LinkError(
            f"{name} refused its output (error {error}). Set one up in Xsens MT Manager, and then "
            "set imu.configure = false."
        )

    def _let_settle(self) -> None:
        for _ in range(round(_MOST_SETTLING_S / _WATCH_S)):
            drift = drift_rad_s([m for _ in self.port.listen(_WATCH_S) for m in self._listen()])
            if drift < MOST_DRIFT_RAD_S:
                return
        self._forbid(
            f"{self.description} has not settled: its attitude drifts by {math.degrees(drift):.1f} "
            "degrees a second. Keep it still and powered for a minute, and run again"
        )

    def _ask(self, message_id: int, payload: bytes = b"") -> bytes | None:
        self._listen()
        self._parser.others.clear()
        self._error = refusals = 0
        for _ in range(4):
            self.port.write(encode(message_id, payload))
            if (answer := self._answer(message_id)) is not None:
                return answer
            refusals += self._error in _REFUSALS
            if refusals == 2:  # one may have been for line noise
                break
        return None

    def _answer(self, message_id: int) -> bytes | None:
        for _ in self.port.listen(REPLY_S):
            self._listen()
            while self._parser.others:
                answer_id, answer = self._parser.others.popleft()
                if answer_id == message_id + 1:
                    return answer
                if answer_id == parser.ERROR and answer:
                    self._error = answer[0]
                    if self._error in _REFUSALS:
                        return None
        return None

    def _how_to_get(self, missing: list[int]) -> str:
        no_filter = 'An MTi-1, 10, 100 or 610 has no attitude: set estimator.attitude = "filter"'
        if hal.ATTITUDE in self._absent.intersection(missing):
            return no_filter
        return super()._how_to_get(missing) + (f". {no_filter}" if hal.ATTITUDE in missing else "")

    def _why_no_readings(self) -> str:
        if not self._parser.has_old_data:
            return super()._why_no_readings()
        return (
            "It sends the old MTData messages. imu.configure = true changes that, unless it is "
            + _TOO_OLD
        )

"""What every IMU's parser gives, and what every IMU's driver does."""

import math
import time
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import ClassVar

from firmware_bridge.drivers.clock import SteadyClock
from firmware_bridge.drivers.imu_settings import Imu
from firmware_bridge.drivers.pace import LEAST_HZ, Pace
from firmware_bridge.drivers.scanner import Scanner
from firmware_bridge.links.port import Port
from flightsw.errors import ConfigError, LinkError
from flightsw.hal import ACCEL, ATTITUDE, GYRO, MAG, RESTARTED, SENSOR_NAMES, Sample
from flightsw.math.quaternion import from_euler
from flightsw.math.vector import vec3

TESLA_PER_GAUSS = 1e-4
FIRST_DATA_S = 5.0
REPLY_S = 0.25
_LOOK_S = 0.005
_LOOKS = 300  # 1.5 s, counted in looks so that a stall does not use it up
_STRAY_BYTES = 8  # as plugging a cable in can give


@dataclass(slots=True)
class ImuSample:
    """SI units, the device's body axes, against north-east-down. None is absent."""

    time_ns: int | None = None
    attitude: list[float] | None = None
    gyro: list[float] | None = None
    accel: list[float] | None = None
    mag: list[float] | None = None
    mag_is_new: bool = True
    kind: str = ""  # of message, where a device sends several

    def readings(self) -> dict[int, list[float]]:
        """Those that it has, by sensor."""
        mag = self.mag if self.mag_is_new else None
        every = {ATTITUDE: self.attitude, GYRO: self.gyro, ACCEL: self.accel, MAG: mag}
        return {sensor: values for sensor, values in every.items() if values is not None}


def attitude_from(roll_pitch_yaw: list[float], unit_rad: float) -> list[float]:
    """Angles that no device can mean give an attitude that the monitors refuse."""
    angles_rad = [unit_rad * angle for angle in roll_pitch_yaw]
    if not all(abs(angle) <= math.tau for angle in angles_rad):
        return [math.nan] * 4
    return list(from_euler(vec3(angles_rad)))


def check_line(imu: Imu, sample_bytes: float, caution: str = "") -> None:
    most_hz = imu.baud / 10 / sample_bytes
    if imu.rate_hz > most_hz:
        raise ConfigError(
            "imu.rate_hz",
            f"{imu.baud} baud carries {int(most_hz)} Hz at most. Lower it, or raise imu.baud and "
            f"the device's own baud rate.{caution}",
        )


class SerialImu:
    """An IMU on a port of its own, which streams once it has been started."""

    NAME: str
    ADVICE: ClassVar[str]  # what to check if it is silent
    _parser: Scanner[ImuSample]
    refusal = ""  # why the rig must not be armed on it, or nothing

    def __init__(self, port: Port, imu: Imu) -> None:
        self.port = port
        self.description = f"{self.NAME} on {port.path}"
        self.warnings: list[str] = []
        self.ignored: list[int] = []  # sensors that another device gives
        self._clock = SteadyClock()
        self._streaming = False
        self._paces = {sensor: Pace() for sensor in (ATTITUDE, GYRO, ACCEL, MAG)}
        self._absent: set[int] = set()  # sensors that the device is known not to have
        self._is_configured = imu.configure and self._configure(imu)
        if imu.configure and not self._is_configured:
            if not self._streaming:
                raise self._silence()
            self.warnings.append(
                f"{self.description} takes no commands: its output is used as it is"
            )
        self._await_data()
        self._check_pace(imu)

    @staticmethod
    def check_settings(imu: Imu) -> None:
        """Refuses an output that the device or its line cannot give."""

    def require(self, sensors: Collection[int]) -> None:
        """Refuses arming if one of the sensors that the estimator uses does not come."""
        needed = [sensor for sensor in self._paces if sensor in sensors]
        for _ in self._time_readings():
            if all(self._paces[s].arrivals_s or s in self._absent for s in needed):
                break
        if missing := [sensor for sensor in needed if not self._paces[sensor].arrivals_s]:
            names = " or ".join(SENSOR_NAMES[sensor] for sensor in missing)
            self._forbid(f"{self.description} sends no {names}. {self._how_to_get(missing)}")

    def poll(self, sample: Sample) -> None:
        for message in self._listen():
            for sensor, values in message.readings().items():
                if sensor not in self.ignored:
                    sample.readings[sensor].put(values, sample.time_ns)
            if message.time_ns is not None:
                self._clock.update(message.time_ns)
        sample.device_ns = self._clock.time_ns
        if self._clock.restarted:  # its attitude is no longer the one that control began from
            sample.status = RESTARTED

    def _configure(self, imu: Imu) -> bool:
        """Starts the output that we want. False if the device answers nothing."""
        raise NotImplementedError

    def _listen(self) -> list[ImuSample]:
        messages = self._parser.feed(self.port.read())
        self._streaming |= bool(messages)
        return messages

    def _await_data(self) -> None:
        if not any(self._listen() for _ in self.port.listen(FIRST_DATA_S)):
            raise self._silence()

    def _time_readings(self) -> Iterator[None]:
        """Times the readings, and yields after each look at the port."""
        last_s = time.monotonic()
        for _ in range(_LOOKS):
            for _ in self.port.listen(_LOOK_S):
                look_s, messages = time.monotonic(), self._listen()
                for message in messages:
                    for sensor in message.readings():
                        self._paces[sensor].add(last_s, time.monotonic())
                last_s = look_s
                yield

    def _check_pace(self, imu: Imu) -> None:
        paces = {s: self._paces[s] for s in (ATTITUDE, GYRO) if s not in self._absent}
        for _ in self._time_readings():
            if all(pace.is_enough for pace in paces.values()):
                return
        fix = "Raise the rate in the device's own settings"
        if not imu.configure:
            fix += ", or set imu.configure = true"
        elif self._is_configured:
            fix = "Check its cable, and that nothing else changes its settings"
            if imu.rate_hz < LEAST_HZ:
                fix = "Raise imu.rate_hz"
        for sensor, pace in paces.items():
            if pace.arrivals_s and not pace.is_enough:
                self._forbid(
                    f"{self.description} sends its {SENSOR_NAMES[sensor]} at {pace}, and under "
                    f"{LEAST_HZ} Hz is too slow to fly on. {fix}"
                )

    def _forbid(self, reason: str) -> None:
        """The first reason stands."""
        if not self.refusal:
            self.refusal = reason
            self.warnings.append(reason)

    def _how_to_get(self, missing: list[int]) -> str:
        if self._is_configured:
            return "Choose an estimator.attitude that does without"
        return "Change the device's own output settings, or let imu.configure = true do it"

    def _silence(self) -> LinkError:
        """Why no sample has come."""
        fed, valid = self._parser.fed_bytes, self._parser.valid_bytes
        if fed - valid > max(valid, _STRAY_BYTES):
            cause = (
                "Bytes come, but they are not valid messages, so the baud rate is probably wrong. "
                "Set imu.baud to the device's own rate. If it is that already, check imu.driver "
                "and imu.port, and the wiring"
            )
        else:
            cause = self._why_no_readings() if valid else f"Check its power, {self.ADVICE}"
        return LinkError(
            f"no {self.NAME} data on {self.port.path} at {self.port.baud} baud. {cause}."
        )

    def _why_no_readings(self) -> str:
        return (
            "Its messages are valid, but none has a reading that we can use. Change the device's "
            "own output settings, or let imu.configure = true do it"
        )

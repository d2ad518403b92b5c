"""What every IMU's parser gives, and what every IMU's driver does."""

import math
from dataclasses import dataclass
from typing import ClassVar

from firmware_bridge.clock import SteadyClock
from firmware_bridge.port import Port
from firmware_bridge.scanner import Scanner
from flightsw.config.imu import Imu
from flightsw.errors import ConfigError, LinkError
from flightsw.hal import RESTARTED, Sample
from flightsw.math.quaternion import from_euler
from flightsw.math.vector import vec3

TESLA_PER_GAUSS = 1e-4
FIRST_DATA_S = 5.0
REPLY_S = 0.25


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


def attitude_from(roll_pitch_yaw: list[float], unit_rad: float) -> list[float]:
    """Angles that no device can mean give an attitude that the monitors refuse."""
    angles_rad = [unit_rad * angle for angle in roll_pitch_yaw]
    if not all(abs(angle) <= math.tau for angle in angles_rad):
        return [math.nan] * 4
    return list(from_euler(vec3(angles_rad)))


def check_line(imu: Imu, sample_bytes: float) -> None:
    most_hz = imu.baud / 10 / sample_bytes
    if imu.rate_hz > most_hz:
        problem = f"{imu.baud} baud carries {int(most_hz)} Hz at most. Lower it, or raise imu.baud."
        raise ConfigError("imu.rate_hz", problem)


class SerialImu:
    """An IMU on a port of its own, which streams once it has been started."""

    NAME: ClassVar[str]
    ADVICE: ClassVar[str]  # what to check if it is silent
    _parser: Scanner[ImuSample]

    def __init__(self, port: Port, imu: Imu) -> None:
        self.port = port
        self.description = f"{self.NAME} on {port.path}"
        self.warnings: list[str] = []
        self.refusal = ""  # why the rig must not be armed on it, or nothing
        self._clock = SteadyClock()
        self._streaming = False
        if imu.configure and not self._configure(imu):
            if not self._streaming:
                raise self._silence()
            self.warnings.append(
                f"{self.description} takes no commands: its output is used as it is"
            )
        self._await_data()

    @staticmethod
    def check_settings(imu: Imu) -> None:
        """Refuses an output that the device or its line cannot give."""
        raise NotImplementedError

    def poll(self, sample: Sample) -> None:
        for message in self._listen():
            mag = message.mag if message.mag_is_new else None
            for sensor, values in enumerate((message.attitude, message.gyro, message.accel, mag)):
                if values is not None:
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

    def _silence(self) -> LinkError:
        return LinkError(
            f"no {self.NAME} data on {self.port.path} at {self.port.baud} baud. "
            f"Check its power, {self.ADVICE}."
        )

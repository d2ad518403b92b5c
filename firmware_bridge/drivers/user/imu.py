"""An IMU whose messages a user's class reads."""

from typing import Any

from firmware_bridge.drivers.imu import FIRST_DATA_S, REPLY_S, ImuSample, SerialImu
from firmware_bridge.drivers.imu_settings import Imu
from firmware_bridge.drivers.user.codec import Codec, Sizes, load_driver
from firmware_bridge.links.port import Port
from flightsw.errors import LinkError

_SIZES: Sizes = {"time_s": None, "attitude": 4, "gyro": 3, "accel": 3, "mag": 3}


def driver_of(imu: Imu) -> type[SerialImu]:
    kind = load_driver("imu.driver", imu.driver)
    return kind if isinstance(kind, type) and issubclass(kind, SerialImu) else UserImu


def imu_codec(imu: Imu) -> Codec[ImuSample]:
    return Codec("imu.driver", imu.driver, _SIZES, _sample)


def _sample(time_s: float | None = None, **readings: Any) -> ImuSample:
    return ImuSample(None if time_s is None else round(1e9 * time_s), **readings)


class UserImu(SerialImu):
    ADVICE = "its cable and imu.baud"

    def __init__(self, port: Port, imu: Imu) -> None:
        self._parser: Codec[ImuSample] = imu_codec(imu)
        self.NAME = self._parser.label
        super().__init__(port, imu)

    def _configure(self, imu: Imu) -> bool:
        """A device that is still booting misses the first request."""
        start = self._parser.encode("start", imu)
        looks = self.port.repeat(lambda: start, FIRST_DATA_S, 2 * REPLY_S)
        return any(self._listen() for _ in looks)

    def _how_to_get(self, missing: list[int]) -> str:
        return "Have parse return it, or choose an estimator.attitude that does without"

    def _silence(self) -> LinkError:
        hint = " A message is valid if parse returns a dictionary." * bool(self._parser.fed_bytes)
        return LinkError(f"{super()._silence()}{hint}")

"""The table [imu], which names a driver among the entry points `flightsw.imus`, or in a file."""

from typing import TYPE_CHECKING, Annotated

from msgspec import Meta

from firmware_bridge.drivers.device import DeviceTable, streamed
from flightsw.config.settings import Config
from flightsw.config.types import Positive
from flightsw.errors import ConfigError, PortError, suggest
from flightsw.plugins import installed

if TYPE_CHECKING:
    from firmware_bridge.links.port import Port
    from firmware_bridge.rig import SerialRig


class Imu(DeviceTable, frozen=True, kw_only=True):
    """An [inertial measurement unit](imus.md) (IMU) may have a port of its own.

    By default it is a chip on the bridge board, and then needs none of these keys.
    """

    NAME, ORDER, IS_OPTIONAL = "imu", 10, False

    driver: str = "bridge"
    """Choose `bridge`, `vn100`, `xsens` or `mavlink`, or name [your own
    driver](drivers.md#your-own-driver) as `FILE.py:CLASS`."""
    port: str | None = None
    """This is the IMU's serial port or [network address](links.md)."""
    rate_hz: Positive = 100.0
    """The IMU sends this many readings a second. A VN-100 takes 800 divided by a whole number, and
    an Xsens takes a divisor of 400."""
    configure: bool = True
    """The driver sets up the output that it wants. With false, nothing is sent to the device."""
    device_port: Annotated[int, Meta(ge=1, le=2)] = 1
    """This says which of a VN-100's two ports is wired."""
    system_id: Annotated[int, Meta(ge=1, le=255)] | None = None
    """The driver listens to the [MAVLink vehicle](mavlink.md) with this number. It is needed only
    if the port carries several."""

    @property
    def is_on_bridge(self) -> bool:
        return self.driver == "bridge"

    @property
    def twin(self) -> str:
        return self.driver

    def check(self, config: Config) -> None:
        """A file is not looked for yet, so that its logs open without it."""
        known = ["bridge", *installed("imus")]
        if self.driver not in known and ".py" not in self.driver:
            problem = f"{self.driver!r} is not an option. {suggest(self.driver, known)}"
            raise ConfigError("imu.driver", problem)

    def streams_hz(self) -> dict[str, float]:
        sensors = [] if self.is_on_bridge else ["attitude", "gyro", "accel", "mag"]
        return dict.fromkeys(sensors, self.rate_hz)

    def has_users_code(self) -> bool:
        entry = installed("imus").get(self.driver)
        return not (self.is_on_bridge or (entry and entry.module.startswith("firmware_bridge.")))

    def port_count(self, config: Config) -> int:
        return 0 if self.is_on_bridge else 1

    def paths(self, config: Config, shadow: bool) -> list[str]:
        if self.port and self.is_on_bridge:
            raise PortError("imu.port is set, but not what is on it. Set imu.driver too.")
        return self._path(self.port, "the IMU's", may_lack=self.is_on_bridge)

    def check_fit(self, config: Config) -> None:
        from firmware_bridge.drivers.user.imu import driver_of

        if not self.is_on_bridge:
            driver = driver_of(self)
            if self.configure:
                driver.check_settings(self)

    def open(self, config: Config, ports: "list[Port]", rig: "SerialRig") -> None:
        from firmware_bridge.drivers.user.imu import driver_of
        from flightsw.flight.estimation.estimator import sensors_used

        imu = driver_of(self)(ports[0], self)
        imu.ignored = streamed(config, but=self)
        imu.require([sensor for sensor in sensors_used(config) if sensor not in imu.ignored])
        taken = [sensor for sensor in streamed(config) if sensor not in imu.ignored]
        rig.add_stream(imu, ports[0], dict.fromkeys(taken, self.rate_hz))
        rig.warnings += imu.warnings
        rig.refusal = rig.refusal or imu.refusal

"""The table [motors], which names a user's driver of actuators."""

from typing import TYPE_CHECKING

from firmware_bridge.drivers.device import Drives
from flightsw.config.settings import Config
from flightsw.errors import ConfigError

if TYPE_CHECKING:
    from firmware_bridge.links.port import Port
    from firmware_bridge.rig import SerialRig


class Motors(Drives, frozen=True, kw_only=True):
    """This table gives actuators to [a device of your own](drivers.md#motors)."""

    NAME, ORDER = "motors", 40

    driver: str
    """This names your driver, as `FILE.py:CLASS`."""
    port: str | None = None
    """This is the device's serial port or [network address](links.md)."""

    def has_users_code(self) -> bool:
        return True

    def paths(self, config: Config, shadow: bool) -> list[str]:
        return self._path(self.port, "the motors'", may_lack=shadow)

    def check_fit(self, config: Config) -> None:
        from firmware_bridge.drivers.user.codec import load_driver

        if ".py" not in self.driver:
            raise ConfigError("motors.driver", "name a file and its class, as in mine.py:MyDriver.")
        if not hasattr(load_driver("motors.driver", self.driver), "command"):
            raise ConfigError("motors.driver", f"{self.driver} has no command method. Write one.")

    def open(self, config: Config, ports: "list[Port]", rig: "SerialRig") -> None:
        from firmware_bridge.drivers.user.motors import UserMotors

        drive = UserMotors(ports[0], self, config)
        rig.add_drives([drive], f"{drive.description} may keep its outputs", "times out")

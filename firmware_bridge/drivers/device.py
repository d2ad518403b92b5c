"""What a kind of device brings: its table, whose methods lead to its driver.

Every configuration loads these tables, so each imports its driver only when it is opened.
"""

from typing import TYPE_CHECKING, Annotated, ClassVar, Self

from msgspec import Meta

from flightsw.config.settings import Config
from flightsw.config.types import Table
from flightsw.errors import ConfigError, PortError, suggest
from flightsw.hal import SENSOR_NAMES
from flightsw.parts.channel import Channel
from flightsw.vehicle import Vehicle

if TYPE_CHECKING:
    from firmware_bridge.links.port import Port
    from firmware_bridge.rig import SerialRig

Baud = Annotated[int, Meta(ge=1200, le=12_000_000)]
Timeout = Annotated[float, Meta(ge=0, le=10)]


class DeviceTable(Table, frozen=True, kw_only=True):
    NAME: ClassVar[str]  # of its table
    ORDER: ClassVar[int] = 100  # of its ports, as `sim-plant board` prints them

    baud: Baud = 115_200
    """The device's serial line runs at this rate. The device must already be set to it."""

    @classmethod
    def of(cls, config: Config) -> Self:
        return config.tables(cls)[0]

    @property
    def twin(self) -> str:
        """Its name in the entry points `flightsw.twins`."""
        return self.NAME

    def port_count(self, config: Config) -> int:
        """How many this rig needs."""
        return 1

    def paths(self, config: Config, shadow: bool) -> list[str]:
        """The ports to open. Raises PortError if one that the run needs is not known."""
        raise NotImplementedError

    def check_fit(self, config: Config) -> None:
        """Refuses, before any port is opened, what the device or its line cannot do."""

    def connect(self, path: str) -> "Port":
        from firmware_bridge.links.network import open_port

        return open_port(path, self.baud)

    def open(self, config: Config, ports: "list[Port]", rig: "SerialRig") -> None:
        """Starts its drivers, and adds them to the rig."""
        raise NotImplementedError

    def _path(self, port: str | None, whose: str, may_lack: bool) -> list[str]:
        if not (port or may_lack):
            raise PortError(f"{whose} port is not known. Set {self.NAME}.port.")
        return [port] if port else []


class Drives(DeviceTable, frozen=True, kw_only=True):
    """A device that takes some channels from the bridge, and whose arming its driver keeps."""

    channels: Annotated[list[str], Meta(min_length=1)] | None = None
    """The device drives the actuators with these names, such as `wheel1` or `fan2`. Without it, it
    takes all that it can drive."""
    timeout_s: Timeout = 0.0
    """Give the silence after which the device [turns its outputs off by
    itself](drivers.md#when-the-host-dies), as it is set in the device. 0 says that it never
    does."""
    accept_no_timeout: bool = False
    """The rig may arm even if the device fails the test of its time-out. A dead host may then leave
    the motors running. Valves are never armed without that test."""

    def can_drive(self, channel: Channel) -> bool:
        return True

    def names(self, config: Config) -> list[str]:
        """Of the channels that it takes, in the table's order."""
        return self.channels or self._drivable(config)

    def driven(self, config: Config) -> list[Channel]:
        by_name = {channel.name: channel for channel in Vehicle(config).channels}
        return [by_name[name] for name in self.names(config)]

    def check(self, config: Config) -> None:
        key, drivable = f"{self.NAME}.channels", self._drivable(config)
        if not drivable:
            problem = "this rig has nothing that it can drive. Remove the table."
            raise ConfigError(self.NAME, problem)
        others = [table for table in config.tables(Drives) if table is not self]
        for name in self.names(config):
            if name not in drivable:
                raise ConfigError(key, f"it cannot drive '{name}'. {suggest(name, drivable)}")
            if rivals := [other.NAME for other in others if name in other.names(config)]:
                raise ConfigError(key, f"[{rivals[0]}] drives {name} too. Give each its own.")
        self._check_unique("channels", self.names(config))

    def check_pace(self, config: Config, tick_bytes: int) -> None:
        key, needed_baud = f"{self.NAME}.baud", 10 * tick_bytes * config.loop.rate_hz
        if needed_baud > self.baud:
            problem = f"the loop needs {needed_baud:.0f} baud. Raise {key}, here and on the device"
            raise ConfigError(key, f"{problem}, or lower loop.rate_hz.")
        if 0 < self.timeout_s < (least_s := 3e-9 * config.period_ns):
            problem = f"must be at least three periods, {least_s:g} s."
            raise ConfigError(f"{self.NAME}.timeout_s", problem)

    def _drivable(self, config: Config) -> list[str]:
        return [channel.name for channel in Vehicle(config).channels if self.can_drive(channel)]

    def _check_counts(self, keys: list[str], count: int, noun: str) -> None:
        for key in keys:
            if isinstance(value := getattr(self, key), list) and len(value) != count:
                problem = f"lists {len(value)}. Give {count}, one for each {noun}."
                raise ConfigError(f"{self.NAME}.{key}", problem)

    def _check_unique(self, key: str, values: list[str] | list[int]) -> None:
        if len(set(values)) < len(values):
            raise ConfigError(f"{self.NAME}.{key}", "has the same one twice. Give each once.")


def streamed(config: Config, but: DeviceTable | None = None) -> list[int]:
    """The sensors that devices send unasked."""
    names = [name for t in config.tables(DeviceTable) if t is not but for name in t.streams_hz()]
    return [sensor for sensor, name in enumerate(SENSOR_NAMES) if name in names]


def devices_of(config: Config) -> list[DeviceTable]:
    return sorted(config.tables(DeviceTable), key=lambda table: table.ORDER)

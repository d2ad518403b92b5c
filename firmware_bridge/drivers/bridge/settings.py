"""The table [bridge]."""
# Set-up only: this is not compiled.

from typing import TYPE_CHECKING, Annotated

from msgspec import Meta

from firmware_bridge.drivers.device import Baud, DeviceTable, Drives, streamed
from firmware_bridge.drivers.esc import Esc
from flightsw import hal
from flightsw.config.settings import Config
from flightsw.errors import ConfigError, PortError
from flightsw.flight.estimation.estimator import sensors_used
from flightsw.parts.channel import Channel
from flightsw.vehicle import Vehicle

if TYPE_CHECKING:
    from firmware_bridge.links.port import Port
    from firmware_bridge.rig import SerialRig

Pulse = Annotated[float, Meta(ge=500, le=2500)]


class Bridge(DeviceTable, frozen=True, kw_only=True):
    """The [bridge board](firmware.md) has every actuator and sensor that no other device takes."""

    NAME, ORDER, IS_OPTIONAL = "bridge", 0, False

    port: str | None = None
    """This is the board's serial port or [network address](links.md), as with `--port`."""
    baud: Baud = 1_000_000
    """The board's serial line runs at this rate. `flightsw firmware` writes it into the sketch."""
    board: str | None = None
    """A board with any other name is refused. `flightsw firmware` gives the board this name, or
    without it the configuration's."""
    late_s: Annotated[float, Meta(ge=0.001, le=2)] | None = None
    """The board [does not obey](links.md#who-is-obeyed) a command that is older than this. Without
    it, the limit is `safety.timeout_s`."""
    fan_off_us: Pulse = 1000.0
    """The board's firmware sends an ESC a pulse of this length for no thrust."""
    fan_full_us: Pulse = 2000.0
    """The board's firmware sends an ESC a pulse of this length for full thrust."""

    @staticmethod
    def sensors_asked(config: Config, vehicle: Vehicle) -> list[int]:
        """Those whose readings are taken from the board, if it has them."""
        sizes, others = hal.sensor_sizes(vehicle), streamed(config)
        return [sensor for sensor, size in enumerate(sizes) if size and sensor not in others]

    @staticmethod
    def sensors_needed(config: Config) -> list[int]:
        """Of an IMU's sensors, those that the rig uses and only the board can give."""
        return [
            s for s in sensors_used(config) if s < hal.WHEEL_SPEED and s not in streamed(config)
        ]

    def escs(self, channels: list[Channel]) -> dict[int, Esc]:
        """By their place, the fans that have a measured curve."""
        ends_us = self.fan_off_us, self.fan_full_us
        return {i: Esc(channel, *ends_us) for i, channel in enumerate(channels) if channel.curve}

    def check_fit(self, config: Config) -> None:
        if self.fan_full_us < self.fan_off_us + 1:
            raise ConfigError("bridge.fan_full_us", "must be longer than fan_off_us.")
        names = self.names(config)
        for esc in self.escs([c for c in Vehicle(config).channels if c.name in names]).values():
            esc.check(self.NAME)

    def names(self, config: Config) -> list[str]:
        taken = [name for table in config.tables(Drives) for name in table.names(config)]
        return [name for name in Vehicle(config).names if name not in taken]

    def port_count(self, config: Config) -> int:
        return int(bool(self.sensors_needed(config) or config.flight or self.names(config)))

    def paths(self, config: Config, shadow: bool) -> list[str]:
        if self.port:
            return [self.port]
        if self.port_count(config) and (self.sensors_needed(config) or not shadow):
            raise PortError("the rig's port is not known. Add --port, or set bridge.port.")
        return []

    def open(self, config: Config, ports: "list[Port]", rig: "SerialRig") -> None:
        from firmware_bridge.drivers.bridge import driver
        from firmware_bridge.links.far_ends import Share
        from firmware_bridge.sources import AskedBoard

        share = Share(config, self.names(config))
        bridge = driver.Bridge(ports[0], config, share.vehicle)
        rig.far_ends.add(bridge, share)
        rig.warnings += bridge.warnings
        rig.slow_link = bridge.is_slow
        if (
            rig.leading_sensor not in streamed(config)
            and bridge.can_ask_twice
            and not bridge.is_slow
        ):
            rig.source = AskedBoard(bridge, rig.far_ends.ends[-1].sample)

"""The table [maestro]."""

from typing import TYPE_CHECKING, Annotated

from msgspec import Meta

from firmware_bridge.drivers.device import Drives
from firmware_bridge.drivers.esc import Esc
from flightsw.config.settings import Config
from flightsw.config.types import each
from flightsw.errors import ConfigError
from flightsw.parts.channel import FAN, VANE, Channel

if TYPE_CHECKING:
    from firmware_bridge.links.port import Port
    from firmware_bridge.rig import SerialRig

_PINS, _LEAST_US, _MOST_US = 24, 64, 4080
Pulse = Annotated[float, Meta(ge=_LEAST_US, le=_MOST_US)]


class Maestro(Drives, frozen=True, kw_only=True):
    """A [Pololu Maestro](maestro.md) is a servo controller that drives fans, vanes and valves."""

    NAME, ORDER = "maestro", 30

    port: str | None = None
    """This is the Maestro's serial port or [network address](links.md)."""
    pins: list[Annotated[int, Meta(ge=0, le=_PINS - 1)]] | None = None
    """Give the Maestro's own channel number for each of `channels`. Without it, they count up from
    0."""
    crc: bool = False
    """Each command carries a checksum. Set it as in Maestro Control Center, and use it on a
    UART."""
    fan_off_us: Pulse = 1000.0
    """A fan gets a pulse of this length for no thrust."""
    fan_full_us: Pulse = 2000.0
    """A fan gets a pulse of this length for full thrust."""
    vane_centre_us: Pulse | list[Pulse] = 1500.0
    """Each vane is centred by a pulse of this length."""
    vane_travel_us: float | list[float] = 500.0
    """Each vane's pulse grows by this much at `fans.max_vane_rad`. It is negative for a reversed
    servo."""

    def can_drive(self, channel: Channel) -> bool:
        return channel.is_pulse or channel.kind in (FAN, VANE)

    def vanes_us(self, config: Config) -> dict[str, tuple[float, float]]:
        """Each vane's centre and travel."""
        vanes = [channel.name for channel in self.driven(config) if channel.kind == VANE]
        self._check_counts(["vane_centre_us", "vane_travel_us"], len(vanes), "vane")
        centres, travels = (
            each(us, len(vanes)) for us in (self.vane_centre_us, self.vane_travel_us)
        )
        return {vane: (centres[i], travels[i]) for i, vane in enumerate(vanes)}

    def check(self, config: Config) -> None:
        super().check(config)
        if (count := len(self.names(config))) > _PINS:
            raise ConfigError("maestro.channels", f"a Maestro has {_PINS} at most. Name fewer.")
        self._check_counts(["pins"], count, "channel")
        self._check_unique("pins", self.pins or [])
        if self.fan_full_us < self.fan_off_us + 1:
            raise ConfigError("maestro.fan_full_us", "must be longer than fan_off_us.")
        for channel in self.driven(config):
            if channel.curve:
                Esc(channel, self.fan_off_us, self.fan_full_us).check(self.NAME)
        for centre, travel in self.vanes_us(config).values():
            if not 1 <= abs(travel) <= min(centre - _LEAST_US, _MOST_US - centre):
                problem = f"must move the pulse, and keep it between {_LEAST_US} and {_MOST_US} µs."
                raise ConfigError("maestro.vane_travel_us", problem)

    def paths(self, config: Config, shadow: bool) -> list[str]:
        return self._path(self.port, "the Maestro's", may_lack=shadow)

    def check_fit(self, config: Config) -> None:
        channels = self.driven(config)
        self.check_pace(config, len(channels) * (4 + self.crc) + 1 + self.crc)
        least_hz = max((1 / c.least_pulse_s for c in channels if c.is_pulse), default=0.0)
        if config.loop.rate_hz < least_hz:
            problem = f"a Maestro's valves switch only at a tick. Raise it to {least_hz:g} or more."
            raise ConfigError("loop.rate_hz", problem)

    def open(self, config: Config, ports: "list[Port]", rig: "SerialRig") -> None:
        from firmware_bridge.drivers.maestro import driver

        drive = driver.Maestro(ports[0], self, config)
        kept = "the Maestro keeps its outputs"
        if drive.has_valves:
            kept = "the Maestro, which cannot time a pulse, keeps any open valve open"
        rig.add_drives([drive], kept, "sends its outputs home")
        rig.warnings += drive.warnings

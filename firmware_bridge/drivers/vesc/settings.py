"""The table [vesc]."""

from typing import TYPE_CHECKING, Annotated

from msgspec import Meta

from firmware_bridge.drivers.device import Drives, Timeout
from flightsw.config.settings import Config
from flightsw.config.types import Positive
from flightsw.errors import ConfigError, PortError
from flightsw.parts.channel import FLYWHEEL, SPEED_WHEEL, VOLTAGE_WHEEL, WHEEL, Channel
from flightsw.vehicle import Vehicle

if TYPE_CHECKING:
    from firmware_bridge.links.port import Port
    from firmware_bridge.rig import SerialRig

PolePairs = Annotated[int, Meta(ge=1, le=100)]
TorqueConstant = Annotated[float, Meta(ge=1e-4)]


class Vescs(Drives, frozen=True, kw_only=True):
    """A [VESC](vesc.md) is a motor controller that drives one wheel, or the flywheel, by its
    current.
    """

    NAME, ORDER = "vesc", 20

    torque_constant_n_m_a: TorqueConstant | list[TorqueConstant]
    """Each motor gives this torque for every ampere."""
    pole_pairs: PolePairs | list[PolePairs]
    """Each motor has this many pairs of magnetic poles."""
    ports: list[str] | None = None
    """Give a port for each channel. With `can_ids`, a port may be repeated, or one may serve
    all."""
    can_ids: list[Annotated[int, Meta(ge=0, le=254)]] | None = None
    """Give each channel's VESC ID, if VESCs [share a port](vesc.md#several-on-one-port)."""
    timeout_s: Timeout = 1.0
    max_bus_v: Positive | None = None
    """[Braking](vesc.md#braking-and-the-supply) may raise the supply to this voltage at most.
    Without it, the limit is 15% over the voltage before arming."""
    min_current_a: Annotated[float, Meta(ge=0, le=1)] = 0.05
    """Give the VESC's minimum current, under which it [releases the
    motor](vesc.md#what-the-driver-corrects). The default is that of its firmware."""
    speed_lag_s: Annotated[float, Meta(ge=0, le=0.5)] = 2000 / 30000
    """The speed that a VESC reports lags by this time, which the driver corrects. It is the speed
    tracker's Kp divided by its Ki, and the default is that of the firmware."""

    def can_drive(self, channel: Channel) -> bool:
        return channel.kind in (WHEEL, FLYWHEEL)

    def chains(self, config: Config) -> list[list[int]]:
        """For each port, which of its channels it reaches."""
        indices, ports = list(range(len(self.names(config)))), self.ports or []
        if not self.can_ids:
            return [[i] for i in indices]
        if len(ports) <= 1:
            return [indices]
        return [[i for i in indices if ports[i] == port] for port in dict.fromkeys(ports)]

    def check(self, config: Config) -> None:
        for channel in Vehicle(config).channels:
            is_named = self.channels is None or channel.name in self.channels
            if is_named and channel.kind in (VOLTAGE_WHEEL, SPEED_WHEEL):
                raise ConfigError("wheels.drive", 'must be "current", as a VESC is sent currents.')
        super().check(config)
        count = len(self.names(config))
        self._check_counts(["can_ids", "pole_pairs", "torque_constant_n_m_a"], count, "channel")
        if self.ports is not None and not (self.can_ids and len(self.ports) == 1):
            self._check_ports(self.ports, count)
        if self.can_ids:
            for chain in self.chains(config):
                self._check_unique("can_ids", [self.can_ids[i] for i in chain])

    def port_count(self, config: Config) -> int:
        return len(self.chains(config))

    def paths(self, config: Config, shadow: bool) -> list[str]:
        if not (self.ports or shadow):
            raise PortError("the VESCs' ports are not known. Set vesc.ports.")
        return list(dict.fromkeys(self.ports or []))

    def check_fit(self, config: Config) -> None:
        from firmware_bridge.drivers.vesc.driver import check_settings

        check_settings(self, config)

    def open(self, config: Config, ports: "list[Port]", rig: "SerialRig") -> None:
        from firmware_bridge.drivers.vesc.driver import open_vescs

        open_vescs(self, config, ports, rig)

    def _check_ports(self, ports: list[str], count: int) -> None:
        sharing = "VESCs that share a port need vesc.can_ids."
        if len(ports) != count:
            other = "Or give one for all." if self.can_ids else sharing
            problem = f"lists {len(ports)}. Give {count}, one for each channel. {other}"
            raise ConfigError("vesc.ports", problem)
        if len(set(ports)) < count and not self.can_ids:
            raise ConfigError("vesc.ports", f"has the same one twice. {sharing}")

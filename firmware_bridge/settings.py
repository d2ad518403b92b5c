"""The settings of the serial devices."""

from typing import Annotated

from msgspec import Meta

from flightsw.config.settings import Config
from flightsw.config.types import Positive, Table

Baud = Annotated[int, Meta(ge=1200, le=12_000_000)]
PolePairs = Annotated[int, Meta(ge=1, le=100)]
TorqueConstant = Annotated[float, Meta(ge=1e-4)]
Pulse = Annotated[float, Meta(ge=64, le=4080)]
Timeout = Annotated[float, Meta(ge=0, le=10)]  # 0 is off, as in the vendors' tools


class Bridge(Table, frozen=True):
    IS_OPTIONAL = False

    port: str | None = None
    baud: Baud = 1_000_000
    board: str | None = None

    def check(self, config: Config) -> None:
        from firmware_bridge.wiring import check_wiring

        check_wiring(config)


class Drives(Table, frozen=True, kw_only=True):
    """What [vesc] and [maestro] share."""

    channels: Annotated[list[str], Meta(min_length=1)] | None = None
    baud: Baud = 115_200
    timeout_s: Timeout = 0.0
    accept_no_timeout: bool = False


class Vescs(Drives, frozen=True, kw_only=True):
    torque_constant_n_m_a: TorqueConstant | list[TorqueConstant]
    pole_pairs: PolePairs | list[PolePairs]
    ports: list[str] | None = None
    can_ids: list[Annotated[int, Meta(ge=0, le=254)]] | None = None
    timeout_s: Timeout = 1.0
    max_bus_v: Positive | None = None
    # These two are as the firmware's defaults make them.
    min_current_a: Annotated[float, Meta(ge=0, le=1)] = 0.05
    speed_lag_s: Annotated[float, Meta(ge=0, le=0.5)] = 2000 / 30000


class Maestro(Drives, frozen=True, kw_only=True):
    port: str | None = None
    pins: list[Annotated[int, Meta(ge=0, le=23)]] | None = None
    crc: bool = False
    fan_off_us: Pulse = 1000.0
    fan_full_us: Pulse = 2000.0
    vane_centre_us: Pulse | list[Pulse] = 1500.0
    vane_travel_us: float | list[float] = 500.0

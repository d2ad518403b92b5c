"""The settings of an IMU on a port of its own."""

from typing import Annotated, Literal

from msgspec import Meta

from firmware_bridge.settings import Baud
from flightsw.config.types import Positive, Table


class Imu(Table, frozen=True):
    IS_OPTIONAL = False

    driver: Literal["bridge", "vn100", "xsens", "mavlink"] = "bridge"
    port: str | None = None
    baud: Baud = 115_200
    rate_hz: Positive = 100.0
    configure: bool = True
    device_port: Annotated[int, Meta(ge=1, le=2)] = 1
    system_id: Annotated[int, Meta(ge=1, le=255)] | None = None

"""The table [mocap]."""

from typing import TYPE_CHECKING, Annotated, Literal

from msgspec import Meta

from firmware_bridge.drivers.device import DeviceTable
from flightsw.config.settings import Config
from flightsw.config.types import Triple
from flightsw.errors import ConfigError, PortError
from flightsw.hal import ATTITUDE

if TYPE_CHECKING:
    from firmware_bridge.links.port import Port
    from firmware_bridge.rig import SerialRig

_NATNET_PORT = 1510


class Mocap(DeviceTable, frozen=True, kw_only=True):
    """A [motion-capture](mocap.md) system tracks the rig, and its attitude takes the place of any
    other device's. It talks over a network, so `baud` needs no setting.
    """

    NAME, ORDER, DATES_ATTITUDE = "mocap", 15, True

    driver: Literal["natnet", "pose"] = "natnet"
    """`natnet` reads OptiTrack's Motive, and `pose` reads [any other
    tracker](mocap.md#any-other-tracker)."""
    port: str | None = None
    """For `natnet` this is Motive's address, such as `udp://192.168.0.106:1510`. For `pose` it is
    [where to listen](links.md), such as `udpin://127.0.0.1:5005`."""
    body: str | int | None = None
    """This is the name or the number of the tracked body. It is needed only if there are
    several."""
    up: Literal["y", "z", "-z"] | None = None
    """This axis of the tracker points up, and `-z` stands for north-east-down. Without it, it is as
    Motive says, or `z` for `pose`."""
    mounting_euler_deg: Triple = (0.0, 0.0, 0.0)
    """These are the roll, pitch and yaw of the tracked body's axes in the rig's."""
    latency_s: Annotated[float, Meta(ge=0, le=1)] = 0.0
    """Give any [latency](mocap.md#latency-and-lost-tracking) that the tracker does not report
    itself."""
    rate_hz: Annotated[float, Meta(ge=1, le=2000)] = 120.0
    """Preflight expects this many poses a second, and the virtual tracker sends as many."""

    @property
    def twin(self) -> str:
        return self.driver

    def check(self, config: Config) -> None:
        if config.estimator.attitude != "sensor":
            problem = 'would leave [mocap] unused. Set it to "sensor", or remove that table.'
            raise ConfigError("estimator.attitude", problem)

    def streams_hz(self) -> dict[str, float]:
        return {"attitude": self.rate_hz}

    def paths(self, config: Config, shadow: bool) -> list[str]:
        (path,) = self._path(self.port, "the tracker's", may_lack=False)
        path = path.strip()
        if self.driver == "natnet":
            host = path.lower().removeprefix("udp://")
            path = (
                path if "://" in host else f"udp://{host}" + f":{_NATNET_PORT}" * (":" not in host)
            )
        schemes = ("udp://",) if self.driver == "natnet" else ("udp://", "udpin://")
        if not path.lower().startswith(schemes):
            example = (
                "udp://MOTIVE_PC:1510" if self.driver == "natnet" else "udpin://127.0.0.1:5005"
            )
            raise PortError(f"mocap.port is not an address for {self.driver}. Write {example}.")
        return [path]

    def connect(self, path: str) -> "Port":
        from firmware_bridge.links.network import UdpPort

        return UdpPort(path, self.baud, from_any_port=self.driver == "natnet")

    def open(self, config: Config, ports: "list[Port]", rig: "SerialRig") -> None:
        from firmware_bridge.drivers.mocap.natnet import NatNet
        from firmware_bridge.drivers.mocap.pose import PlainPoses
        from firmware_bridge.drivers.mocap.tracker import Tracker
        from firmware_bridge.links.network import UdpPort

        (port,) = ports
        assert isinstance(port, UdpPort)
        tracker = Tracker((NatNet if self.driver == "natnet" else PlainPoses)(port, self), config)
        rig.add_stream(tracker, ports[0], {ATTITUDE: self.streams_hz()["attitude"]})
        rig.warnings += tracker.warnings
        rig.refusal = rig.refusal or tracker.refusal

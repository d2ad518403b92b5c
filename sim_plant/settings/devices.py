"""The virtual devices, and the link to them."""

from typing import Annotated, Literal

from msgspec import Meta

from flightsw.config.types import NonNegative, Section


class SimBoard(Section, frozen=True):
    """These keys describe the virtual bridge board, for `--hardware virtual` and
    `sim-plant board`.
    """

    name: str | None = None
    """The board gives this name. Without it, it gives `bridge.board`, or else `virtual`."""
    boot_s: NonNegative = 0.0
    """The board reboots for this long when its port is opened, as an Arduino does."""
    usb_latency_s: Annotated[float, Meta(ge=0, le=1)] = 0.0
    """Every virtual serial device sends its bytes in clumps this far apart, as a USB adapter
    does."""


class SimLink(Section, frozen=True):
    """These keys shape the [link](links.md#rehearsing) between the host and each virtual device,
    alike in both directions.
    """

    kind: Literal["serial", "tcp", "udp"] = "serial"
    """The devices are reached in this way. Only `udp` lets packets overtake each other."""
    address: str = "127.0.0.1"
    """With `tcp` or `udp`, the devices listen at this address."""
    delay_s: Annotated[float, Meta(ge=0, le=2)] = 0.0
    """Each packet takes this long to arrive."""
    jitter_s: Annotated[float, Meta(ge=0, le=2)] = 0.0
    """Each packet takes up to this much longer, drawn evenly at random."""
    loss: Annotated[float, Meta(ge=0, le=1)] = 0.0
    """This share of the packets is lost. With `tcp`, they are sent again 0.2 s later."""
    air_baud: Annotated[int, Meta(ge=300)] | None = None
    """A radio really carries only this rate. Without it, the link carries the device's own baud
    rate."""


class SimMocap(Section, frozen=True):
    """These keys describe the virtual [tracker](mocap.md#what-was-checked).

    Its poses come from `[sim.attitude]`.
    """

    version: tuple[Annotated[int, Meta(ge=2, le=4)], Annotated[int, Meta(ge=0, le=255)]] = (4, 1)
    """The virtual Motive speaks this major and minor version of NatNet."""
    up: Literal["y", "z"] | None = None
    """This axis of the tracker truly points up. Without it, it is `mocap.up`, or else `y` for
    `natnet` and `z` for `pose`."""
    multicast: bool = False
    """The virtual Motive sends its frames to a multicast group, and not to each client."""

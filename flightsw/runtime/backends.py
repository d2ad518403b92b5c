"""Chooses and opens the hardware back end."""

from dataclasses import dataclass

from flightsw.config.settings import Config
from flightsw.errors import UsageError
from flightsw.hal import Hardware
from flightsw.plugins import load_plugin


@dataclass(frozen=True)
class Request:
    """What a back end's entry point is called with, after the Config."""

    hardware: str  # a back end's name, or a ZeroMQ endpoint
    lockstep: bool = False
    shadow: bool = False
    times_stages: bool = False  # even in lockstep

    @property
    def backend(self) -> str:
        return "endpoint" if "://" in self.hardware else self.hardware

    @property
    def is_simulated(self) -> bool:
        """Only these arm by themselves. A back end that we do not know may be a real rig."""
        return self.backend in ("sim", "virtual", "endpoint")

    def check(self) -> None:
        if self.hardware.startswith(("/dev/", "udp://", "udpin://")):
            raise UsageError(f"for a rig's port, write --hardware serial --port {self.hardware}.")
        load_plugin("hardware", self.backend, "hardware back end")
        if self.lockstep and self.backend not in ("sim", "endpoint"):
            raise UsageError(
                f"--hardware {self.hardware} runs on the wall clock. Leave out --fast."
            )


def open_hardware(config: Config, request: Request) -> Hardware:
    opener = load_plugin("hardware", request.backend, "hardware back end")
    if config.flight and not (request.is_simulated or request.shadow):
        raise UsageError("[flight] is for simulation: in the air, the safe mode is a fall.")
    hardware: Hardware = opener(config, request)
    return hardware

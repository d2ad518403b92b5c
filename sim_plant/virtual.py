"""The real serial drivers, talking to simulated devices."""

import os
from array import array

from msgspec.structs import replace

from firmware_bridge.links.far_ends import needs_bridge
from firmware_bridge.rig import SerialRig, check_devices
from firmware_bridge.wiring import vesc_chains
from flightsw.config.settings import Config
from flightsw.hal import field_size
from sim_plant.child import PlantProcess


def with_ports(config: Config, addresses: list[str]) -> Config:
    """The configuration with a Bench's ports in place of the real ones."""
    ports = iter(addresses)
    bridge = replace(config.bridge, port=next(ports) if needs_bridge(config) else None)
    imu = replace(config.imu, port=None if config.imu.driver == "bridge" else next(ports))
    paths: dict[int, str] = {}
    for chain in vesc_chains(config):
        paths |= dict.fromkeys(chain, next(ports))
    vesc_ports = [paths[index] for index in sorted(paths)]
    vesc = replace(config.vesc, ports=vesc_ports) if config.vesc else None
    maestro = replace(config.maestro, port=next(ports)) if config.maestro else None
    return replace(config, bridge=bridge, imu=imu, vesc=vesc, maestro=maestro)


class VirtualRig(SerialRig):
    def __init__(self, config: Config, shadow: bool) -> None:
        check_devices(config)
        self._process = PlantProcess("devices", config)
        try:
            super().__init__(with_ports(config, self._process.addresses), shadow)
        except BaseException:
            self._process.close()
            raise
        self.description = f"simulated {self.description}"
        self.truth_fields = self._process.truth_fields
        self._row_bytes = 8 * sum(field_size(field) for field in self.truth_fields)
        self._truth: list[float] = self._process.first_truth
        os.set_blocking(self._process.output.fileno(), False)

    def truth(self) -> list[float]:
        # Rows are small enough to be written whole, so a read of whole rows never splits one.
        if rows := self._process.output.read(256 * self._row_bytes):
            self._truth = array("d", rows[-self._row_bytes :]).tolist()
        return self._truth

    def close(self) -> None:
        super().close()
        self._process.close()

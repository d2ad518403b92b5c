"""The plant on the wall clock, with a virtual device on each of the rig's ports."""

import select
import time
from importlib import import_module

from firmware_bridge.links.far_ends import needs_bridge
from firmware_bridge.wiring import vesc_chains
from flightsw.config.settings import Config
from sim_plant.physics.plant import Plant
from sim_plant.truth_log import TruthLog
from sim_plant.twins.board import VirtualBoard
from sim_plant.twins.device import Device, Tachometer
from sim_plant.twins.imu import VirtualImu
from sim_plant.twins.maestro import VirtualMaestro
from sim_plant.twins.vesc import VirtualVesc
from sim_plant.twins.vesc_setup import make_supply

_IDLE_NS = 5_000_000
_MOTOR_STEP_NS = 5_000_000


def _make_devices(config: Config, plant: Plant) -> list[Device]:
    """In the order of their ports: bridge, IMU, each chain of VESCs, Maestro."""
    tachometer, imu = Tachometer(plant), config.imu.driver
    devices: list[Device] = []
    if needs_bridge(config):
        devices.append(VirtualBoard(config, plant, tachometer))
    if imu != "bridge":  # imported only when it is named, since MAVLink's needs an extra
        twin = getattr(import_module(f"sim_plant.twins.{imu}"), f"Virtual{imu.title()}")
        devices.append(twin(config, plant))
    if config.vesc:
        supply = make_supply(config)
        for chain in vesc_chains(config):
            devices.append(VirtualVesc(config, plant, tachometer, supply, chain))
    if config.maestro:
        devices.append(VirtualMaestro(config, plant))
    return devices


class Bench:
    def __init__(self, config: Config) -> None:
        # An unbalanced table would fall over while it waited for a host, so a hand holds it.
        self.plant = Plant(config, held=True)
        self.log: TruthLog | None = None
        self.devices = _make_devices(config, self.plant)
        self.addresses = [device.line.path for device in self.devices]
        self.vescs = [u for d in self.devices if isinstance(d, VirtualVesc) for u in d.units]
        self._start_ns = time.monotonic_ns()

    def serve_once(self) -> None:
        """Waits for input or for the next thing that is due, and deals with it."""
        due_ns = min(min(device.due_ns(), device.line.due_ns()) for device in self.devices)
        wait_ns = min(due_ns - self._now_ns(), _IDLE_NS)
        if wait_ns > 0:
            select.select([d.line for d in self.devices if d.line.is_open], [], [], wait_ns / 1e9)
        now_ns = self._now_ns()
        self._advance(now_ns)
        if self.plant.link.reboot_due:
            self.plant.link.reboot_due = False
            next(d for d in self.devices if not isinstance(d, VirtualImu)).reboot(now_ns)
        for device in self.devices:
            device.update(now_ns)
            device.line.flush(now_ns)
        if self.plant.held and any(device.is_polled for device in self.devices):
            self.plant.release()
        if self.log:
            self.log.record(self.plant)

    def close(self) -> None:
        for device in self.devices:
            device.line.close()

    def _advance(self, now_ns: int) -> None:
        """In short steps, so that a device's limits still act when this process is held up."""
        while self.plant.time_ns < now_ns:
            self.plant.advance(min(now_ns, self.plant.time_ns + _MOTOR_STEP_NS))
            for device in self.devices:
                device.run_motors()

    def _now_ns(self) -> int:
        return time.monotonic_ns() - self._start_ns

"""The plant on the wall clock, with a virtual device on each of the rig's ports."""

import select
import time

from firmware_bridge.drivers.device import DeviceTable, devices_of
from firmware_bridge.drivers.imu_settings import Imu
from firmware_bridge.drivers.user.codec import load_driver
from flightsw.config.settings import Config
from flightsw.errors import ConfigError
from flightsw.plugins import installed
from sim_plant.physics.plant import Plant
from sim_plant.settings import sim_of
from sim_plant.truth_log import TruthLog
from sim_plant.twins.device import Device, Tachometer
from sim_plant.twins.imu import Imitation, VirtualImu

_IDLE_NS = 5_000_000
_MOTOR_STEP_NS = 5_000_000


def twins_of(config: Config) -> list[type[Device]]:
    """In the order of their ports. Raises ConfigError for a device that cannot be simulated."""
    twins = [_twin(table) for table in devices_of(config) if table.port_count(config)]
    if not sim_of(config).attitude.enabled and any(issubclass(t, VirtualImu) for t in twins):
        problem = "is false, and a virtual IMU sends nothing without an attitude. Set it to true."
        raise ConfigError("sim.attitude.enabled", problem)
    return twins


def _twin(table: DeviceTable) -> type[Device]:
    if entry := installed("twins").get(table.twin):
        twin: type[Device] = entry.load()
        return twin
    if not isinstance(table, Imu):
        raise ConfigError(table.NAME, "has no virtual device. Use --hardware sim, or the real one.")
    if not hasattr(load_driver("imu.driver", table.driver), "imitate"):
        raise ConfigError("imu.driver", "has no virtual device. Give its class an imitate method.")
    return Imitation


class Bench:
    def __init__(self, config: Config) -> None:
        # An unbalanced table would fall over while it waited for a host, so a hand holds it.
        self.plant = Plant(config, held=True)
        self.log: TruthLog | None = None
        parts = (config, self.plant, Tachometer(self.plant))
        self.devices = [device for twin in twins_of(config) for device in twin.make(*parts)]
        self.addresses = [device.line.path for device in self.devices]
        self._start_ns = time.monotonic_ns()

    def serve_once(self) -> None:
        """Waits for input or for the next thing that is due, and deals with it."""
        due_ns = min(min(device.due_ns(), device.line.due_ns()) for device in self.devices)
        wait_ns = min(due_ns - self._now_ns(), _IDLE_NS)
        if wait_ns > 0:
            select.select([d.line for d in self.devices if d.line.is_open], [], [], wait_ns / 1e9)
        self.serve_at(self._now_ns())

    def serve_at(self, now_ns: int) -> None:
        self._advance(now_ns)
        if self.plant.link.reboot_due:
            self.plant.link.reboot_due = False
            next(d for d in self.devices if not d.IS_SENSOR).reboot(now_ns)
        had_host = self._has_host()
        for device in self.devices:
            device.update(now_ns)
            device.line.flush(now_ns)
        if self._has_host() and not had_host:
            self.plant.set_up_again()
        if self.plant.held and any(device.is_polled for device in self.devices):
            self.plant.release()
        if self.log:
            self.log.record(self.plant)

    def close(self) -> None:
        for device in self.devices:
            device.close()

    def _has_host(self) -> bool:
        return any(device.line.is_open for device in self.devices)

    def _advance(self, now_ns: int) -> None:
        """In short steps, so that a device's limits still act when this process is held up."""
        while self.plant.time_ns < now_ns:
            self.plant.advance(min(now_ns, self.plant.time_ns + _MOTOR_STEP_NS))
            for device in self.devices:
                device.run_motors()

    def _now_ns(self) -> int:
        return time.monotonic_ns() - self._start_ns

"""The `serial` back end: any mix of a bridge board, an IMU, VESCs and a Maestro."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from importlib import import_module

from firmware_bridge.drivers.bridge.driver import Bridge
from firmware_bridge.drivers.drive import Drive, prove_timeouts
from firmware_bridge.drivers.imu import SerialImu
from firmware_bridge.drivers.maestro import driver as maestro
from firmware_bridge.drivers.vesc import driver as vesc
from firmware_bridge.drivers.vesc.chain import Chain
from firmware_bridge.links.far_ends import FarEnd, FarEnds, Share, bridge_share, needs_bridge
from firmware_bridge.links.port import Port
from firmware_bridge.wiring import channels_of, vesc_chains
from flightsw.config.settings import Config
from flightsw.errors import PortError, UsageError
from flightsw.flight.estimation.estimator import sensors_used
from flightsw.hal import WHEEL_SPEED, Command, Sample, arming_refusal, empty_sample
from flightsw.runtime.backends import Request
from flightsw.vehicle import Vehicle


class SerialRig:
    def __init__(self, config: Config, shadow: bool) -> None:
        _check_ports(config, shadow)
        check_devices(config)
        self.truth_fields: list[str] = []
        self.warnings: list[str] = []
        self._sample = empty_sample(Vehicle(config))
        self._shadow = shadow
        self.refusal = ""
        self._far_ends = FarEnds()
        self._board_sample: Sample | None = None
        self._imu: SerialImu | None = None
        self._ports = ExitStack()
        with ExitStack() as on_failure:
            on_failure.callback(self._ports.close)
            self._open_bridge(config)
            self._open_vescs(config)
            self._open_maestro(config)
            # The IMU goes last, so that no backlog builds up while the others start.
            if config.imu.port:
                port = self._open(config.imu.port, config.imu.baud)
                self._imu = _imu_driver(config.imu.driver)(port, config.imu)
                self._imu.require(sensors_used(config))
                self.warnings += self._imu.warnings
                self.refusal = self.refusal or self._imu.refusal
            on_failure.pop_all()
        devices = [*(end.driver for end in self._far_ends.ends), self._imu]
        self.description = " and ".join(device.description for device in devices if device)

    def read(self, time_ns: int) -> Sample:
        self._sample.time_ns = time_ns
        self._far_ends.poll(self._sample)
        if self._imu:
            self._imu.poll(self._sample)
        elif self._board_sample:
            self._sample.device_ns = self._board_sample.device_ns
        return self._sample

    def write(self, command: Command) -> None:
        if command.arming and self.refusal:  # whoever gave the order
            raise UsageError(arming_refusal(self))
        self._far_ends.write(command)

    def truth(self) -> list[float]:
        return []

    def stop(self) -> bool:
        return self._far_ends.stop()

    def close(self) -> None:
        self._ports.close()

    def _open(self, path: str, baud: int) -> Port:
        return self._ports.enter_context(closing(Port(path, baud)))

    def _open_bridge(self, config: Config) -> None:
        if not config.bridge.port:
            return
        share = bridge_share(config)
        bridge = Bridge(self._open(config.bridge.port, config.bridge.baud), config, share.vehicle)
        self._far_ends.ends.append(end := FarEnd(bridge, share))
        self._board_sample = end.sample
        for sensor in bridge.sensors:
            if sensor != WHEEL_SPEED:  # which may come from several devices
                self._sample.readings[sensor] = end.sample.readings[sensor]

    def _open_vescs(self, config: Config) -> None:
        if not (config.vesc and config.vesc.ports):
            return
        paths, drives = dict.fromkeys(config.vesc.ports), []
        ports = [self._open(path, config.vesc.baud) for path in paths]
        for port, indices in zip(ports, vesc_chains(config), strict=True):
            chain = Chain(port, indices, config.vesc.can_ids)
            drives += [vesc.Vesc(chain, config, index) for index in indices]
        for drive in drives:
            self._far_ends.ends.append(FarEnd(drive, Share(config, [drive.name])))
        self._prove(drives, "each VESC keeps its current", "applies its time-out brake current")
        self.warnings += vesc.warnings(drives)

    def _open_maestro(self, config: Config) -> None:
        if not (config.maestro and config.maestro.port):
            return
        drive = maestro.Maestro(self._open(config.maestro.port, config.maestro.baud), config)
        self._far_ends.ends.append(FarEnd(drive, Share(config, channels_of(config, "maestro"))))
        kept = "the Maestro keeps its outputs"
        if drive.has_valves:
            kept = "the Maestro, which cannot time a pulse, keeps any open valve open"
        self._prove([drive], kept, "sends its outputs home")
        self.warnings += drive.warnings

    def _prove(self, drives: Sequence[Drive], kept: str, then: str) -> None:
        """Finds out and says what these devices do when the host dies."""
        if self._shadow:
            return
        prove_timeouts(drives)
        for drive in drives:
            self.refusal = self.refusal or drive.refusal
            if drive.hazard:
                until = "until its power is cut"
                self.warnings.append(f"if this program dies, {drive.description} may run {until}")
        if not any(drive.hazard for drive in drives):
            limit = f"for up to {drives[0].settings.timeout_s:g} s"
            self.warnings.append(f"if this program dies, {kept} {limit}, and then {then}")


def check_devices(config: Config) -> None:
    """What can be refused before any port is opened."""
    if config.imu.driver != "bridge":
        driver = _imu_driver(config.imu.driver)
        if config.imu.configure:
            driver.check_settings(config.imu)
    if config.vesc:
        vesc.check_settings(config)
    if config.maestro:
        maestro.check_settings(config)


def _imu_driver(name: str) -> type[SerialImu]:
    """Imported only when it is named, since MAVLink's needs an extra."""
    driver: type[SerialImu] = getattr(
        import_module(f"firmware_bridge.drivers.{name}.driver"), name.title()
    )
    return driver


def _check_ports(config: Config, shadow: bool) -> None:
    own_imu = config.imu.driver != "bridge"
    if not config.bridge.port and needs_bridge(config) and not (shadow and own_imu):
        raise PortError("the rig's port is not known. Add --port, or set bridge.port.")
    if own_imu and not config.imu.port:
        raise PortError("the IMU's port is not known. Set imu.port.")
    if config.imu.port and not own_imu:
        raise PortError("imu.port is set, but not what is on it. Set imu.driver too.")
    if config.vesc and not (config.vesc.ports or shadow):
        raise PortError("the VESCs' ports are not known. Set vesc.ports.")
    if config.maestro and not (config.maestro.port or shadow):
        raise PortError("the Maestro's port is not known. Set maestro.port.")


def open_serial(config: Config, request: Request) -> SerialRig:
    return SerialRig(config, request.shadow)

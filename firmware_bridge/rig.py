"""The `serial` back end: whichever devices the configuration has tables for."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from itertools import islice

from firmware_bridge.drivers.device import devices_of
from firmware_bridge.drivers.drive import Drive, prove_timeouts
from firmware_bridge.links.far_ends import FarEnds, Stream
from firmware_bridge.links.port import Port
from firmware_bridge.sources import Streamed
from flightsw.config.settings import Config
from flightsw.errors import UsageError
from flightsw.flight.estimation.estimator import sensors_used
from flightsw.hal import GYRO, Command, Sample, Source, arming_refusal, empty_sample
from flightsw.runtime.backends import Request
from flightsw.vehicle import Vehicle


class SerialRig:
    def __init__(self, config: Config, shadow: bool, stand_ins: list[str] | None = None) -> None:
        """`stand_ins` are ports to open in place of the configuration's, in the devices' order."""
        tables, others = devices_of(config), iter(stand_ins or [])
        paths = {
            t.NAME: list(islice(others, t.port_count(config)))
            if stand_ins
            else t.paths(config, shadow)
            for t in tables
        }
        check_devices(config)
        self.truth_fields: list[str] = []
        self.warnings: list[str] = []
        self.refusal = ""
        self.slow_link = False
        self.source: Source | None = None
        used = sensors_used(config)
        self.leading_sensor = GYRO if GYRO in used else used[0]  # on which damping depends
        self._sample = empty_sample(Vehicle(config))
        self._shadow = shadow
        self.far_ends = FarEnds(self._sample)
        self.streams: list[Stream] = []
        with ExitStack() as opened:
            # One that streams goes last, so that no backlog builds up while the others start.
            for table in sorted(tables, key=lambda table: bool(table.streams_hz())):
                ports = [opened.enter_context(closing(table.connect(p))) for p in paths[table.NAME]]
                if ports:
                    table.open(config, ports, self)
            self._ports = opened.pop_all()
        drivers = [*(end.driver for end in self.far_ends.ends), *self.streams]
        self.description = " and ".join(driver.description for driver in drivers)

    def add_stream(self, stream: Stream, port: Port, rates_hz: dict[int, float]) -> None:
        """With the sensors that are taken from it."""
        self.streams.append(stream)
        if rate_hz := rates_hz.get(self.leading_sensor):
            self.source = Streamed(stream, port, self._sample, self.leading_sensor, rate_hz)

    def add_drives(self, drives: Sequence[Drive], kept: str, then: str) -> None:
        """Also finds out, and says, what these devices do when the host dies."""
        for drive in drives:
            self.far_ends.add(drive, drive.share)
        if self._shadow:
            return
        prove_timeouts(drives)
        for drive in drives:
            self.refusal = self.refusal or drive.refusal
            if not drive.port.is_serial:
                self.warnings.append(f"{drive.description} obeys late commands, and any sender's")
            if drive.hazard:
                until = "until its power is cut"
                self.warnings.append(f"if this program dies, {drive.description} may run {until}")
        if not any(drive.hazard for drive in drives):
            limit = f"for up to {drives[0].settings.timeout_s:g} s"
            self.warnings.append(f"if this program dies, {kept} {limit}, and then {then}")

    def read(self, time_ns: int) -> Sample:
        self._sample.time_ns = time_ns
        self.far_ends.poll()
        for stream in self.streams:
            stream.poll(self._sample)
        return self._sample

    def write(self, command: Command) -> None:
        if command.arming and self.refusal:  # whoever gave the order
            raise UsageError(arming_refusal(self))
        self.far_ends.write(command)

    def truth(self) -> list[float]:
        return []

    def stop(self) -> bool:
        return self.far_ends.stop()

    def close(self) -> None:
        self._ports.close()


def check_devices(config: Config) -> None:
    for table in devices_of(config):
        table.check_fit(config)


def open_serial(config: Config, request: Request) -> SerialRig:
    return SerialRig(config, request.shadow)

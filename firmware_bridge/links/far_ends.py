"""Makes the devices that drive a rig's channels look like one far end."""

from contextlib import suppress
from typing import Protocol

from flightsw import hal
from flightsw.config.settings import Config
from flightsw.errors import LinkError
from flightsw.hal import Command, Sample, empty_sample
from flightsw.vehicle import Vehicle


class Stream(Protocol):
    """A device that only measures."""

    description: str

    def poll(self, sample: Sample) -> None: ...


class Driver(Stream, Protocol):
    def write(self, command: Command) -> None: ...

    def stop(self) -> bool: ...


class Share:
    """Some of a rig's channels, and the vehicle as their device sees it."""

    def __init__(self, config: Config, names: list[str]) -> None:
        self.vehicle = part = Vehicle(config)
        self.channels = [part.names.index(name) for name in names]
        self.rotors = [i for i in self.channels if i < len(part.wheels)]
        part.names, part.channels = names, [part.channels[i] for i in self.channels]
        part.wheels = [part.wheels[i] for i in self.rotors]
        part.sensors["wheel_speed"] = len(self.rotors)


class FarEnd:
    def __init__(self, driver: Driver, share: Share) -> None:
        self.driver = driver
        self.share = share
        self.sample = empty_sample(share.vehicle)
        self.command = Command(len(share.channels))


class FarEnds:
    def __init__(self, sample: Sample) -> None:
        self.ends: list[FarEnd] = []
        self._sample = sample
        self._status, self._arming = hal.IDLE, 0

    def add(self, driver: Driver, share: Share) -> None:
        """Its readings are the rig's own, but for the speeds, which may come from several."""
        end = FarEnd(driver, share)
        for sensor, reading in enumerate(self._sample.readings):
            if sensor != hal.WHEEL_SPEED:
                end.sample.readings[sensor] = reading
        self.ends.append(end)

    def poll(self) -> None:
        sample = self._sample
        for end in self.ends:
            end.sample.time_ns = sample.time_ns
            end.driver.poll(end.sample)
            sample.device_ns = end.sample.device_ns or sample.device_ns
        if self.ends:
            worst = min((end.sample for end in self.ends), key=self._health)
            sample.status, sample.arming = worst.status, worst.arming
            self._status, self._arming = worst.status, worst.arming
            self._merge_speeds(sample)

    def write(self, command: Command) -> None:
        """Nothing is driven unless everything is: half of a rig's actuators would upset it."""
        is_current, is_driving = command.arming == self._arming, self._status == hal.DRIVING
        arming = 0 if is_current and not is_driving else command.arming
        outputs = command.outputs if is_current and is_driving else [0.0] * len(command.outputs)
        for end in self.ends:
            end.command.arming = arming
            end.command.outputs = [outputs[i] for i in end.share.channels]
            end.driver.write(end.command)

    def stop(self) -> bool:
        """Every one is told before any is waited for, so a dead one delays no other."""
        for end in self.ends:
            with suppress(LinkError):
                end.driver.write(Command(len(end.share.channels)))
        confirmed = 0
        for end in self.ends:
            with suppress(LinkError):
                confirmed += end.driver.stop()
        return confirmed == len(self.ends)

    @staticmethod
    def _health(sample: Sample) -> tuple[int, ...]:
        """Lowest for the one that ended the latest arming; then for one yet to confirm it."""
        if sample.status in (hal.RESTARTED, hal.EMERGENCY_STOP):
            return (0,)
        if sample.status == hal.DRIVING:
            return (2, sample.arming)
        return (1, -sample.arming, sample.status == hal.STOPPED)

    def _merge_speeds(self, sample: Sample) -> None:
        """The speeds together are as old as the oldest."""
        merged = sample.readings[hal.WHEEL_SPEED]
        speeds, times_ns = merged.values.copy(), []
        for end in self.ends:
            reading = end.sample.readings[hal.WHEEL_SPEED]
            for rotor, speed in zip(end.share.rotors, reading.values, strict=True):
                speeds[rotor] = speed
                times_ns.append(reading.time_ns)
        if times_ns:
            merged.put(speeds, min(times_ns))

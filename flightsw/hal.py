"""What passes between the tick and the hardware, real or simulated."""

import re
from typing import Final, Protocol

from flightsw.math.vector import Vec3
from flightsw.vehicle import CORE_SENSORS, Vehicle

# The time stamp of a reading that has not come: older than any time-out.
NEVER_NS: Final = -(1 << 60)

# Where every rig has these sensors in Sample.readings, and their bits in the bridge protocol.
SENSOR_NAMES: Final = list(CORE_SENSORS)
ATTITUDE: Final = 0
GYRO: Final = 1
ACCEL: Final = 2
MAG: Final = 3
WHEEL_SPEED: Final = 4  # the flywheel comes last
VELOCITY: Final = 5  # north, east, down

# What the far end (board or plant) says of itself. The numbers are part of both protocols.
IDLE: Final = 0
DRIVING: Final = 1
STOPPED: Final = 2
TIMED_OUT: Final = 3
EMERGENCY_STOP: Final = 4
BAD_COMMAND: Final = 5
RESTARTED: Final = 6

_FIELD: Final = re.compile(r"([A-Za-z][A-Za-z0-9_]*)(?:\[([1-9]\d?)\])?")


def field_size(field: str) -> int:
    """How many numbers a field such as 'q[4]' or 'mode' holds."""
    match = _FIELD.fullmatch(field)
    if match is None:
        raise ValueError(f"'{field}' is not a field name such as 'speed' or 'torque[3]'")
    return int(match[2] or 1)


def sensor_sizes(vehicle: Vehicle) -> list[int]:
    return list(vehicle.sensors.values())


class Reading:
    """A sensor's latest values in SI units and body axes, and when they were fresh."""

    def __init__(self, size: int, name: str = "") -> None:
        self.name = name
        self.values = [0.0] * size
        self.time_ns = NEVER_NS

    def put(self, values: list[float], time_ns: int) -> None:
        self.values = values
        self.time_ns = time_ns

    @property
    def time_s(self) -> float:
        return 1e-9 * self.time_ns

    def vector(self) -> Vec3:
        return (self.values[0], self.values[1], self.values[2])


class Sample:
    """Every input of one tick. Times count from the start of the run."""

    def __init__(self, readings: list[Reading]) -> None:
        self.time_ns = 0
        self.readings = readings
        self.status = IDLE
        self.arming = 0  # the arming that the status is about
        self.device_ns = 0  # the far end's own clock

    def __getitem__(self, name: str) -> Reading:
        return {reading.name: reading for reading in self.readings}[name]

    def without_gyro(self) -> "Sample":
        sample = Sample(self.readings.copy())
        sample.readings[GYRO] = Reading(3, "gyro")
        sample.time_ns = self.time_ns
        sample.status = self.status
        sample.arming = self.arming
        sample.device_ns = self.device_ns
        return sample


def empty_sample(vehicle: Vehicle) -> Sample:
    return Sample([Reading(size, name) for name, size in vehicle.sensors.items()])


class Command:
    """One value for each of the vehicle's channels.

    `arming` is 0 to drive nothing, and otherwise counts the operator's arm orders. The far end
    accepts each number once, so repeating a command can never re-arm it.
    """

    def __init__(self, channel_count: int) -> None:
        self.arming = 0
        self.outputs = [0.0] * channel_count


class Hardware(Protocol):
    """A back end. In real time `read` and `write` never wait; either may raise LinkError."""

    description: str
    warnings: list[str]  # from opening it
    truth_fields: list[str]  # such as "q[4]"; empty on a real rig

    def read(self, time_ns: int) -> Sample: ...

    def write(self, command: Command) -> None: ...

    def truth(self) -> list[float]:
        """The simulated plant's true state, for the log alone. Empty until there is one."""

    def stop(self) -> bool:
        """Stops every actuator, and says whether the far end confirmed it."""

    def close(self) -> None: ...


class Source(Protocol):
    """The device for whose sample a tick waits. None of these waits."""

    stream_hz: float  # 0 if it has to be asked

    def ask(self, time_ns: int) -> None: ...

    def has_come(self, now_ns: int) -> bool:
        """Takes in what has arrived, and says whether that holds the answer, or a new reading."""

    def descriptors(self) -> list[int]:
        """One of these becomes readable when more arrives."""


def source_of(hardware: Hardware) -> Source | None:
    """Its `source`, if it has one. Without one, each command fetches the next tick's sample."""
    source: Source | None = getattr(hardware, "source", None)
    return source


def arming_refusal(hardware: Hardware) -> str:
    """Why it must not be armed, if it has a `refusal` that says so."""
    refusal = getattr(hardware, "refusal", "")
    return f"cannot arm. {refusal}." if refusal else ""


def has_slow_link(hardware: Hardware) -> bool:
    """Whether it has a `slow_link` that says so. The estimate is then led by its readings' age."""
    return bool(getattr(hardware, "slow_link", False))

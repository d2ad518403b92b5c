"""The simulated sensors, and their errors."""

import math
from typing import Annotated

from msgspec import Meta, field

from flightsw.config.types import (
    UNIT_MATRIX,
    Matrix,
    NonNegative,
    Section,
    Triple,
)


class SimSensor(Section, frozen=True):
    enabled: bool = True
    """The rig has this sensor. False removes it."""
    rate_hz: Annotated[float, Meta(ge=0.1)] | None = None
    """The sensor measures this many times a second. Without it, it measures whenever it is read."""
    delay_s: Annotated[float, Meta(ge=0, le=10)] = 0.0
    """Each reading arrives this long after it was measured."""


class AttitudeSensor(SimSensor, frozen=True):
    """This sensor gives the attitude itself, as an IMU's own filter, a tracker or a gimbal's
    encoders do.
    """

    noise_rad: NonNegative = 0.0
    """Each reading has white noise with this standard deviation."""
    bias_rad: Triple = (0.0, 0.0, 0.0)
    """Every reading is turned by this much about x, y and z."""
    hourly_walk_rad: NonNegative = 0.0
    """The bias drifts at random. After an hour, its drift has this standard deviation."""
    quantum_rad: NonNegative = 0.0
    """Roll, pitch and yaw are each rounded to counts of this size, as a gimbal's encoders do. 0
    rounds nothing."""
    jump_rate_hz: NonNegative = 0.0
    """A lone reading is wrong this many times a second on average, as in motion capture."""
    jump_rad: Annotated[float, Meta(gt=0, le=math.pi)] = math.radians(20)
    """Such a reading is off by this angle, about a random axis. The default is 20°."""


class VectorSensor(SimSensor, frozen=True):
    matrix: Matrix = UNIT_MATRIX
    """The true vector is multiplied by this matrix, which gives errors of scale and skew."""


class Gyro(VectorSensor, frozen=True):
    """The gyro measures the body's rate."""

    noise_rad_s: NonNegative = 0.0
    """Each reading has white noise with this standard deviation."""
    bias_rad_s: Triple = (0.0, 0.0, 0.0)
    """This is added to every reading, on the sensor's x, y and z."""
    hourly_walk_rad_s: NonNegative = 0.0
    """The bias drifts at random. After an hour, its drift has this standard deviation."""
    quantum_rad_s: NonNegative = 0.0
    """Each reading is rounded to counts of this size. 0 rounds nothing."""
    vibration_rad_s: NonNegative = 0.0
    """Each wheel, flywheel and fan adds a vibration of this amplitude at its full speed. It turns
    with the rotor, across its axis, and grows as the speed squared. Nothing filters it, so it
    aliases."""


class Accelerometer(VectorSensor, frozen=True):
    """The accelerometer feels gravity. It is fitted only if this table is there."""

    noise_m_s2: NonNegative = 0.0
    """Each reading has white noise with this standard deviation."""
    bias_m_s2: Triple = (0.0, 0.0, 0.0)
    """This is added to every reading, on the sensor's x, y and z."""
    hourly_walk_m_s2: NonNegative = 0.0
    """The bias drifts at random. After an hour, its drift has this standard deviation."""
    quantum_m_s2: NonNegative = 0.0
    """Each reading is rounded to counts of this size. 0 rounds nothing."""
    vibration_m_s2: NonNegative = 0.0
    """Each rotor adds a vibration of this amplitude at its full speed, in the same way as for
    `sim.gyro.vibration_rad_s`."""
    position_m: Triple = (0.0, 0.0, 0.0)
    """The sensor lies this far from the pivot. Away from it, it also feels the rig swing."""


class Magnetometer(VectorSensor, frozen=True):
    """The magnetometer measures the magnetic field, in tesla.

    It is fitted only if this table is there.
    """

    noise_t: NonNegative = 0.0
    """Each reading has white noise with this standard deviation."""
    bias_t: Triple = (0.0, 0.0, 0.0)
    """This is added to every reading, on the sensor's x, y and z."""
    hourly_walk_t: NonNegative = 0.0
    """The bias drifts at random. After an hour, its drift has this standard deviation."""
    quantum_t: NonNegative = 0.0
    """Each reading is rounded to counts of this size. 0 rounds nothing."""
    field_t: Triple = (20e-6, 0.0, 45e-6)
    """This is the field in the room, towards north, east and down."""
    field_turn_rad_s: Triple = (0.0, 0.0, 0.0)
    """A coil cage turns that field at this steady rate, about north, east and down."""
    motor_fields_t: list[Triple] = field(default_factory=list)
    """Each wheel, then the flywheel, then each fan adds one of these fields, in body axes, at full
    torque or thrust. The field is proportional to that effort."""


class Tachometer(SimSensor, frozen=True):
    """The tachometers measure the speeds of the wheels and the flywheel."""

    noise_rad_s: NonNegative = 0.0
    """Each reading has white noise with this standard deviation."""
    quantum_rad_s: NonNegative = 0.0
    """Each reading is rounded to counts of this size. 0 rounds nothing."""


class VelocitySensor(SimSensor, frozen=True):
    """This sensor measures the velocity of a vehicle in free flight."""

    noise_m_s: NonNegative = 0.0
    """Each reading has white noise with this standard deviation."""

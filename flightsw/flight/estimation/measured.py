"""What the estimator is given."""

from flightsw.hal import NEVER_NS, SENSOR_NAMES
from flightsw.math.quaternion import IDENTITY, Quat
from flightsw.math.vector import ZERO, Vec3


class Measured:
    """Calibrated, in body axes, and with what the rest imply in place of an impossible reading."""

    def __init__(self, wheel_count: int) -> None:
        self.times_ns = [NEVER_NS] * len(SENSOR_NAMES)  # by sensor
        self.attitude: Quat = IDENTITY
        self.gyro: Vec3 = ZERO
        self.accel: Vec3 = ZERO
        self.mag: Vec3 = ZERO
        self.mag_sound_ns = NEVER_NS  # since when it has only been turned with the body
        self.velocity: Vec3 = ZERO
        self.wheel_speed = [0.0] * wheel_count
        self.wheel_error = [0.0] * wheel_count  # what noise and resolution may put into a change
        # How much faster than it reads each wheel may be turning, by what it has been told.
        self.wheel_doubt = [0.0] * wheel_count

"""One number in a command, and all that the rest of the program may know of its actuator."""

import math
from typing import Final

from flightsw.math.vector import ZERO, Vec3

# Channel kinds. The numbers are part of the bridge protocol, and the names of the plant protocol.
WHEEL: Final = 1
TORQUER: Final = 2
THRUSTER: Final = 3
FAN: Final = 4
VANE: Final = 5
FLYWHEEL: Final = 6
MAGNETORQUER: Final = 7
VOLTAGE_WHEEL: Final = 8
SPEED_WHEEL: Final = 9
# By wheels.drive
WHEEL_KINDS: Final = {"current": WHEEL, "voltage": VOLTAGE_WHEEL, "speed": SPEED_WHEEL}
KIND_NAMES: Final = {
    WHEEL: "wheel",
    VOLTAGE_WHEEL: "voltage-wheel",
    SPEED_WHEEL: "speed-wheel",
    TORQUER: "torquer",
    THRUSTER: "thruster",
    FAN: "fan",
    VANE: "vane",
    FLYWHEEL: "flywheel",
    MAGNETORQUER: "magnetorquer",
}


class Channel:
    """Zero is always the safe state. Only the kind and the limits travel on a wire."""

    def __init__(
        self, kind: int, low: float, high: float, max_speed_rad_s: float = math.inf
    ) -> None:
        self.kind = kind
        self.low = low
        self.high = high
        self.least = low  # while the rig is armed
        self.max_speed_rad_s = max_speed_rad_s  # finite if it drives a rotor
        self.name = ""
        self.unit = "N·m"
        self.torque_n_m: Vec3 = ZERO  # on the body, for a command of 1
        self.dipole_a_m2: Vec3 = ZERO  # likewise, if its torque comes from the magnetic field
        self.curve: list[tuple[float, float]] = []  # if measured: an ESC's µs, and what they give
        self.is_pulse = False  # the command is then the length of a pulse that starts now
        self.least_pulse_s = 0.0  # on or off
        self.spoils_field_s = 0.0  # for how long after a command the magnetometer is swamped
        self.steers = True  # or else it is too faint or too busy to turn the body
        self.idle = 0.0  # its command while others are tried that need it running
        self.needs_idle = False
        self.wake_s = 0.0  # from arming until it is sure to answer
        self.spin: Vec3 = ZERO  # of its own rotor, if its command is the square of that one's speed

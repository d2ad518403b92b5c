"""The table [firmware]."""

from typing import Annotated, Literal

from msgspec import Meta, field

from firmware_bridge.drivers.bridge.settings import Pulse
from flightsw.config.settings import Config
from flightsw.config.types import Positive, Section, Table
from flightsw.errors import ConfigError
from flightsw.vehicle import Vehicle

Pin = Annotated[int, Meta(ge=0, le=254)] | str
Pins = list[Pin | list[Pin]]
Duty = Annotated[float, Meta(ge=0, le=1)]
Scale = Positive | list[Positive] | None
Output = Literal["direction-pwm", "two-pwm", "inverted-pwm", "centred-duty", "two-way-esc"]
Chip = Literal["mpu6050", "mpu6500", "mpu9250", "bno055", "lsm9ds1", "none"]


class Wired(Section, frozen=True):
    pins: Pins | None = None
    """Give each actuator's pin, or its two pins if its [output](firmware.md#outputs) needs two.
    Without it, they get default pins."""


class Driven(Wired, frozen=True):
    """Actuators that push both ways."""

    output: Output = "direction-pwm"
    """This is the [kind of signal](firmware.md#outputs) that the drivers take."""
    pwm_hz: Annotated[int, Meta(ge=250, le=40_000)] | None = None
    """The PWM has this frequency. Without it, that is 4,000 Hz, or 20,000 for `inverted-pwm` and
    1,000 for `centred-duty`."""
    duty_range: tuple[Duty, Duty] | None = None
    """The driver's input runs between these two duties. Without it, they are 0 and 1, or 0.1 and
    0.9 for `centred-duty`. It is refused for `two-pwm`."""
    pulse_range_us: tuple[Pulse, Pulse] = (1000.0, 2000.0)
    """A `two-way-esc` takes these two pulses for full reverse and for full forward."""


class Torquers(Driven, frozen=True):
    full_torque_n_m: Scale = None
    """Each driver gives this torque for a full signal. Without it, that is taken to be the
    configured limit, so set this before you lower that. **If the driver gives more, so will every
    command.**"""


class Coils(Driven, frozen=True):
    full_dipole_a_m2: Scale = None
    """Each coil gives this dipole for a full signal. Without it, that is taken to be the configured
    limit."""


class Rotors(Torquers, frozen=True):
    full_speed_rad_s: Scale = None
    """With a `speed` drive, each driver gives this speed for a full signal. Without it, that is
    taken to be the configured limit."""
    tachometer: Literal["quadrature", "pulse", "voltage"] = "quadrature"
    """This is the [kind of signal](firmware.md#wheel-speed) that gives the speed."""
    tachometer_pins: Pins | None = None
    """Give each tachometer's pins: A and B for `quadrature`, and otherwise one. Without it, they
    get default pins."""
    pulses_per_turn: Scale = None
    """Each tachometer gives this many pulses a turn, on its line A if it has two. Without it, that
    is 24 for a wheel and 2 for a flywheel."""
    zero_v: Annotated[float, Meta(ge=0, le=5)] = 2.0
    """A `voltage` tachometer gives this voltage at rest."""
    one_volt_rad_s: float | list[float] | None = None
    """Each `voltage` tachometer gives one volt more for this speed, which may be negative. That
    kind requires it."""


class Valves(Wired, frozen=True):
    opens_on: Literal["high", "low"] = "high"
    """A valve opens while its pin is at this level. Many relay boards need `low`, and then pull-up
    resistors too."""


class Escs(Wired, frozen=True):
    full_thrust_n: Scale = None
    """Each fan gives this thrust at `bridge.fan_full_us`. Without it, that is taken to be
    `fans.max_thrust_n`. It cannot go with `fans.thrust_table`."""


class Servos(Wired, frozen=True):
    centre_us: Pulse | list[Pulse] = 1500.0
    """Each vane is centred by a pulse of this length."""
    travel_us: float | list[float] | None = None
    """Each vane's pulse grows by this much at `fans.max_vane_rad`. It is negative for a reversed
    servo. Without it, the pulse grows by 10 µs a degree."""


class Encoder(Section, frozen=True):
    """The board sends the angles of up to three [encoders on a gimbal](firmware.md#gimbal-encoders)
    as the attitude. List them from the outer frame inwards.
    """

    axis: Literal["x", "y", "z", "-x", "-y", "-z"]
    """The encoder counts up for a turn about this axis."""
    counts_per_turn: Annotated[int, Meta(ge=4, le=10_000_000)]
    """It gives this many counts a turn, which is four for each of its lines."""
    start_rad: float = 0.0
    """It stands at this angle when the board starts."""
    pins: tuple[Pin, Pin] | None = None
    """Give its pins A and B. Without it, it gets default pins."""


class Firmware(Table, frozen=True):
    """This table says what is wired to the bridge board, and [`flightsw firmware`](firmware.md)
    writes the board's sketch from it. After a change, upload the sketch again. A pin is a number,
    or a name such as `"A0"`.
    """

    IS_OPTIONAL = False

    chip: Chip | None = None
    """This is the [IMU chip](firmware.md#imu-chips) on the board. Without it, it is the simplest
    that has the sensors that the rig uses."""
    chip_address: Annotated[int, Meta(ge=0x08, le=0x77)] | None = None
    """The chip answers at this I²C address. Without it, its usual one is used."""
    chip_id: Annotated[int, Meta(ge=0, le=255)] | None = None
    """The board also accepts this identity from the chip, since a copy may give an unusual one."""
    uart: Annotated[int, Meta(ge=0, le=3)] = 0
    """The board talks to the host through this serial port, at `bridge.baud`. Port 0 is also the
    USB one."""
    stop_pin: Pin | None = None
    """The emergency stop is on this pin. It is a latching switch to ground that is normally closed.
    Without it, it gets a default pin."""
    enable_pin: Pin | None = None
    """This pin is high while the rig is driven, for each driver's enable or brake input. Without
    it, it gets a default pin."""
    encoders: Annotated[list[Encoder], Meta(max_length=3)] = field(default_factory=list)
    wheels: Rotors = Rotors()
    """These keys say how the wheels' drivers and tachometers are wired."""
    flywheel: Rotors = Rotors()
    """These keys say how the flywheel's driver and tachometer are wired. Its output may not be
    `inverted-pwm`, which would brake it at each stop."""
    torquers: Torquers = Torquers()
    """These keys say how the torquers' drivers are wired."""
    thrusters: Valves = Valves()
    """These keys say how the thrusters' valves are wired."""
    fans: Escs = Escs()
    """These keys say how the fans' ESCs are wired."""
    vanes: Servos = Servos()
    """These keys say how the vanes' servos are wired."""
    magnetorquers: Coils = Coils()
    """These keys say how the coils' drivers are wired."""

    @staticmethod
    def of(config: Config) -> "Firmware":
        return config.tables(Firmware)[0]

    def check(self, config: Config) -> None:
        if self.fans.full_thrust_n and any(channel.curve for channel in Vehicle(config).channels):
            problem = "cannot go with fans.thrust_table, which says the same. Remove it."
            raise ConfigError("firmware.fans.full_thrust_n", problem)
        for name in ("wheels", "flywheel", "torquers", "magnetorquers"):
            for key in ("duty_range", "pulse_range_us"):
                if (ends := getattr(getattr(self, name), key)) and ends[0] >= ends[1]:
                    problem = 'must rise. Where low is full drive, set output = "inverted-pwm".'
                    raise ConfigError(f"firmware.{name}.{key}", problem)


def for_each(key: str, value: float | list[float] | None, defaults: list[float]) -> list[float]:
    """A setting that is one number for all, a list, or left out."""
    if not isinstance(value, list):
        return defaults if value is None else [value] * len(defaults)
    if len(value) != len(defaults):
        problem = f"lists {len(value)}. Give one number, or {len(defaults)}: one for each."
        raise ConfigError(f"firmware.{key}", problem)
    return value

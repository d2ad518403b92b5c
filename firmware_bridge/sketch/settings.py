"""The table [firmware]: what is wired to the bridge board. docs/firmware.md has every key."""

from typing import Annotated, Literal

from msgspec import Meta, field

from flightsw.config.settings import Config
from flightsw.config.types import Positive, Section, Table
from flightsw.errors import ConfigError
from flightsw.vehicle import Vehicle

Pin = Annotated[int, Meta(ge=0, le=254)] | str  # a number, or a name such as "A0"
Pins = list[Pin | list[Pin]]  # for each channel, its pin or its two pins
Duty = Annotated[float, Meta(ge=0, le=1)]
PulseUs = Annotated[float, Meta(ge=500, le=2500)]
Scale = Positive | list[Positive] | None
Output = Literal["direction-pwm", "two-pwm", "inverted-pwm", "centred-duty", "two-way-esc"]
Chip = Literal["mpu6050", "mpu6500", "mpu9250", "bno055", "lsm9ds1", "none"]


class Wired(Section, frozen=True):
    pins: Pins | None = None


class Driven(Wired, frozen=True):
    """Actuators that push both ways."""

    output: Output = "direction-pwm"
    pwm_hz: Annotated[int, Meta(ge=250, le=40_000)] | None = None
    duty_range: tuple[Duty, Duty] | None = None
    pulse_range_us: tuple[PulseUs, PulseUs] = (1000.0, 2000.0)


class Torquers(Driven, frozen=True):
    full_torque_n_m: Scale = None


class Coils(Driven, frozen=True):
    full_dipole_a_m2: Scale = None


class Rotors(Torquers, frozen=True):
    full_speed_rad_s: Scale = None
    tachometer: Literal["quadrature", "pulse", "voltage"] = "quadrature"
    tachometer_pins: Pins | None = None
    pulses_per_turn: Scale = None
    zero_v: Annotated[float, Meta(ge=0, le=5)] = 2.0
    one_volt_rad_s: float | list[float] | None = None


class Valves(Wired, frozen=True):
    opens_on: Literal["high", "low"] = "high"


class Escs(Wired, frozen=True):
    full_thrust_n: Scale = None


class Servos(Wired, frozen=True):
    centre_us: PulseUs | list[PulseUs] = 1500.0
    travel_us: float | list[float] | None = None


class Encoder(Section, frozen=True):
    axis: Literal["x", "y", "z", "-x", "-y", "-z"]
    counts_per_turn: Annotated[int, Meta(ge=4, le=10_000_000)]
    start_rad: float = 0.0
    pins: tuple[Pin, Pin] | None = None


class Firmware(Table, frozen=True):
    IS_OPTIONAL = False

    chip: Chip | None = None
    chip_address: Annotated[int, Meta(ge=0x08, le=0x77)] | None = None
    chip_id: Annotated[int, Meta(ge=0, le=255)] | None = None
    uart: Annotated[int, Meta(ge=0, le=3)] = 0
    stop_pin: Pin | None = None
    enable_pin: Pin | None = None
    encoders: Annotated[list[Encoder], Meta(max_length=3)] = field(default_factory=list)
    wheels: Rotors = Rotors()
    flywheel: Rotors = Rotors()
    torquers: Torquers = Torquers()
    thrusters: Valves = Valves()
    fans: Escs = Escs()
    vanes: Servos = Servos()
    magnetorquers: Coils = Coils()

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

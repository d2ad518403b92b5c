"""The IMU chips that a board can read, and which of them a rig needs."""

from dataclasses import dataclass

from firmware_bridge.drivers.bridge.settings import Bridge
from firmware_bridge.sketch.settings import Firmware
from flightsw import hal
from flightsw.config.settings import Config
from flightsw.errors import ConfigError


@dataclass(frozen=True)
class Chip:
    title: str
    source: str
    addresses: tuple[int, int]  # the usual one first
    sensors: tuple[int, ...]


_MOTION = (hal.GYRO, hal.ACCEL)
CHIPS = {
    "mpu6050": Chip("MPU-6050", "mpu6050.h", (0x68, 0x69), _MOTION),
    "mpu6500": Chip("MPU-6500", "mpu6050.h", (0x68, 0x69), _MOTION),
    "lsm9ds1": Chip("LSM9DS1", "lsm9ds1.h", (0x6B, 0x6A), (*_MOTION, hal.MAG)),
    "mpu9250": Chip("MPU-9250", "mpu6050.h", (0x68, 0x69), (*_MOTION, hal.MAG)),
    "bno055": Chip("BNO055", "bno055.h", (0x28, 0x29), (hal.ATTITUDE, *_MOTION, hal.MAG)),
}


def needed_of_chip(config: Config) -> list[int]:
    """The sensors that the rig uses, and that nothing else gives."""
    has_encoders = bool(Firmware.of(config).encoders)
    return [s for s in Bridge.sensors_needed(config) if not (has_encoders and s == hal.ATTITUDE)]


def chip_of(config: Config) -> Chip | None:
    """The one that is named, or the simplest that will do."""
    name, needed = Firmware.of(config).chip, needed_of_chip(config)
    able = [key for key, chip in CHIPS.items() if set(needed) <= set(chip.sensors)]
    if name is None:
        return CHIPS[able[0]] if needed else None
    chip = CHIPS.get(name)
    if lacking := [s for s in needed if not chip or s not in chip.sensors]:
        other = ', or set estimator.attitude = "filter"' * bool(chip and hal.ATTITUDE in lacking)
        problem = f'"{name}" gives no {hal.SENSOR_NAMES[lacking[0]]}, which this rig uses'
        raise ConfigError("firmware.chip", f"{problem}. Choose {' or '.join(able)}{other}.")
    return chip

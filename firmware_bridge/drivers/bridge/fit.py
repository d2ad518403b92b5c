"""Whether a board can fly a configuration, and if not, what to do about it."""
# Set-up only: this is not compiled.

import math

from firmware_bridge.drivers.bridge import messages
from firmware_bridge.drivers.bridge.greeting import Greeting
from firmware_bridge.drivers.bridge.messages import Description, Telemetry, needed_baud
from firmware_bridge.drivers.bridge.session import Session
from firmware_bridge.drivers.bridge.settings import Bridge
from firmware_bridge.sketch.chips import CHIPS, chip_of, needed_of_chip
from firmware_bridge.sketch.record import differences, has_lighter_wheels, has_slower_imu
from flightsw import hal
from flightsw.config.settings import Config
from flightsw.flight.estimation.estimator import sensors_required
from flightsw.vehicle import Vehicle

_AGAIN = "run `flightsw firmware` with this configuration, and upload it"
SLOW_LINK_S = 0.025  # the best of a few round trips on a cable is under this, on a busy machine too
# By the lower of its two addresses, and what it calls itself.
_KNOWN = {
    (0x68, 0x68): "mpu6050",
    (0x68, 0x98): "mpu6050",
    (0x68, 0x70): "mpu6500",
    (0x68, 0x71): "mpu9250",
    (0x68, 0x73): "mpu9250",
    (0x28, 0xA0): "bno055",
    (0x6A, 0x68): "lsm9ds1",
}


def misfit(greeting: Greeting, session: Session, config: Config, vehicle: Vehicle) -> str:
    """The rest of a sentence that starts with the board's name, or nothing."""
    identity, name = greeting.identity, Bridge.of(config).board
    if name not in (None, identity.name):
        return f"is not '{name}'. Check the port, or change bridge.board"
    if greeting.settings and (changed := differences(greeting.settings, config)):
        return f"was flashed for other settings: {'; '.join(changed)}. Set them back, or {_AGAIN}"
    if problem := vehicle.mismatch(identity.channels):
        return problem + f", or {_AGAIN}" * bool(greeting.settings)
    if config.timeout_ns > 1_000_000 * identity.max_timeout_ms:
        return f"allows a time-out of {identity.max_timeout_ms} ms. Lower safety.timeout_s"
    rate_hz, baud = config.loop.rate_hz, session.port.baud
    if (needed := baud_for(greeting, session, config, vehicle)) > baud:
        most_hz = int(rate_hz * baud / needed)
        return f"needs {needed:.0f} baud. Raise bridge.baud, or lower loop.rate_hz to {most_hz}"
    return _missing_sensor(greeting, config, vehicle) or _trouble(greeting.state, config)


def baud_for(greeting: Greeting, session: Session, config: Config, vehicle: Vehicle) -> float:
    """For one exchange in each period."""
    reply_bytes = Telemetry.payload_bytes(greeting.identity.sensors, hal.sensor_sizes(vehicle))
    return needed_baud(
        reply_bytes, len(vehicle.channels), config.loop.rate_hz, bool(session.number)
    )


def _missing_sensor(greeting: Greeting, config: Config, vehicle: Vehicle) -> str:
    asked = Bridge.sensors_asked(config, vehicle)
    for sensor in sensors_required(config):
        if sensor in asked and sensor not in greeting.identity.sensors:
            fix = "Check its firmware"
            if sensor == hal.GYRO:
                fix = "Add --observer-only"
            elif sensor == hal.ATTITUDE and hal.ACCEL in greeting.identity.sensors:
                fix = 'Set estimator.attitude = "filter"'
            return f"has no {hal.SENSOR_NAMES[sensor]} sensor. {fix}, or name another IMU in [imu]"
    return ""


def _trouble(state: Description | None, config: Config) -> str:
    if state is not None and state.trouble == messages.BAD_PIN:
        return (
            f"cannot use pin {state.place} for its job in the wiring table: it is missing, belongs "
            f"to the I²C bus, or has no PWM or interrupt. Name another in [firmware], {_AGAIN}"
        )
    if state is None or state.trouble == messages.NO_TROUBLE or not needed_of_chip(config):
        return ""
    return {
        messages.BUS_HELD: "finds SDA or SCL held low. Check them for a short, and the IMU's power",
        messages.BUS_EMPTY: "finds nothing on its I²C bus. Check the IMU's power, and that SDA and "
        "SCL are connected and not swapped",
        messages.NO_MAGNETOMETER: "finds its IMU, but no magnetometer in it. Many modules that are "
        'sold with one have none. Set estimator.attitude = "filter", or fit another',
    }.get(state.trouble) or _other_chip(state, config)


def _other_chip(state: Description, config: Config) -> str:
    if state.trouble != messages.OTHER_CHIP:
        return "finds its IMU, but gets no readings from it. Cycle the power of both"
    place, wanted = f"{state.place:#04x}", chip_of(config)
    if (name := _KNOWN.get((state.place & ~1, state.chip_id))) is None:
        if wanted is None or state.place not in wanted.addresses:
            return f"finds no IMU that it knows, only a device at {place}. Check the IMU's wiring"
        return (
            f"finds a chip at {place} that calls itself {state.chip_id:#04x}, which no "
            f"{wanted.title} does. If it is a copy of one, set firmware.chip_id = "
            f"{state.chip_id:#04x}, {_AGAIN}"
        )
    chip = CHIPS[name]
    if wanted and wanted.source == chip.source:
        fix = f"Set firmware.chip_address = {place}, {_AGAIN}"
        return f"finds its {chip.title} at another address. {fix}"
    address = f" and chip_address = {place}" * (state.place != chip.addresses[0])
    problem = f"was flashed for another IMU than the {chip.title} that it finds at {place}"
    return f'{problem}. Set firmware.chip = "{name}"{address}, {_AGAIN}'


def cautions(greeting: Greeting, session: Session, config: Config, vehicle: Vehicle) -> list[str]:
    texts, round_trip_s = [], min(session.round_trips_s, default=0.0)
    if not (session.number or session.port.is_serial):
        texts.append(f"obeys late commands, and any host that reaches it. To mend that, {_AGAIN}")
    if has_lighter_wheels(greeting.settings or b"{}", config):
        problem = "was flashed for heavier wheels, so a failed tachometer could overspeed one"
        texts.append(f"{problem}. To mend that, {_AGAIN}")
    if greeting.settings and needed_of_chip(config) and has_slower_imu(greeting.settings, config):
        texts.append(f"was flashed for a slower loop, so its IMU lags more. To mend that, {_AGAIN}")
    if round_trip_s > max(SLOW_LINK_S, min(vehicle.delay_s, 0.5e-9 * config.timeout_ns)):
        texts.append(
            f"takes {1e3 * round_trip_s:.0f} ms to answer, which is too long for loop.delay_s or "
            "safety.timeout_s. `flightsw preflight` says what to set"
        )
    if session.number and round_trip_s > (Bridge.of(config).late_s or math.inf):
        texts.append("answers later than bridge.late_s, so it will obey nothing. Raise that")
    return texts

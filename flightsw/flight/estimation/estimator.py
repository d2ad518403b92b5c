"""Fills in the State from a sample that has passed the monitors."""

from flightsw.config.settings import Config
from flightsw.config.types import Table
from flightsw.flight.estimation.filter import AttitudeFilter
from flightsw.flight.estimation.gyro_bias import GyroBias
from flightsw.flight.estimation.measured import Measured
from flightsw.flight.estimation.observer import RateObserver
from flightsw.flight.estimation.predictor import Predictor
from flightsw.flight.estimation.triad import can_fix_attitude, triad
from flightsw.hal import (
    ACCEL,
    ATTITUDE,
    DRIVING,
    GYRO,
    MAG,
    NEVER_NS,
    SENSOR_NAMES,
    VELOCITY,
    WHEEL_SPEED,
    Sample,
)
from flightsw.math.mount import tilt_between_rad
from flightsw.math.quaternion import IDENTITY, Quat, canonical, inner, negate
from flightsw.math.vector import ZERO, Vec3, add, add_scaled, listed, scale, sub
from flightsw.parts.part import parts_of, rotors_of
from flightsw.state import State
from flightsw.vehicle import Vehicle


def sensors_used(config: Config, observer_only: bool | None = None) -> list[int]:
    sensors = _estimated_from(config, observer_only)
    of_parts = [SENSOR_NAMES.index(name) for part in parts_of(config) for name in part.SENSORS]
    return sensors + [sensor for sensor in of_parts if sensor not in sensors]


def _estimated_from(config: Config, observer_only: bool | None = None) -> list[int]:
    """The first is the one that brings each new attitude."""
    sensors = {
        "sensor": [ATTITUDE, GYRO],
        "accel-mag": [ACCEL, MAG, GYRO],
        "filter": [GYRO, ACCEL],
        "filter-mag": [GYRO, ACCEL, MAG],
    }[config.estimator.attitude]
    if config.estimator.observer_only if observer_only is None else observer_only:
        sensors.remove(GYRO)
    if any(wheel.has_tachometer for wheel in rotors_of(config)):
        sensors.append(WHEEL_SPEED)
    if config.flight is not None:
        sensors.append(VELOCITY)
    return sensors


def sensors_required(config: Config) -> list[int]:
    """Those that it cannot fly without."""
    may_lack = Vehicle(config).can_model_wheels
    return [sensor for sensor in sensors_used(config) if not (may_lack and sensor == WHEEL_SPEED)]


class Estimator:
    def __init__(self, config: Config, vehicle: Vehicle, events: list[str]) -> None:
        settings, sensors = config.estimator, _estimated_from(config)
        self.state = State(vehicle)
        self._vehicle = vehicle
        self.gyro_bias = GyroBias(config, sensors, events)
        self._source = sensors[0]
        self._measured: Quat = IDENTITY
        self._measured_ns = NEVER_NS
        self._is_dated: bool = any(table.DATES_ATTITUDE for table in config.tables(Table))
        self.has_slow_link = False
        self._predictor = Predictor(vehicle)
        self._last_gyro: Vec3 = ZERO
        self._device_ns = 0
        self._timeout_ns: int = config.timeout_ns
        self._filter: AttitudeFilter | None = None
        if self._source == GYRO:
            self._filter = AttitudeFilter(vehicle.period_s, MAG in sensors, settings.filter)
        self._config = config
        self._observer: RateObserver | None = None
        self.observe_rate(settings.observer_only)

    def observe_rate(self, on: bool) -> None:
        """An observer starts from the estimate as it stands."""
        if not on:
            self._observer = None
        elif self._observer is None:
            self.gyro_bias.is_due = False
            self._observer = RateObserver(self._config, self._vehicle)
            self._observer.q, self._observer.rate_rad_s = self.state.q, self.state.rate_rad_s

    def signals(self) -> list[float]:
        """With a filter, all that is taken from the gyro beyond its calibration."""
        if self._filter is None:
            return []
        return listed(add(self.gyro_bias.rad_s, self._filter.bias_rad_s))

    def update(self, sample: Sample, measured: Measured, dt_s: float) -> bool:
        """False if the readings do not fix an attitude."""
        state, observer, mount = self.state, self._observer, self._vehicle.mount
        is_watching = self.gyro_bias.is_open and observer is None
        if is_watching and self.gyro_bias.watch(measured) and self._filter is not None:
            at_rest = self.gyro_bias.at_rest()  # what it has made of the biased readings is wrong
            self._filter.restart(at_rest[0], at_rest[-1])
        measured_ns = measured.times_ns[self._source]
        first, fresh = self._measured_ns == NEVER_NS, measured_ns != self._measured_ns
        if not self._measure(sample, measured, fresh):
            return False
        self._measured_ns = measured_ns
        state.time_s = 1e-9 * sample.time_ns
        self._update_wheels(measured)
        state.velocity_m_s = measured.velocity
        state.field_t, state.field_time_s = measured.mag, 1e-9 * measured.mag_sound_ns
        # A sensor may give q or −q. Everything downstream sees one continuous sign.
        q = canonical(self._on_mount(self._measured))
        state.q = negate(q) if inner(q, state.q) < 0.0 else q
        if observer is None:
            state.rate_rad_s = self._gyro(measured)
            if self._filter is not None:
                state.rate_rad_s = sub(state.rate_rad_s, self._filter.bias_rad_s)
        elif first:
            observer.q = state.q
        else:
            observer.predict(state.torque_n_m, state.stored_momentum_n_m_s, dt_s)
            if fresh:
                observer.take(state.q)
            state.rate_rad_s = observer.rate_rad_s
            if self._source == ACCEL or observer.is_slow:  # too noisy or too old to use raw
                state.q = mount.pose(observer.q)
        state.rate_rad_s = mount.allowed(state.q, state.rate_rad_s)
        if self._is_dated or self.has_slow_link:
            self._predict(sample, measured, fresh, dt_s)
        return True

    def _predict(self, sample: Sample, measured: Measured, fresh: bool, dt_s: float) -> None:
        predictor, observer, time_ns = self._predictor, self._observer, sample.time_ns
        if fresh:
            predictor.note_attitude(time_ns, self._measured_ns, not self._is_dated)
        predictor.lead_attitude(self.state, time_ns, observer is not None and observer.is_slow)
        if self.has_slow_link and observer is None and sample.status == DRIVING:
            predictor.lead_rate(self.state, time_ns, measured.times_ns[GYRO], dt_s)

    def _on_mount(self, q: Quat) -> Quat:
        """A sensor is never quite square, and no law should fight the bearings over that."""
        if self._vehicle.mount.count == 3:
            return q
        pose = self._vehicle.mount.pose(q)
        self.state.off_mount_rad = tilt_between_rad(pose, q)
        return pose

    def _measure(self, sample: Sample, measured: Measured, fresh: bool) -> bool:
        if self._source == ATTITUDE:
            self._measured = measured.attitude
        elif self._filter is None:
            if not can_fix_attitude(measured.accel, measured.mag):
                return False
            self._measured = triad(measured.accel, measured.mag)
        elif fresh:
            self._filter.allow_rest(sample.status != DRIVING)
            gyro, last = self._gyro(measured), self._last_gyro
            self._last_gyro = gyro
            if self.has_slow_link:  # whose lost packets leave long gaps
                gyro = scale(0.5, add(gyro, last))
            self._measured = self._filter.update(
                gyro, measured.accel, measured.mag, self._gyro_step_s(sample)
            )
        return True

    def _gyro(self, measured: Measured) -> Vec3:
        return sub(measured.gyro, self.gyro_bias.rad_s)

    def _gyro_step_s(self, sample: Sample) -> float:
        """By the device's clock, since readings reach us in clumps. By ours if it has none."""
        step_ns, self._device_ns = sample.device_ns - self._device_ns, sample.device_ns
        if not 0 < step_ns <= self._timeout_ns:
            step_ns = min(sample.readings[GYRO].time_ns - self._measured_ns, self._timeout_ns)
        return 1e-9 * max(step_ns, 0)

    def _update_wheels(self, measured: Measured) -> None:
        stored, speeds_rad_s = self._vehicle.fixed_momentum_n_m_s, measured.wheel_speed
        for i, wheel in enumerate(self._vehicle.wheels):
            stored = add_scaled(stored, wheel.inertia_kg_m2 * speeds_rad_s[i], wheel.axis)
        self.state.wheel_speed_rad_s = speeds_rad_s
        self.state.wheel_doubt_rad_s = measured.wheel_doubt
        self.state.wheel_error_rad_s = measured.wheel_error
        self.state.stored_momentum_n_m_s = stored

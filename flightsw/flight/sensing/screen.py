"""Puts each new reading through its check, and decides what a complaint means for the flight."""

from typing import Final

from flightsw.config.settings import Config
from flightsw.flight.estimation.imu import MountedImu
from flightsw.flight.estimation.measured import Measured
from flightsw.flight.safety.faults import BAD_SAMPLE, Fault
from flightsw.flight.sensing.attitude import AttitudeCheck
from flightsw.flight.sensing.check import Check
from flightsw.flight.sensing.field import FieldCheck
from flightsw.flight.sensing.gravity import GravityCheck
from flightsw.flight.sensing.gyro import GyroCheck
from flightsw.flight.sensing.tachometer import TachometerCheck
from flightsw.flight.sensing.velocity import VelocityCheck
from flightsw.flight.sensing.wheel_model import NO_TACHOMETER, WheelModel
from flightsw.flight.sensing.witness import Witness
from flightsw.hal import ACCEL, ATTITUDE, MAG, NEVER_NS, SENSOR_NAMES, VELOCITY, WHEEL_SPEED, Sample
from flightsw.math.vector import Vec3
from flightsw.vehicle import Vehicle

_TACHOMETER_DUE_NS: Final = 1_000_000_000


class Screen:
    def __init__(
        self, config: Config, vehicle: Vehicle, sensors: list[int], events: list[str]
    ) -> None:
        imu = MountedImu(config)
        self.measured = Measured(len(vehicle.wheels))
        self.witness = Witness(vehicle)
        self.no_data: Fault | None = None  # why there can be no estimate
        self._events = events
        self._warned: set[str] = set()
        gyro = GyroCheck(config, imu, events)
        self._tachometers = [
            TachometerCheck(config, vehicle, i, events)
            for i, wheel in enumerate(vehicle.wheels)
            if wheel.has_tachometer
        ]
        modelled = vehicle.wheels if vehicle.can_model_wheels else []
        self._models = [WheelModel(w, self.witness.impulses[i]) for i, w in enumerate(modelled)]
        self.checks: list[Check] = [gyro]
        if ATTITUDE in sensors:
            self.checks.append(AttitudeCheck(config, imu, gyro, events))
        if ACCEL in sensors or not vehicle.flies:  # if there is one, it is a witness of the tilt
            self.checks.append(gravity := GravityCheck(config, imu, gyro, events))
            gravity.is_needed = ACCEL in sensors
        if MAG in sensors:
            self.checks.append(field := FieldCheck(config, imu, events))
            field.is_needed = config.estimator.attitude == "accel-mag"
        if VELOCITY in sensors:
            self.checks.append(VelocityCheck(config, events))
        self.checks.extend(self._tachometers)
        for check in self.checks:
            check.is_believed = SENSOR_NAMES[check.sensor] in config.safety.unchecked

    def update(self, sample: Sample) -> Fault | None:
        """Returns a fault that must stop a rig that is being driven."""
        measured, witness, worst = self.measured, self.witness, None
        self.no_data, stamped = None, -1
        for check in self.checks:
            time_ns = sample.readings[check.sensor].time_ns
            if time_ns != check.read_ns and time_ns != NEVER_NS:
                complaint = check.take(sample, time_ns, witness)
                if complaint is not None and self._must_stop(check, complaint):
                    worst = worst or complaint
                if check.has_values:
                    if check.sensor != stamped:  # the tachometers share one time
                        measured.times_ns[check.sensor], stamped = time_ns, check.sensor
                    check.publish(measured, witness)
            if time_ns != NEVER_NS and not check.has_values and check.is_needed:
                self.no_data = Fault(BAD_SAMPLE, f"{check.name} has given no sound reading")
        if not self._models:
            for tachometer in self._tachometers:
                tachometer.publish_doubt(measured, witness)
        return worst

    def model_wheels(self, sample: Sample, rate_rad_s: Vec3, dt_s: float) -> None:
        """Stands in for the tachometers until they give a reading, which may be never."""
        if not self._models:
            return
        if self._tachometers and sample.readings[WHEEL_SPEED].time_ns != NEVER_NS:
            self._models = []
        for i, model in enumerate(self._models):
            self.measured.wheel_speed[i] = model.speed_rad_s(
                rate_rad_s, self.witness.is_driven, dt_s
            )
        if self._models and self._tachometers and sample.time_ns > _TACHOMETER_DUE_NS:
            self.checks = [check for check in self.checks if check.sensor != WHEEL_SPEED]
            self._tachometers = []
            self._events.append(f"warning: no wheel_speed reading has come: {NO_TACHOMETER}")

    def is_settling(self) -> bool:
        """A device's first attitude may have lain in a buffer since it was last read."""
        return any(
            c.sensor == ATTITUDE and (c.noise.readings < 4 or c.dropped > 0) for c in self.checks
        )

    def suspects(self, time_ns: int) -> list[str]:
        return [
            check.name for check in self.checks if check.is_needed and check.is_suspect(time_ns)
        ]

    def _must_stop(self, check: Check, complaint: Fault) -> bool:
        if complaint.reason == BAD_SAMPLE and check.is_needed:
            self.no_data = complaint
        if self.witness.is_driven and (check.is_needed or complaint.is_shared):
            self._warned.add(check.name)
            return True
        if check.name not in self._warned and self.no_data is None:
            self._warned.add(check.name)
            without = "" if check.is_needed else ". Going on without it while that lasts"
            self._events.append(f"warning: {complaint.detail}{without}")
        return False

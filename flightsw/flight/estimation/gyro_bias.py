"""The gyro's bias: measured before the first arming if the rig rests."""

import math
from typing import Final

from flightsw.config.settings import Config
from flightsw.flight.estimation.measured import Measured
from flightsw.flight.estimation.rest import RestMeter
from flightsw.hal import ATTITUDE, GYRO, MAG, NEVER_NS
from flightsw.math.quaternion import unrotate
from flightsw.math.vector import X_AXIS, Z_AXIS, ZERO, Vec3, listed, norm

# Under this, a rig whose heading is held by another sensor need not wait.
_HARMLESS_RAD_S: Final = 0.035
_DOUBTFUL_RAD_S: Final = 0.01


class GyroBias:
    def __init__(self, config: Config, sensors: list[int], events: list[str]) -> None:
        self.rad_s: Vec3 = ZERO  # in body axes, on top of the calibration
        self.is_open = False  # whether it may still be measured
        self.is_due = False  # whether arming should wait for it
        self._is_calibrated = any(config.calibration.gyro_bias_rad_s)
        self._sensors = sensors
        self._events = events
        self._holds_heading = (
            ATTITUDE in sensors or MAG in sensors or "z" not in config.body.free_axes
        )
        self._meter = RestMeter()
        self._read_ns = NEVER_NS

    def open(self) -> None:
        self.is_open = self.is_due = GYRO in self._sensors

    def watch(self, measured: Measured) -> bool:
        """True when the bias has just been found."""
        if measured.times_ns[GYRO] == self._read_ns:
            return False
        gyro, meter = measured.gyro, self._meter
        if self._read_ns == NEVER_NS and ATTITUDE in self._sensors:
            self.is_due = norm(gyro) > _HARMLESS_RAD_S
        self._read_ns = measured.times_ns[GYRO]
        meter.add(gyro, self._fixed_vectors(measured), 1e-9 * self._read_ns)
        self.is_due = self.is_due and not meter.has_seen_motion
        if meter.bias_rad_s is None:
            return False
        self.rad_s, self.is_open, self.is_due = meter.bias_rad_s, False, False
        self._announce()
        return True

    def at_rest(self) -> list[Vec3]:
        """For a filter: the accelerometer's mean while the bias was found, then any field's."""
        return self._meter.fixed_means()

    def close(self) -> None:
        """The rig is about to move."""
        if self.is_open and not self._holds_heading:
            fix = (
                "Only the calibration's is taken out"
                if self._is_calibrated
                else "Hold the rig still for a second before arming, or run `flightsw calibrate`"
            )
            self._events.append(
                "warning: the rig is moving, so the gyro's bias cannot be measured. Nothing else "
                f"holds the heading, so it will drift, unseen, by that bias. {fix}"
            )
        self.is_open = self.is_due = False

    def _announce(self) -> None:
        figures = ", ".join([f"{math.degrees(part):.3f}" for part in listed(self.rad_s)])
        self._events.append(f"gyro bias measured at rest, and taken out: [{figures}]°/s")
        if not self._holds_heading and abs(self.rad_s[2]) > _DOUBTFUL_RAD_S:
            self._events.append(
                "warning: a steady turn about the vertical looks like bias, and nothing here can "
                "tell them apart. If the rig was turning, it will go on doing so"
            )

    def _fixed_vectors(self, measured: Measured) -> list[Vec3]:
        if ATTITUDE in self._sensors:
            return [unrotate(measured.attitude, X_AXIS), unrotate(measured.attitude, Z_AXIS)]
        return [measured.accel, measured.mag] if MAG in self._sensors else [measured.accel]

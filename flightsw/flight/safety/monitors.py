"""Watches the samples, the estimate and the loop's pace. Each check returns its first fault."""

import math
from typing import Final

from flightsw.config.settings import Config
from flightsw.flight.safety import faults
from flightsw.flight.safety.faults import Fault
from flightsw.hal import NEVER_NS, SENSOR_NAMES, WHEEL_SPEED, Sample
from flightsw.math.quaternion import tilt_rad, unrotate
from flightsw.math.vector import Z_AXIS, norm
from flightsw.state import State
from flightsw.vehicle import Vehicle

_OVERSPEED_MARGIN: Final = 1.05
_MOST_OFF_MOUNT_DEG: Final = 15.0
_LEAST_PACE_WINDOW_NS: Final = 1_000_000_000


class Monitors:
    def __init__(self, config: Config, vehicle: Vehicle, sensors: list[int], shadow: bool) -> None:
        self._vehicle = vehicle
        self.sensors = sensors
        self._shadow = shadow
        self._period_ns: int = config.period_ns
        self._timeout_ns: int = config.timeout_ns
        self._max_rate_rad_s: float = config.safety.max_rate_rad_s
        self._max_tilt_deg: float = config.safety.max_tilt_deg
        self._least_cos_tilt = math.cos(math.radians(self._max_tilt_deg)) - 1e-12
        self._most_off_mount_deg = min(self._max_tilt_deg, _MOST_OFF_MOUNT_DEG)
        self._max_missed_fraction: float = config.safety.max_missed_fraction
        self._window_ns = max(_LEAST_PACE_WINDOW_NS, 10 * self._timeout_ns)
        self._window_elapsed_ns = 0
        self._window_ticks = 0
        self._stall_ended_ns = NEVER_NS

    def check_sample(self, sample: Sample) -> Fault | None:
        for sensor in self.sensors:
            reading = sample.readings[sensor]
            if reading.time_ns == NEVER_NS:
                if sensor == WHEEL_SPEED and (self._shadow or self._vehicle.can_model_wheels):
                    continue  # an IMU alone is enough
                fix = ". If the wheels have no tachometer, set wheels.tachometer = false"
                detail = f"no {SENSOR_NAMES[sensor]} reading has come"
                return Fault(faults.STALE_SAMPLE, detail + fix * (sensor == WHEEL_SPEED))
            age_ns = sample.time_ns - reading.time_ns
            # The loop's own stall has its own name, and is not held against the sensors.
            if min(age_ns, sample.time_ns - self._stall_ended_ns) > self._timeout_ns:
                detail = f"the last {SENSOR_NAMES[sensor]} reading is {age_ns // 1_000_000} ms old"
                return Fault(faults.STALE_SAMPLE, detail)
        return None

    def check_state(self, state: State) -> Fault | None:
        rate = norm(state.rate_rad_s)
        if not rate <= self._max_rate_rad_s:
            detail = f"{rate:.3g} rad/s is over safety.max_rate_rad_s = {self._max_rate_rad_s:g}"
            return Fault(faults.BODY_RATE, detail)
        if unrotate(state.q, Z_AXIS)[2] < self._least_cos_tilt:
            tilt_deg = math.degrees(tilt_rad(state.q))
            detail = f"{tilt_deg:.1f}° is over safety.max_tilt_deg = {self._max_tilt_deg:g}"
            return Fault(faults.TILT, detail)
        if (off_deg := state.off_mount_rad * 180.0 / math.pi) > self._most_off_mount_deg:
            detail = f"it reads {off_deg:.0f}° about a locked axis"
            fix = "Check body.free_axes and estimator.mounting_euler_deg"
            return Fault(faults.TILT, f"{detail}. {fix}")
        for i, wheel in enumerate(self._vehicle.wheels):
            speed, most = abs(state.wheel_speed_rad_s[i]), wheel.max_speed_rad_s
            if speed > _OVERSPEED_MARGIN * most:
                detail = f"{self._vehicle.names[i]} turns at {speed:.0f} rad/s, over its {most:.0f}"
                return Fault(faults.WHEEL_OVERSPEED, detail)
        return None

    def check_pace(self, time_ns: int, dt_ns: int) -> Fault | None:
        if dt_ns > self._timeout_ns:
            self._stall_ended_ns = time_ns
            return Fault(faults.OVERRUN, f"the loop stalled for {dt_ns // 1_000_000} ms")
        self._window_elapsed_ns += dt_ns
        self._window_ticks += 1
        if self._window_elapsed_ns < self._window_ns:
            return None
        missed = 1.0 - self._window_ticks * self._period_ns / self._window_elapsed_ns
        self._window_elapsed_ns = self._window_ticks = 0
        if missed > self._max_missed_fraction:
            fix = "Lower loop.rate_hz or, if your own law is slow, set controller.rate_hz"
            return Fault(faults.OVERRUN, f"{missed:.0%} of slots were missed. {fix}")
        return None

"""A user's estimator. The law gets its estimate, and the monitors keep to ours."""

import math
from typing import Any

from flightsw.config.settings import Config
from flightsw.errors import BadAnswerError
from flightsw.flight.estimation.imu import MountedImu
from flightsw.flight.safety.faults import ESTIMATOR_FAILED, Fault, users_fault
from flightsw.guard.calls import STEP_LIMIT_S, call
from flightsw.hal import ACCEL, ATTITUDE, GYRO, MAG, NEVER_NS, Sample, empty_sample
from flightsw.laws.answers import Signals, numbers, quaternion
from flightsw.laws.kit import Kit
from flightsw.math.quaternion import angle_rad, inner, negate, relative
from flightsw.math.vector import listed, norm, sub
from flightsw.state import State
from flightsw.vehicle import Vehicle


class UserEstimator:
    def __init__(self, kit: Kit, config: Config, vehicle: Vehicle) -> None:
        self.kit = kit
        self._code: Any = kit.build()
        with kit.naming_failures():
            self._signals = Signals(self._code)
        self.signal_names = self._signals.names
        self.signals = [math.nan] * self._signals.count
        self.state = State(vehicle)
        self._vehicle = vehicle
        self._imu = MountedImu(config)
        self._sample = empty_sample(vehicle)
        self._has_failed = False

    def update(self, sample: Sample, ours: State, dt_s: float) -> Fault | None:
        """Once it has failed it is not called again, and the state is ours."""
        state, before = self.state, self.state.q
        state.copy_from(ours)
        if self._has_failed:
            return None
        self._copy(sample)
        try:
            call(self.kit.title, STEP_LIMIT_S, UserEstimator._step, self, dt_s)
        except (Exception, SystemExit) as error:
            self._has_failed = True
            readings = [f"{r.name} = {r.values}" for r in sample.readings if r.time_ns != NEVER_NS]
            had = [f"time_s = {ours.time_s}", *readings]
            return users_fault(ESTIMATOR_FAILED, self.kit.name, error, had)
        state.q = negate(state.q) if inner(state.q, before) < 0.0 else state.q
        return None

    def disagreement(self, ours: State) -> str:
        """A clause for a fault that its estimate may have led to, or nothing."""
        off_deg = math.degrees(angle_rad(relative(ours.q, self.state.q)))
        if off_deg > 5.0:
            text = f". The estimator {self.kit.name} was {off_deg:.0f}° from the built-in one"
            return text + ". Check that its quaternion has the scalar first" * (off_deg > 120.0)
        off_rad_s = norm(sub(self.state.rate_rad_s, ours.rate_rad_s))
        text = f". The estimator {self.kit.name} had a rate {off_rad_s:.2g} rad/s from ours"
        return text * (off_rad_s > 0.05 + 0.5 * norm(ours.rate_rad_s))

    def _step(self, dt_s: float) -> None:
        state, mount = self.state, self._vehicle.mount
        answer = self._code.step(self._sample, state.torque_n_m, dt_s)
        if not (isinstance(answer, tuple | list) and len(answer) == 2):
            raise BadAnswerError(f"must return a quaternion and a rate, not {answer!r:.200}")
        q = mount.pose(quaternion(answer[0]))
        rate = numbers(answer[1], 3, "a rate of three numbers after its quaternion")
        if self._signals.count:
            self.signals = self._signals.read()
        state.q, state.rate_rad_s = q, mount.allowed(q, (rate[0], rate[1], rate[2]))

    def _copy(self, sample: Sample) -> None:
        """In body axes and calibrated, but neither screened nor filtered."""
        copy, imu = self._sample, self._imu
        copy.time_ns, copy.device_ns = sample.time_ns, sample.device_ns
        for i, reading in enumerate(sample.readings):
            values = reading.values.copy()
            if reading.time_ns != NEVER_NS:
                if i == ATTITUDE and 0.0 < sum([abs(value) for value in values]) < 1e9:
                    values = list(imu.attitude(sample))
                elif i in (GYRO, ACCEL, MAG):
                    sensor = imu.gyro if i == GYRO else imu.accel if i == ACCEL else imu.mag
                    values = listed(sensor.read(sample))
            copy.readings[i].put(values, reading.time_ns)

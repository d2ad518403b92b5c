"""Nudges a law or an estimator, to find the linear system that it is near rest.

Each takes four vectors about the free axes: the angle, the rate, the wheels' momentum, and the
torque of the last step. A law gives the torque, and an estimator the angle and the rate.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from flightsw.config.settings import Config
from flightsw.errors import BadAnswerError
from flightsw.flight.estimation.observer import RateObserver
from flightsw.hal import ACCEL, ATTITUDE, GYRO, MAG, WHEEL_SPEED, Sample, empty_sample
from flightsw.laws.answers import numbers, quaternion
from flightsw.laws.kit import Kit
from flightsw.laws.law import Law
from flightsw.laws.linear_model import free_directions
from flightsw.math.quaternion import Quat, relative, to_rotation_vector, turn, unrotate
from flightsw.math.realisation import realise
from flightsw.math.riccati import Array
from flightsw.math.system import System
from flightsw.math.vector import GRAVITY_M_S2, vec3
from flightsw.runtime.simulator import Dynamics
from flightsw.state import State, Target
from flightsw.vehicle import Vehicle

_WARM_UP_S, _MOST_WARM_UP_STEPS = 5.0, 1000  # for a Kalman filter's gains to settle
_MISFIT = 3e-3
_FILTERS_MISFIT = 3e-2  # since they never quite do
_MOST_OFF_RAD = 0.3
Step = Callable[[State], Any]


class Probe:
    def __init__(self, vehicle: Vehicle, pose: Quat, dt_s: float) -> None:
        self._vehicle, self._pose, self._dt_s = vehicle, pose, dt_s
        self._free = free_directions(vehicle, pose)
        moments = np.diag(self._free.T @ np.array(vehicle.free_inertia_kg_m2) @ self._free)
        self._scales = np.concatenate([moments**0, moments**0, moments, moments])
        stored = [np.multiply(w.inertia_kg_m2, w.axis) for w in vehicle.reaction_wheels]
        self._speeds = np.zeros((3, len(vehicle.wheels)))
        if stored:
            self._speeds[:, : len(stored)] = np.linalg.pinv(stored, rcond=1e-6)

    def law(self, build: Callable[[], Law]) -> System | None:
        def start() -> Step:
            law, target = build(), Target()
            target.q = self._pose
            return lambda state: law.step(state, target, self._dt_s)

        return self._realise(start)

    def observer(self, config: Config, dynamics: Dynamics) -> System | None:
        """It is taken to get a reading on every step, with the bandwidth that it would choose."""
        gap_s = max(dynamics.attitude_gap_s, self._vehicle.period_s)
        is_smoothed = (
            config.estimator.attitude == "accel-mag" or gap_s > 1.5 * self._vehicle.period_s
        )

        def start() -> Step:
            observer = RateObserver(config, self._vehicle)
            observer.q = self._pose
            bandwidth_rad_s = observer.bandwidth_rad_s(dynamics.attitude_noise_rad**2, gap_s)

            def step(state: State) -> Any:
                observer.predict(state.torque_n_m, state.stored_momentum_n_m_s, self._dt_s)
                observer.correct(state.q, bandwidth_rad_s, self._dt_s)
                return self._estimate(observer.q if is_smoothed else state.q, observer.rate_rad_s)

            return step

        return self._realise(start)

    def estimator(self, kit: Kit, dynamics: Dynamics) -> System | None:
        def start() -> Step:
            code, sample = kit.build(), empty_sample(self._vehicle)

            def step(state: State) -> Any:
                self._measure(state, sample, dynamics)
                q, rate = code.step(sample, state.torque_n_m, self._dt_s)
                return self._estimate(quaternion(q), numbers(rate, 3, "a rate"))

            count = min(round(_WARM_UP_S / self._dt_s), _MOST_WARM_UP_STEPS)
            at_rest = self._run(step, np.zeros((count, len(self._scales))))[-1]
            if (off_rad := np.linalg.norm(at_rest[: len(at_rest) // 2])) > _MOST_OFF_RAD:
                off = f"is {np.degrees(off_rad):.0f}° off on a rig at rest"
                raise BadAnswerError(f"{off}. Check that its quaternion has the scalar first")
            return step

        free = self._free.shape[1]

        def errors(nudges: Array) -> Array:
            """It is shown only motions that could be, and then errs little if it is sound."""
            rates = nudges[:, :free]
            angles = self._dt_s * (np.cumsum(rates, axis=0) - 0.5 * rates)
            answers = self._run(start(), np.hstack([angles, nudges]))
            return np.asarray(answers - np.hstack([angles, 0 * rates]))

        if (found := realise(errors, self._scales[free:], self._dt_s, _FILTERS_MISFIT)) is None:
            return None
        b = np.hstack([np.zeros((len(found.A), free)), found.B])
        return System(found.A, b, found.C, np.hstack([np.eye(2 * free, free), found.D]), self._dt_s)

    def _realise(self, start: Callable[[], Step]) -> System | None:
        return realise(lambda nudges: self._run(start(), nudges), self._scales, self._dt_s, _MISFIT)

    def _run(self, step: Step, nudges: Array) -> Array:
        vehicle, state, answers = self._vehicle, State(self._vehicle), []
        state.time_s = -len(nudges) * self._dt_s  # so that nothing timed for the flight comes due
        vectors = nudges.reshape(len(nudges), 4, -1) @ self._free.T
        speeds = vectors[:, 2] @ self._speeds + [w.set_speed_rad_s for w in vehicle.wheels]
        vectors[:, 2] += vehicle.momentum_bias_n_m_s
        for row, speeds_rad_s in zip(vectors.tolist(), speeds.tolist(), strict=True):
            angle, state.rate_rad_s, state.stored_momentum_n_m_s, state.torque_n_m = map(vec3, row)
            state.q, state.wheel_speed_rad_s = turn(self._pose, angle), speeds_rad_s
            answers.append(step(state))
            state.time_s += self._dt_s
        about_free_axes = np.reshape(answers, (len(nudges), -1, 3)) @ self._free
        return np.asarray(about_free_axes.reshape(len(nudges), -1))

    def _estimate(self, q: Quat, rate_rad_s: Any) -> Any:
        return to_rotation_vector(relative(self._pose, q)), rate_rad_s

    def _measure(self, state: State, sample: Sample, dynamics: Dynamics) -> None:
        sample.time_ns = sample.device_ns = sample.time_ns + round(1e9 * self._dt_s)
        readings = {
            ATTITUDE: state.q,
            GYRO: state.rate_rad_s,
            ACCEL: unrotate(state.q, (0.0, 0.0, -GRAVITY_M_S2)),
            MAG: unrotate(state.q, dynamics.field_t),
            WHEEL_SPEED: state.wheel_speed_rad_s,
        }
        for sensor in readings.keys() & dynamics.sensors:
            sample.readings[sensor].put(list(readings[sensor]), sample.time_ns)

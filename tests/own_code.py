"""Estimators, allocators, targets and slow laws, loaded as a user's would be."""

import math
import os
import time

import numpy as np


def misbehave(how, time_s):
    """Returns a number to add to an answer."""
    if time_s < 1:
        return 0.0
    while how == "hangs":
        sum(range(1000))
    if how == "raises":
        return inner(0)
    if how == "dies":
        os._exit(1)
    return {"nan": math.nan, "huge": 1e9}.get(how, 0.0)


def inner(divisor):
    return 1 / divisor


class Passes:
    """The attitude sensor and the gyro, as they are."""

    def __init__(self, settings, vehicle):
        self.how = settings.text("how", "")

    def step(self, sample, torque_n_m, dt_s):
        q, rate = sample["attitude"].values, np.array(sample["gyro"].values)
        if self.how == "freezes" and sample.time_ns > 1e9:
            return (0.9914449, 0.1305262, 0, 0), (0, 0, 0)
        return q, rate + misbehave(self.how, sample["gyro"].time_s)


class Shares:
    """Least squares, about the middle of each actuator's range."""

    def __init__(self, settings, vehicle):
        self.how = settings.text("how", "")
        matrix = np.transpose([effort.torque_n_m for effort in vehicle.efforts])
        self.inverse = np.linalg.pinv(matrix)
        self.rest = np.array([effort.idle for effort in vehicle.efforts])
        self.doubles = np.array([2 if e.low == e.idle == 0 else 1 for e in vehicle.efforts])

    def step(self, torque_n_m, state, dt_s):
        efforts = self.rest + self.doubles * (self.inverse @ torque_n_m)
        return efforts + misbehave(self.how, state.time_s)


def raises(time_s):
    return 1, 0, 0, misbehave("raises", time_s)


def hangs(time_s):
    return 1, 0, 0, misbehave("hangs", time_s)


def nan(time_s):
    return 1, 0, 0, misbehave("nan", time_s)


class Pd:
    """With a filter on the rate, so that it has a state to find."""

    def __init__(self, settings, vehicle):
        inertia, gain = np.array(vehicle.free_inertia_kg_m2), settings.number("gain", 1.0)
        self.kp = gain * inertia @ settings.matrix("kp", 9.0, shape=(3, 3))
        self.kd = gain * inertia @ settings.matrix("kd", 5.4, shape=(3, 3))
        self.kept = math.exp(-vehicle.period_s / settings.number("filter_s", 0.01))
        self.busy_s, self.how = settings.number("busy_s", 0.0), settings.text("how", "")
        self.rate, self.signal_names = np.zeros(3), ["solve_s"]

    def step(self, state, target, dt_s):
        started_s = time.perf_counter()
        while time.perf_counter() < started_s + self.busy_s:
            pass
        self.rate = self.kept * self.rate + (1 - self.kept) * np.array(state.rate_rad_s)
        self.signals = [time.perf_counter() - started_s]
        torque = -self.kp @ state.error_rad(target) - self.kd @ (self.rate - target.rate_rad_s)
        return torque + misbehave(self.how, state.time_s)


class BangBang:
    def __init__(self, settings, vehicle):
        pass

    def step(self, state, target, dt_s):
        return -0.05 * np.sign(np.add(state.error_rad(target), state.rate_rad_s))

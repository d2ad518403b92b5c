"""What acting at once gains: the highest stable bandwidth on the virtual board."""

import math

import numpy as np
from common import Figure

import flightsw

# Ideal motors and sensors, with limits so wide that only the loop's delay is left.
IDEAL = {
    "wheels": {"max_torque_n_m": 1000, "inertia_kg_m2": 0.02, "coulomb_n_m": 0},
    "sim.wheels.lag_s": 0,
    "sim.attitude": {"noise_deg": 0, "delay_s": 0},
    "sim.gyro": dict.fromkeys(["noise_rad_s", "quantum_rad_s", "hourly_walk_rad_s"], 0),
    "sim.gyro.bias_rad_s": [0, 0, 0],
    "sim.initial": {"euler_deg": [0, 0, 0], "rate_rad_s": [0, 0, 0]},
    "target.euler_deg": [0, 0, 0],
    "safety": {"timeout_s": 2, "max_missed_fraction": 1},
    "allocation.detect_failures": False,
}


def is_stable(bandwidth_rad_s, at_once):
    """A stall of the machine can upset a stable loop, but cannot steady an unstable one."""
    changes = {**IDEAL, "controller.bandwidth_rad_s": bandwidth_rad_s, "loop.act_at_once": at_once}
    for _ in range(2):
        result = flightsw.run(
            "wheel-table", hardware="virtual", overrides=changes, duration_s=3, log=False
        )
        if (
            result.outcome == "completed"
            and np.median(abs(result.log["truth"]["rate"][-100:])) < 1e-3
        ):
            return True
    return False


def highest_rad_s(at_once):
    low, high = 20.0, 320.0
    for _ in range(6):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if is_stable(middle, at_once) else (low, middle)
    return low


def measure():
    before, after = highest_rad_s(False), highest_rad_s(True)
    yield Figure("highest stable bandwidth, with samples a period old", before, "rad/s")
    yield Figure("highest stable bandwidth, acting at once", after, "rad/s")
    yield Figure("their ratio", after / before, at_least=1.2)

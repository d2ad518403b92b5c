"""Flies random builds of the students' rigs, and judges each by the plant's truth.

usage: python tests/random_builds.py [COUNT] [RIG ...]

The controller keeps the shipped figures. The plant gets motors up to 20% off their data sheet, an
IMU that is 1° off about a random axis, and other friction, dead bands, biases and noise.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from support import rotation

import flightsw
from flightsw.config.loader import load_config
from flightsw.parts.wheels.settings import Wheels

RIGS = ["one-wheel-turntable", "wheel-pendulum", "balancing-cube"]


def direction(rng, size=3):
    v = rng.normal(size=size)
    return v / np.linalg.norm(v)


def build(rig, seed, stand_s):
    rng, wheels = np.random.default_rng([RIGS.index(rig), seed]), load_config(rig).table(Wheels)

    def off(value, share):
        """Half of all builds have each figure at one end of its range."""
        count = len(wheels.axes)
        errors = rng.choice([-1, 1], count) if seed % 2 else rng.uniform(-1, 1, count)
        return value * (1 + share * errors)

    changes = {
        "sim.seed": seed,
        "sim.wheels.stall_torque_n_m": off(wheels.stall_torque_n_m, 0.2),
        "sim.wheels.no_load_speed_rad_s": off(wheels.no_load_speed_rad_s, 0.2),
        "sim.wheels.dead_band": off(wheels.dead_band, 0.4),
        "sim.wheels.coulomb_n_m": off(wheels.coulomb_n_m, 0.4),
        "sim.mounting_euler_deg": direction(rng),
        "sim.gyro.bias_rad_s": rng.uniform(-0.05, 0.05, 3),
    }
    if rig != "one-wheel-turntable":
        lean = direction(rng, 2) if rig == "balancing-cube" else [rng.choice([-1, 1]), 0]
        changes["sim.initial.euler_deg"] = [3 * lean[0], 3 * lean[1], 0]
        changes["loop.duration_s"] = stand_s + 1.5  # it is armed after a second
    return changes


def fly(rig, seed, folder, stand_s=60, changes=None):
    """The run's figures, and what is wrong with it."""
    changes = build(rig, seed, stand_s) | (changes or {})
    result = flightsw.run(rig, overrides=changes, fast=True, log=Path(folder) / f"{rig}{seed}.ulg")
    truth, config = result.log["truth"], load_config(rig)
    speeds = abs(truth["wheel_speed"]) / config.table(Wheels).no_load_speed_rad_s
    attitude = rotation(truth["q"])
    if rig == "one-wheel-turntable":
        yaw_deg = np.degrees(np.unwrap(attitude.as_euler("xyz")[:, 2]))
        error_deg = abs(yaw_deg[-1] - config.waypoints[-1].euler_deg[2])
    else:
        error_deg = np.degrees(np.arccos(min(attitude[-1].apply([0, 0, 1])[2], 1)))
    figures = {"error_deg": error_deg, "peak_speed": speeds.max(), "last_speed": speeds[-1].max()}
    figures["warnings"] = len(result.warnings)
    problems = [result.reason or result.outcome] * (result.outcome != "completed")
    problems += [part["text"] for part in result.failed_parts]
    problems += [f"ends {error_deg:.2f}° off"] * int(error_deg > 0.5)
    if rig != "one-wheel-turntable" and speeds.max() >= 1 / 3:
        problems.append(f"a wheel reaches {speeds.max():.0%} of its limit")
    result.log_path.unlink()
    return figures, problems


def main(count=200, *rigs, stand_s=60, changes=None):
    failed = 0
    with tempfile.TemporaryDirectory() as folder:
        for rig in rigs or RIGS:
            runs = [fly(rig, seed, folder, stand_s, changes) for seed in range(int(count))]
            for seed, (_, problems) in enumerate(runs):
                if problems:
                    print(f"  {rig}, seed {seed}: {'; '.join(problems)}")
            passed = sum(not problems for _, problems in runs)
            failed += len(runs) - passed
            print(f"{rig}: {passed} of {len(runs)} pass")
            for name in runs[0][0]:
                values = [figures[name] for figures, _ in runs]
                print(f"  {name}: median {np.median(values):.3f}, worst {max(values):.3f}")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

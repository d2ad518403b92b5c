"""Seeded flights on an unkind plant: any rig, any estimator, a moving target, and any faults."""

import math
from functools import cache

import numpy as np

from flightsw import hal
from flightsw.config.loader import load_config, read_table
from flightsw.flight.estimation.estimator import sensors_used
from flightsw.parts.part import rotors_of
from flightsw.vehicle import Vehicle

DURATION_S = 12
# name, estimator, whether the gyro is withheld
RIGS = [
    ("wheel-table", "sensor", False),
    ("thruster-table", "sensor", False),
    ("ducted-fan-rig", "sensor", False),
    ("ducted-fan-flight", "sensor", False),
    ("wheel-thruster-table", "sensor", False),
    ("two-jet-table", "sensor", False),
    ("mega-wheel-table", "filter", False),
    ("vesc-wheel-table", "sensor", False),
    ("maestro-ducted-fan-rig", "sensor", False),
    ("wheel-table", "filter-mag", False),
    ("wheel-table", "accel-mag", False),
    ("wheel-table", "sensor", True),
    ("ducted-fan-rig", "sensor", True),
    ("cubesat-cage", "sensor", False),
    ("one-wheel-turntable", "filter", False),
    ("wheel-pendulum", "filter", False),
    ("balancing-cube", "filter", False),
    ("quadrotor-stand", "sensor", True),
    ("single-duct", "sensor", False),
    ("planar-platform", "sensor", False),
]
# The least and greatest size of a bias.
BIASES = {
    "attitude": (0.005, 1),
    "gyro": (0.005, 1),
    "accel": (0.1, 10),
    "mag": (3e-7, 5e-5),
    "wheel_speed": (1, 500),
    "velocity": (0.1, 10),
}


table_of = cache(read_table)
shipped = cache(load_config)


def between(rng, low, high):
    """Evenly over the orders of magnitude."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def choose_rig(rng, seed):
    """The rig's name, and the settings that make its plant unkind and its target move."""
    name, estimator, observer_only = RIGS[seed % len(RIGS)]
    config = shipped(name)
    settings = {
        "sim.seed": seed,
        "loop.duration_s": DURATION_S,
        "estimator": {"attitude": estimator, "observer_only": observer_only},
        **choose_target(rng, name, config),
        **choose_sensors(rng, config, estimator),
    }
    if not config.flight:
        settings["sim.body.stop_tilt_deg"] = config.safety.max_tilt_deg + 15
    if config.wheels and len(config.wheels.axes) == 4:
        # From near their limits, though together they hold little momentum.
        speed = rng.choice([0, rng.uniform(0, 0.8)]) * config.wheels.max_speed_rad_s
        settings["sim.initial.wheel_speed_rad_s"] = [speed, -speed, speed, -speed]
    if config.wheels:
        settings["sim.wheels.coulomb_n_m"] = config.wheels.coulomb_n_m * between(rng, 0.5, 2)
    if config.thrusters:
        settings["sim.thrusters.tank_kg"] = between(rng, 0.3, 3)
    if config.fans:
        settings["sim.fans.battery_j"] = between(rng, 2e5, 2e6)
        settings["sim.fans.start_s"] = rng.uniform(0, 2, len(config.fans.spins))
    return name, settings


def choose_target(rng, name, config):
    size_deg = np.array([6, 6, 0 if name == "two-jet-table" else 25]) * rng.uniform(0.1, 1, 3)
    size_deg *= config.body.mount().mask
    if is_balancing := config.controller["law"] == "lqr":
        size_deg[:2] = 0
    if is_balancing or name in ("two-jet-table", "ducted-fan-flight", "cubesat-cage"):
        # They are for holding still.
        size_deg /= 4
    if rng.random() < 0.5:
        times_s = np.arange(0, DURATION_S + 0.1, 0.25)
        angles_deg = size_deg * np.sin(np.outer(times_s, rng.uniform(0.1, 0.7, 3)))
    else:
        times_s = np.array([0, 2, 7])
        angles_deg = size_deg * rng.uniform(-1, 1, (3, 3))
    rows = [{"time_s": t, "euler_deg": a} for t, a in zip(times_s, angles_deg, strict=True)]
    return {"target.schedule": rows}


def choose_sensors(rng, config, estimator):
    """Sound ones, though they may be slow, noisy, coarse or shaken."""
    sim, is_raw, settings = config.sim, estimator == "accel-mag", {}
    motors = len(Vehicle(config).wheels) + (len(config.fans.spins) if config.fans else 0)
    if sim.attitude.enabled:
        settings["sim.attitude"] = {
            "noise_deg": between(rng, 0.02, 0.1 if config.fans or config.thrusters else 0.3),
            "rate_hz": rng.choice([config.loop.rate_hz, 120, 60 if config.fans else 30]),
            "jump_rate_hz": rng.choice([0, 0.3]),
        }
    settings["sim.gyro"] = {
        "noise_rad_s": between(rng, 5e-4, 4e-3),
        "vibration_rad_s": between(rng, 1e-4, 0.01),
        "matrix": np.eye(3) + rng.normal(0, 0.005, (3, 3)),
    }
    if sim.accel:
        settings["sim.accel.vibration_m_s2"] = between(rng, 0.01, 0.1 if is_raw else 3)
    if sim.mag:
        settings["sim.mag.motor_fields_t"] = rng.normal(0, 1e-7, (motors, 3))
        settings["sim.mag.rate_hz"] = rng.choice([config.loop.rate_hz, 50])
    if rotors_of(config) and config.controller["law"] != "lqr":  # which needs a quick one
        settings["sim.tachometer"] = {
            "rate_hz": rng.choice([100, 50, 20]),
            "noise_rad_s": rng.choice([0, between(rng, 0.05, 1)]),
            "quantum_rad_s": rng.choice([0, between(rng, 0.05, 3)]),
        }
    return settings


def choose_faults(rng, config):
    vehicle, faults = Vehicle(config), []
    for _ in range(rng.choice([1, 1, 2, 3])):
        choose = [sensor_fault, sensor_fault, actuator_fault, link_fault][rng.integers(4)]
        length_s = rng.choice([1.001 / config.loop.rate_hz, between(rng, 0.03, 5), 0, 0])
        start = f"@{rng.uniform(0.5, DURATION_S - 4):.2f}" + f"+{length_s:.5f}" * bool(length_s)
        faults.append(choose(rng, config, vehicle) + start)
    return faults


def sensor_fault(rng, config, vehicle):
    sensor = target = hal.SENSOR_NAMES[rng.choice(sensors_used(config))]
    sign = rng.choice([-1, 1])
    kinds = ["stuck", f"bias={sign * between(rng, *BIASES[sensor]):.3g}", "spike=0.02"]
    if sensor == "attitude":
        kinds += [
            f"swap={between(rng, 0.05, 3.1):.3g}",
            f"drift={sign * between(rng, 0.005, 1):.3g}",
        ]
    else:
        kinds.append(
            f"scale={rng.choice([-1, 0.5, rng.uniform(0.1, 0.65), rng.uniform(1.1, 3)]):.3g}"
        )
    if sensor == "wheel_speed":
        kinds.append("zero")
    elif sensor != "attitude":
        kinds.append(f"drift={sign * between(rng, *BIASES[sensor]):.3g}")
    if sensor == "wheel_speed" and rng.random() < 0.6:
        target = f"{rng.choice(vehicle.names[: len(vehicle.wheels)])}_speed"
    else:
        kinds += ["off", "garbage", "nan", f"delay={between(rng, 0.01, 0.5):.3g}"]
    return f"{target}:{rng.choice(kinds)}"


def actuator_fault(rng, config, vehicle):
    index = rng.integers(len(vehicle.names))
    kinds = ["dead", f"weak={rng.uniform(0.1, 0.9):.2f}", "stuck-on"]
    kinds += ["reversed"] * (vehicle.channels[index].low < 0)
    return f"{vehicle.names[index]}:{rng.choice(kinds)}"


def link_fault(rng, config, vehicle):
    sized = [f"link:{kind}={between(rng, 0.01, 0.5):.3g}" for kind in ("drop", "corrupt", "delay")]
    return str(rng.choice([*sized, "link:cut", "link:reboot", "loop:stall"]))

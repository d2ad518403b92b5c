"""The plant's lags, delays and loads, summed up for the linear model."""

import math

import numpy as np

from flightsw import hal
from flightsw.config.settings import Config
from flightsw.config.types import Triple, each
from flightsw.math.quaternion import IDENTITY
from flightsw.math.vector import GRAVITY_M_S2, sub, vec3
from flightsw.parts.part import parts_of
from flightsw.runtime.simulator import Dynamics, told_delay_s
from flightsw.vehicle import Vehicle
from sim_plant.physics.build import make_parts
from sim_plant.settings import Sim, SimSensor, sim_of, truly


def extra_delay_s(config: Config) -> float:
    """By which lockstep holds each command back, so as to be as slow as the rig."""
    if not sim_of(config).match_delay:
        return 0.0
    return max(told_delay_s(config) - dynamics_of(config).delay_s, 0.0)


def dynamics_of(config: Config) -> Dynamics:
    sim, period_s = sim_of(config), 1e-9 * config.period_ns
    source, noise_rad = _attitude_source(config, sim)
    rate_s = _age_s(sim.gyro, period_s) + 0.5 * max(_gap_s(sim.gyro, period_s) - period_s, 0.0)
    fitted: dict[int, SimSensor | None]
    fitted = {hal.ATTITUDE: sim.attitude, hal.GYRO: sim.gyro, hal.ACCEL: sim.accel}
    fitted |= {hal.MAG: sim.mag, hal.WHEEL_SPEED: sim.tachometer}
    if config.estimator.observer_only:
        rate_s, fitted[hal.GYRO] = 0.0, None
    delay_s, lag_s = _actuators(config)
    of_air = sim.air.rate_damping_n_m_s if sim.air else 0.0
    return Dynamics(
        body=truly(config.body, sim.body),
        command_delay_s=delay_s,
        lag_s=lag_s,
        attitude_delay_s=_age_s(source, period_s),
        attitude_gap_s=_gap_s(source, period_s),
        attitude_noise_rad=noise_rad,
        rate_delay_s=rate_s,
        drag_n_m_s=vec3([drag + of_air for drag in each(sim.body.drag_n_m_s, 3)]),
        load_n_m=_load_n_m(config, sim),
        sensors=frozenset(kind for kind, sensor in fitted.items() if sensor and sensor.enabled),
        field_t=sim.mag.field_t if sim.mag else (0.0, 0.0, 0.0),
    )


def _attitude_source(config: Config, sim: Sim) -> tuple[SimSensor, float]:
    """The sensor that brings each new attitude, and the noise in that."""
    if config.estimator.attitude == "sensor":
        return sim.attitude, math.hypot(sim.attitude.noise_rad, sim.attitude.quantum_rad / 12**0.5)
    if config.estimator.attitude == "accel-mag" and sim.accel:
        return sim.accel, 2 * sim.accel.noise_m_s2 / GRAVITY_M_S2  # the heading is the noisier
    return sim.gyro, 0.0


def _age_s(sensor: SimSensor, period_s: float) -> float:
    """A reading is handed over only when the sensor next measures, or is next read."""
    step_s = min(period_s, 1 / sensor.rate_hz) if sensor.rate_hz else period_s
    return math.ceil(sensor.delay_s / step_s - 1e-6) * step_s


def _gap_s(sensor: SimSensor, period_s: float) -> float:
    return 1 / sensor.rate_hz if sensor.rate_hz and sensor.rate_hz * period_s < 0.999 else 0.0


def _actuators(config: Config) -> tuple[float, Triple]:
    """Of the part that steers: its delay, and about each axis the lag of those that push most."""
    pairs = zip(parts_of(config), make_parts(config), strict=True)
    part, true = next(pair for pair in pairs if pair[0].STEERS)
    weights = np.square([np.multiply(e.torque_n_m, e.high - e.low) for e in part.efforts()])
    lags_s = [actuator.lag_s for actuator in true.actuators] @ weights
    return true.delay_s, vec3(lags_s / np.maximum(weights.sum(axis=0), 1e-300))


def _load_n_m(config: Config, sim: Sim) -> Triple:
    """What gravity has beyond its feed-forward, the disturbances that last, and the gusts."""
    body = truly(config.body, sim.body)
    weight = np.cross(body.com_offset_m, [0.0, 0.0, (body.mass_kg or 0.0) * GRAVITY_M_S2])
    load = abs(np.array(sub(vec3(weight), Vehicle(config).gravity_n_m(IDENTITY))))
    for disturbance in sim.disturbances:
        load += np.abs(disturbance.torque_n_m) * (disturbance.end_s is None)
    return vec3(load + (sim.air.gust_n_m if sim.air else 0.0))

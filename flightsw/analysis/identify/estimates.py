"""The three regressions. Wheel inertias, or other actuators' strengths, set the scale.

    body     R (Jω + h) = ∫ R (m c × Rᵀg + τ) dt
    a wheel  I (Ω + a·ω) = ∫ (u(t − d) − b Ω − f sign Ω) dt
    delay    Jω = ∫ (τ(t − d) + m c × Rᵀg − ω × (Jω + h)) dt

Each also fits the small errors that would otherwise bias it, such as one sensor lagging another.
"""

from dataclasses import dataclass

import numpy as np

from flightsw.analysis.identify.fit import Fit, fit, integral
from flightsw.analysis.identify.recording import Recording
from flightsw.config.settings import Config
from flightsw.log.reader import Array, Log
from flightsw.math.vector import GRAVITY_M_S2

_ELEMENTS = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)]
_BASIS = np.array([np.maximum(m := np.outer(*np.eye(3)[[i, j]]), m.T) for i, j in _ELEMENTS])
_LAG_S = 0.05  # how large a lag might be
_STICKING_RAD_S = 8.0


@dataclass(frozen=True)
class Estimate:
    values: Array
    half_widths: Array  # of the 95% intervals
    useful: float | Array  # the widest interval that says something

    @property
    def is_determined(self) -> Array:
        return np.asarray(self.half_widths < self.useful)


def estimate(log: Log, config: Config) -> dict[str, Estimate]:
    """By the name of each quantity's key in a configuration."""
    data = Recording(log, config)
    mass_kg, believed = config.body.mass_kg, np.array(data.vehicle.inertia_kg_m2)
    body = _fit_body(data, believed, mass_kg or 10.0)
    inertia = believed + np.tensordot(body.values[:6], _BASIS, 1)
    widths = np.tensordot(body.half_widths[:6], _BASIS, 1)
    found = {"inertia_kg_m2": Estimate(inertia, widths, 0.1 * np.trace(believed) / 3)}
    if mass_kg:
        found["com_offset_m"] = Estimate(
            body.values[6:9] / mass_kg, body.half_widths[6:9] / mass_kg, 2e-4
        )
    fits = [_fit_wheel(data, i) for i in range(len(data.axes))]
    friction = np.array([each.values[:2] for each in fits]).reshape(-1, 2)
    if fits:
        widths, most = np.array([each.half_widths[:2] for each in fits]), _friction_spreads(data)
        found["viscous_n_m_s"] = Estimate(friction[:, 0], widths[:, 0], most[:, 0] / 4)
        found["coulomb_n_m"] = Estimate(friction[:, 1], widths[:, 1], most[:, 1] / 4)
    delay = _fit_delay(data, inertia, body.values[6:9], friction)
    found["delay_s"] = Estimate(delay.values[0] + data.age_s, delay.half_widths[0], _LAG_S / 4)
    found["actuator_lag_s"] = Estimate(delay.values[0], delay.half_widths[0], _LAG_S / 4)
    return found


def _fit_body(data: Recording, believed: Array, mass_kg: float) -> Fit:
    """The unknowns are the change in J, m c, and then the small errors."""
    rotation, rate, time_s = data.rotation, data.rate_rad_s, data.time_s

    def to_world(vectors: Array) -> Array:
        return np.asarray(np.einsum("nij,nj...->ni...", rotation, vectors))

    stored = _stored(data)
    momentum = rate @ believed + stored
    outside = to_world(data.slope(data.impulse(_outside_torque(data))))
    excited = rate.mean(axis=0) + (rate - rate.mean(axis=0)) @ data.excited
    gravity = np.cross(rotation, [0, 0, GRAVITY_M_S2], axisa=1, axisc=1)
    lagging = [data.slope(stored), np.cross(rate, momentum)]  # the tachometer, the attitude
    terms = [
        to_world(np.einsum("kij,nj->nik", _BASIS, excited)),
        -integral(time_s, gravity),
        rotation,  # momentum fixed in the body, as a gyro's bias looks
        to_world(np.stack(lagging, axis=2)),
        outside[:, :, None],  # outside torques lag too
    ]
    size = np.trace(believed) / 3
    spreads = [0.3 * size] * 6 + [2e-3 * mass_kg] * 3 + [0.05 * size] * 3 + [_LAG_S] * 3
    wanted = integral(time_s, outside) - to_world(momentum)
    return fit(time_s, np.concatenate(terms, axis=2), wanted, np.array(spreads), data.usable)


def _fit_wheel(data: Recording, index: int) -> Fit:
    """The unknowns are viscous friction, Coulomb friction, and the motor's lag and strength."""
    time_s, speed = data.time_s, data.speeds_rad_s[:, index]
    impulse = data.impulse(data.outputs[:, [index]])[:, 0]
    momentum = data.inertias_kg_m2[index] * (speed + data.rate_rad_s @ data.axes[index])
    terms = [
        integral(time_s, speed),
        integral(time_s, np.sign(speed)),
        data.slope(impulse),
        impulse,
    ]
    spreads = np.array([*_friction_spreads(data)[index], _LAG_S, 0.3])
    usable = data.usable & (abs(speed) > _STICKING_RAD_S)
    return fit(
        time_s, np.stack(terms, axis=1)[:, None], (impulse - momentum)[:, None], spreads, usable
    )


def _fit_delay(data: Recording, inertia: Array, mass_moment: Array, friction: Array) -> Fit:
    """From a command to its effect on the gyro. The other unknown is the actuators' strength."""
    time_s, rate, speeds = data.time_s, data.rate_rad_s, data.speeds_rad_s
    motors = data.impulse(data.outputs[:, : len(data.axes)]) @ data.axes
    impulse = data.impulse(_outside_torque(data)) - motors
    drag = (friction[:, 0] * speeds + friction[:, 1] * np.sign(speeds)) @ data.axes
    gravity = np.cross(mass_moment, GRAVITY_M_S2 * data.rotation[:, 2])
    others = drag + gravity - np.cross(rate, rate @ inertia + _stored(data))
    free = inertia - data.axes.T * data.inertias_kg_m2 @ data.axes
    wanted = impulse + integral(time_s, others) - rate @ free
    terms = np.stack([data.slope(impulse), impulse], axis=2)
    return fit(time_s, terms, wanted, np.array([_LAG_S, 0.3]), data.usable)


def _stored(data: Recording) -> Array:
    wheels = data.speeds_rad_s * data.inertias_kg_m2 @ data.axes
    return np.asarray(wheels + data.vehicle.fixed_momentum_n_m_s)


def _outside_torque(data: Recording) -> Array:
    """At each tick: the achieved torque, less the wheels' part as the allocator reckoned it."""
    wheels = data.vehicle.wheels
    if len(wheels) == len(data.vehicle.channels):
        return np.zeros_like(data.torque_n_m)
    drag = [
        [w.friction_n_m(x) for w, x in zip(wheels, row, strict=True)]
        for row in data.tick_speeds_rad_s.tolist()
    ]
    return np.asarray(data.torque_n_m + (data.outputs[:, : len(wheels)] - drag) @ data.axes)


def _friction_spreads(data: Recording) -> Array:
    """No usable wheel loses more than about its torque at full speed, or a fifth of it at rest."""
    wheels = data.vehicle.wheels
    return np.array(
        [(w.max_torque_n_m / w.max_speed_rad_s, 0.2 * w.max_torque_n_m) for w in wheels]
    )

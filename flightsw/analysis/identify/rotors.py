"""A rotor and its motor.

    I (Ω' + a·ω') = k u − e Ω − b Ω − f sign Ω

where u is the command past the dead band, and e the back-EMF of a motor that is driven by voltage.
A driver that takes a speed gives Ω = u. With a tachometer, this is fitted by itself. Without one,
it gives the speed for the body's equation, and is fitted along with that.
"""

import math
from functools import lru_cache

import numpy as np

from flightsw.analysis.identify.fit import Fit, Unknowns, Values, fit
from flightsw.analysis.identify.recording import Recording
from flightsw.analysis.identify.series import STEP_S, Windows, lagged, slope
from flightsw.log.reader import Array
from flightsw.parts.channel import SPEED_WHEEL, VOLTAGE_WHEEL
from flightsw.parts.rotor import Wheel

_STICKING_RAD_S = 4.0
_HALF_WIDTH_S = 0.2


def motor_unknowns(wheel: Wheel) -> dict[str, tuple[float, float]]:
    """No usable wheel loses more than its torque at full speed, or a fifth of it at rest."""
    if wheel.kind == SPEED_WHEEL:  # whose driver hides all of these
        return {}
    unknowns = {
        "coulomb_n_m": (wheel.coulomb_n_m, 0.2 * wheel.max_torque_n_m),
        "dead_band": (wheel.dead_band, 0.1),
    }
    if wheel.kind != VOLTAGE_WHEEL:
        most_n_m_s = wheel.max_torque_n_m / wheel.max_speed_rad_s
        return {"viscous_n_m_s": (wheel.viscous_n_m_s, most_n_m_s), **unknowns}
    no_load_rad_s = wheel.stall_torque_n_m / wheel.back_emf_n_m_s
    return {**unknowns, "no_load_speed_rad_s": (no_load_rad_s, 0.4 * no_load_rad_s)}


def _motor(data: Recording, index: int, x: Values) -> tuple[Array, Array]:
    """Its torque at rest, and what it loses for each rad/s. Back-EMF hides viscous friction."""
    wheel, command = data.vehicle.wheels[index], data.commands[:, [index]]
    lost = np.sign(command) * np.minimum(abs(command), x["dead_band"] * wheel.full_command())
    acting = data.held((command - lost) / (1 - np.minimum(x["dead_band"], 0.9)))
    if wheel.kind != VOLTAGE_WHEEL:
        return x.get("strength", 1.0) * acting, x["viscous_n_m_s"]
    stall_n_m = x.get("stall_torque_n_m", np.array([wheel.stall_torque_n_m]))
    return stall_n_m * acting, stall_n_m / x["no_load_speed_rad_s"] + wheel.viscous_n_m_s


def _told_speed(data: Recording, index: int) -> Array:
    wheel, command = data.vehicle.wheels[index], data.commands[:, [index]]
    return data.held(command * (abs(command) > wheel.dead_band * wheel.full_command()))


def fit_rotor(data: Recording, index: int) -> Fit:
    """Its delay is from a command to the tachometer."""
    wheel, speed = data.vehicle.wheels[index], data.speeds_rad_s[index]
    gained = wheel.inertia_kg_m2 * slope(speed + (data.motion.rate_rad_s @ wheel.axis)[:, None])

    def equation(x: Values) -> Array:
        if wheel.kind == SPEED_WHEEL:
            told = lagged(_told_speed(data, index), x["delay"], x["spread"])
            return slope(speed - x["strength"] * told)
        torque, damping = _motor(data, index, x)
        friction = damping * speed + x["coulomb_n_m"] * np.sign(speed)
        return np.asarray(gained + friction - lagged(torque, x["delay"], x["spread"]))

    unknowns = motor_unknowns(wheel) | {
        "delay": (data.vehicle.delay_s, 0.15),
        "spread": (0.0, 0.01),
    }
    if wheel.kind == VOLTAGE_WHEEL:
        unknowns["stall_torque_n_m"] = (wheel.stall_torque_n_m, 0.4 * wheel.stall_torque_n_m)
    else:
        unknowns["strength"] = (1.0, 0.3)
    usable = data.usable & (abs(speed[:, 0]) > _STICKING_RAD_S)
    return fit(equation, unknowns, Windows(usable, _HALF_WIDTH_S))


class Unseen:
    """The rotors with no tachometer. Their motors' stated strength must set the scale."""

    def __init__(self, data: Recording) -> None:
        self._data, wheels = data, data.vehicle.wheels
        self._indices = [i for i in range(len(wheels)) if i not in data.speeds_rad_s]
        self._speeds = lru_cache(4 * len(wheels))(self._find_speeds)
        self.unknowns: Unknowns = {}
        for i in self._indices:
            start = (wheels[i].set_speed_rad_s, 0.1 * wheels[i].max_speed_rad_s)
            self.unknowns[f"rotor {i}"] = np.transpose([*motor_unknowns(wheels[i]).values(), start])
        if self._indices:
            self.unknowns["motors"] = ([data.vehicle.delay_s, 0.0], [0.15, 0.01])

    def stored_n_m_s(self, x: Values) -> Array | float:
        if not self._indices:
            return 0.0
        wheels = [self._data.vehicle.wheels[i] for i in self._indices]
        speeds = np.column_stack([self._speeds(i, *x[f"rotor {i}"]) for i in self._indices])
        speeds = lagged(speeds, *x["motors"])
        axes, is_loose = np.array([w.axis for w in wheels]), [w.kind != SPEED_WHEEL for w in wheels]
        speeds -= self._data.motion.rate_rad_s @ axes.T * is_loose
        return np.asarray(speeds * [wheel.inertia_kg_m2 for wheel in wheels] @ axes)

    def _find_speeds(self, index: int, *values: float) -> Array:
        """Against the room, unless a driver holds it against the body."""
        data, wheel = self._data, self._data.vehicle.wheels[index]
        if wheel.kind == SPEED_WHEEL:
            return _told_speed(data, index)
        x = dict(zip(motor_unknowns(wheel), np.array(values)[:, None], strict=False))
        torque, damping = _motor(data, index, x)
        per_n_m = STEP_S / wheel.inertia_kg_m2
        fading = max(per_n_m * damping.item(), -1e-3)
        kept, share = math.exp(-fading), -math.expm1(-fading) / fading if fading else 1.0
        pushes, dry = share * per_n_m * torque[:, 0], share * per_n_m * x["coulomb_n_m"].item()
        speeds, rates = [float(values[-1])], data.motion.rate_rad_s @ wheel.axis
        for push, body in zip(pushes.tolist(), rates.tolist(), strict=True):
            free = kept * (speeds[-1] - body) + push
            speeds.append(body + math.copysign(max(abs(free) - dry, 0.0), free))
        return np.convolve(speeds, [0.5, 0.5], "valid")


def own_part(body: Fit, index: int, wheel: Wheel) -> Fit:
    """What the body's fit found of a rotor with no tachometer."""
    values, widths = (
        dict(zip(motor_unknowns(wheel), each[f"rotor {index}"][:, None], strict=False))
        for each in (body.values, body.half_widths)
    )
    return Fit(values, widths)

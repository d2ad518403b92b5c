"""Runs the fits, and names what they find."""

from dataclasses import dataclass

import numpy as np

from flightsw.analysis.identify.body import Body, BodyFit, as_matrix
from flightsw.analysis.identify.fit import SEGMENT_S, Fit
from flightsw.analysis.identify.recording import Readings, Recording
from flightsw.analysis.identify.rotors import fit_rotor, motor_unknowns, own_part
from flightsw.config.settings import Config
from flightsw.errors import FlightswError
from flightsw.log.reader import Array
from flightsw.parts.channel import VOLTAGE_WHEEL
from flightsw.parts.rotor import Wheel

POOR_SHARE, _HOPELESS_SHARE = 0.3, 1.0
_MOTOR_KEYS = [
    "viscous_n_m_s",
    "coulomb_n_m",
    "dead_band",
    "stall_torque_n_m",
    "no_load_speed_rad_s",
]
_USEFUL_DELAY_S = 0.0125
_MOST_SURPRISE = 5.0  # as a ratio to the configured inertia


@dataclass(frozen=True)
class Estimate:
    values: Array
    half_widths: Array  # of the 95% intervals
    useful: float | Array  # the widest interval that says something

    @property
    def is_determined(self) -> Array:
        return np.asarray(self.half_widths < self.useful)


@dataclass(frozen=True)
class Identified:
    estimates: dict[str, Estimate]  # by the name of each quantity's key in a configuration
    unexplained: dict[str, float]  # by free axis, as a share of the torque that accelerates the rig
    rests_on: str  # the stated figures whose errors pass straight into the inertia
    warnings: list[str]


def identify(readings: Readings, config: Config) -> Identified:
    data = Recording(readings, config)
    body = Body(data).fit()
    _refuse_nonsense(data, body)
    rotors = {i: fit_rotor(data, i) for i in data.speeds_rad_s}
    found = _of_body(data, body, config.body.mass_kg) | _of_rotors(data, body, rotors)
    lag_s, width_s = _lag_s(data, body, rotors)
    useful_s = max(_USEFUL_DELAY_S, 0.15 * lag_s)
    found["delay_s"] = Estimate(np.array(lag_s + readings.age_s), np.array(width_s), useful_s)
    found["actuator_lag_s"] = Estimate(np.array(lag_s), np.array(width_s), useful_s)
    unexplained = dict(zip(data.vehicle.free_axes, body.unexplained.tolist(), strict=True))
    return Identified(found, unexplained, _rests_on(data), _warnings(unexplained, body))


def _of_body(data: Recording, body: BodyFit, mass_kg: float | None) -> dict[str, Estimate]:
    inertia, widths = as_matrix(body.values["inertia"]), as_matrix(body.half_widths["inertia"])
    moments = abs(np.diag(inertia))
    found = {"inertia_kg_m2": Estimate(inertia, widths, 0.15 * np.sqrt(np.outer(moments, moments)))}
    if mass_kg:
        offset_m, widths = (
            each["mass_moment"] / mass_kg for each in (body.values, body.half_widths)
        )
        found["com_offset_m"] = Estimate(offset_m, widths, max(2e-4, 0.1 * abs(offset_m).max()))
    drag = body.values["drag"]
    useful = np.maximum(0.3 * abs(drag), 0.2 * moments)
    return found | {"drag_n_m_s": Estimate(drag, body.half_widths["drag"], useful)}


def _of_rotors(data: Recording, body: BodyFit, rotors: dict[int, Fit]) -> dict[str, Estimate]:
    wheels, found = data.vehicle.wheels, {}
    fits = [rotors.get(i) or own_part(body, i, wheel) for i, wheel in enumerate(wheels)]
    for key in _MOTOR_KEYS:
        rows = [
            (each.values[key][0], each.half_widths[key][0], _useful(key, wheel))
            for each, wheel in zip(fits, wheels, strict=True)
            if key in each.values
        ]
        if rows and key in fits[0].values:
            found[key] = Estimate(*np.transpose(rows))
    return found


def _useful(key: str, wheel: Wheel) -> float:
    _, spread = motor_unknowns(wheel).get(key, (0.0, 0.4 * wheel.stall_torque_n_m))
    return spread / 4


def _lag_s(data: Recording, body: BodyFit, rotors: dict[int, Fit]) -> tuple[float, float]:
    """From a command to its effect on the body's rate, for the actuators that steer."""
    values, widths = body.values, body.half_widths
    if not data.vehicle.reaction_wheels:
        pushed = [i for i in data.free_axes if widths["delay"][i] > 0] or data.free_axes
        return _pooled(values["delay"][pushed], widths["delay"][pushed])
    seen = [each for i, each in rotors.items() if data.vehicle.channels[i].steers]
    if not seen:
        return float(values["motors"][0]), float(widths["motors"][0])
    lag_s, width_s = _pooled(
        np.concatenate([each.values["delay"] for each in seen]),
        np.concatenate([each.half_widths["delay"] for each in seen]),
    )
    return lag_s + float(values["tachometer"][0]), float(np.hypot(width_s, widths["tachometer"][0]))


def _pooled(values: Array, half_widths: Array) -> tuple[float, float]:
    """Their errors may be alike, so the mean is held to be no surer than the surest."""
    weights = 1 / (half_widths**2 + 1e-30)
    mean = np.average(values, weights=weights)
    disagreement = np.sqrt(np.average((values - mean) ** 2, weights=weights))
    return float(mean), float(np.hypot(half_widths.min(), disagreement))


def _rests_on(data: Recording) -> str:
    vehicle = data.vehicle
    part = next(part for part in vehicle.parts if part.STEERS)
    basis = f"the strength and the lever arms that [{part.NAME}] states"
    if part.rotors():
        has_tachometers = all(i in data.speeds_rad_s for i in range(len(part.rotors())))
        basis = f"the motors' strength that [{part.NAME}] states"
        if part.rotors()[0].kind == VOLTAGE_WHEEL:
            basis += " as stall_torque_n_m"
        basis = f"{part.NAME}.inertia_kg_m2 and the tachometers" if has_tachometers else basis
    unchecked = data.readings.gyro is not None and not data.readings.checks_gyro
    return basis + ", and on the gyro's own scale" * unchecked


def _refuse_nonsense(data: Recording, body: BodyFit) -> None:
    for i, share in zip(data.free_axes, body.unexplained, strict=True):
        axis, ratio = "xyz"[i], body.values["inertia"][i] / data.vehicle.inertia_kg_m2[i][i]
        if not share or (1 / _MOST_SURPRISE < ratio < _MOST_SURPRISE and share < _HOPELESS_SHARE):
            continue
        if share >= _HOPELESS_SHARE:
            cause = f"its turning about {axis} does not follow the commands. Check which is which"
            cause += ", their units and their signs, and that nothing else pushes the rig"
        elif ratio < 0:
            cause = f"it turns the wrong way about {axis}. Check the signs of commands and angles"
        else:
            cause = f"the inertia about {axis} would be {ratio:.2g} times body.inertia_kg_m2. "
            cause += f"Check that key, the data's units, and {_rests_on(data)}"
        raise FlightswError(f"no rig fits {data.readings.name}: {cause}.")


def _warnings(unexplained: dict[str, float], body: BodyFit) -> list[str]:
    warnings = []
    if poor := [f"{s:.0%} about {axis}" for axis, s in unexplained.items() if s > POOR_SHARE]:
        warnings.append(
            f"the fit is poor. Of the torque, it leaves unexplained {' and '.join(poor)}. Look for "
            "draughts, cables, rubbing or a noisy sensor, or raise the limits in [target]"
        )
    if body.dropped_s:
        times = ", ".join(f"{start_s:g}" for start_s in body.dropped_s)
        warnings.append(
            f"something else pushed the rig, at {times} s from the start. "
            f"The {SEGMENT_S:g} s from each such time are left out"
        )
    return warnings

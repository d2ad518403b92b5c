"""Whether an attitude is still moving towards the truth, as after its filter has started."""

import math

import numpy as np
from numpy.typing import NDArray

from firmware_bridge.drivers.imu import ImuSample
from flightsw.math.quaternion import Quat, conjugate, multiply

MOST_DRIFT_RAD_S = math.radians(0.3)
_GYRO_ERROR = 0.05  # as a share of the turn, for its scale and for sampling
_NOISE_SIGMAS = 3
_FEWEST_SAMPLES = 6


def drift_rad_s(samples: list[ImuSample]) -> float:
    """How fast the attitude turns, beyond what the gyro and noise explain. 0 if unknown."""
    rows = [(s.time_ns, s.attitude, s.gyro) for s in samples if s.time_ns and s.attitude and s.gyro]
    if len(rows) < _FEWEST_SAMPLES:
        return 0.0
    times_s = 1e-9 * np.array([row[0] - rows[0][0] for row in rows])
    attitudes = [(w, x, y, z) for _, (w, x, y, z), _ in rows]
    rates = np.array([row[2] for row in rows])
    if not (times_s[-1] > 0 and np.isfinite(rates).all() and np.isfinite(attitudes).all()):
        return 0.0  # the monitors name such readings
    seen = np.array(list(map(_turn_rad, attitudes, attitudes[1:])))
    felt = (rates[1:] + rates[:-1]) / 2 * np.diff(times_s)[:, None]
    allowed_rad_s = _GYRO_ERROR * float(np.linalg.norm(rates, axis=1).mean())
    # An attitude that stands still has settled, whatever the gyro's bias.
    unexplained = _trend_rad_s(times_s[1:], seen - felt) - allowed_rad_s
    return max(min(_trend_rad_s(times_s[1:], seen), unexplained), 0.0)


def _turn_rad(start: Quat, end: Quat) -> list[float]:
    w, *axis = multiply(conjugate(start), end)
    return [math.copysign(2, w) * part for part in axis]


def _trend_rad_s(times_s: NDArray[np.float64], steps_rad: NDArray[np.float64]) -> float:
    """The slope of the summed steps, less what their scatter could give by chance."""
    centred_s = times_s - times_s.mean()
    spread_s = float(np.linalg.norm(centred_s)) or math.inf
    slope = centred_s @ steps_rad.cumsum(axis=0) / spread_s**2
    noise_rad = np.linalg.norm(steps_rad.std(axis=0)) / math.sqrt(2)
    return float(np.linalg.norm(slope) - _NOISE_SIGMAS * noise_rad / spread_s)

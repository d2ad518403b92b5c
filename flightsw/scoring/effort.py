"""What a run costs: the torque that was commanded, and the work that it did."""

import math

from flightsw.flight.tick import Tick
from flightsw.math.vector import norm


class Effort:
    def __init__(self) -> None:
        self._time_s = 0.0
        self._impulse_n_m_s = 0.0
        self._square_sum = 0.0
        self._peak_n_m = 0.0
        self._energy_j = 0.0

    def add(self, tick: Tick) -> None:
        size_n_m, dt_s = norm(tick.torque_n_m), tick.senses.dt_s
        self._time_s += dt_s
        self._impulse_n_m_s += size_n_m * dt_s
        self._square_sum += size_n_m * size_n_m * dt_s
        self._peak_n_m = max(self._peak_n_m, size_n_m)
        self._energy_j += tick.allocator.power_w(tick.state) * dt_s

    def measures(self) -> dict[str, float]:
        return {
            "rms_torque_n_m": math.sqrt(self._square_sum / max(self._time_s, 1e-12)),
            "peak_torque_n_m": self._peak_n_m,
            "effort_n_m_s": self._impulse_n_m_s,
            "energy_j": self._energy_j,
        }

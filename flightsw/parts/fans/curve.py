"""An ESC's pulse for each thrust."""

import math


class ThrustCurve:
    """Thrust goes as the square of speed, so its root runs straight from each row to the next.

    With no row of zero thrust, the curve starts at the off pulse.
    """

    def __init__(self, rows: list[tuple[float, float]], off_us: float) -> None:
        rows = rows if rows[0][1] == 0.0 else [(off_us, 0.0), *rows]
        self._off_us = off_us
        self._pulses_us = [pulse_us for pulse_us, _ in rows]
        self._roots = [math.sqrt(thrust_n) for _, thrust_n in rows]

    def pulse_us(self, thrust_n: float) -> float:
        if thrust_n <= 0.0:
            return self._off_us
        root, roots, i = math.sqrt(thrust_n), self._roots, 1
        while i < len(roots) - 1 and root > roots[i]:
            i += 1
        along = (root - roots[i - 1]) / (roots[i] - roots[i - 1])
        return self._pulses_us[i - 1] + along * (self._pulses_us[i] - self._pulses_us[i - 1])

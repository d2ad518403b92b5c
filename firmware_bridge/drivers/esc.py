"""The pulse that makes a fan's ESC give each thrust."""

import math
from bisect import bisect_left

from flightsw.errors import ConfigError
from flightsw.parts.channel import Channel


class Esc:
    """Thrust goes as the square of speed, so its root runs straight between the measured rows.

    With no measured curve, the one row is full thrust at the full pulse.
    """

    def __init__(self, channel: Channel, off_us: float, full_us: float) -> None:
        self._channel = channel
        self._off_us = off_us
        self._full_us = full_us
        rows = channel.curve or [(full_us, channel.high)]
        rows = rows if rows[0][1] == 0.0 else [(off_us, 0.0), *rows]
        self._pulses_us = [pulse_us for pulse_us, _ in rows]
        self._roots = [math.sqrt(thrust_n) for _, thrust_n in rows]

    def check(self, table: str) -> None:
        """That the curve lies between the table's off and full pulses."""
        if self._pulses_us[0] < self._off_us or self._pulses_us[1] <= self._off_us:
            problem = "would not stop the fan, by fans.thrust_table. Lower it, or measure again."
            raise ConfigError(f"{table}.fan_off_us", problem)
        if (most_us := _along(math.sqrt(self._channel.high), self._roots, self._pulses_us)) > (
            self._full_us + 5.0
        ):
            raise ConfigError(
                "fans.max_thrust_n",
                f"needs a pulse of {most_us:.0f} µs, by fans.thrust_table. "
                f"Lower it, or raise {table}.fan_full_us.",
            )

    def pulse_us(self, thrust_n: float) -> float:
        if thrust_n <= 0.0:
            return self._off_us
        return min(_along(math.sqrt(thrust_n), self._roots, self._pulses_us), self._full_us)

    def thrust_n(self, pulse_us: float) -> float:
        return max(_along(pulse_us, self._pulses_us, self._roots), 0.0) ** 2

    def to_board(self, thrust_n: float) -> float:
        """The command that gets this thrust's pulse from a board, as a share of its full thrust."""
        return ((self.pulse_us(thrust_n) - self._off_us) / (self._full_us - self._off_us)) ** 2


def _along(x: float, xs: list[float], ys: list[float]) -> float:
    """Past either end, the last piece goes on."""
    i = bisect_left(xs, x, 1, len(xs) - 1)
    return ys[i - 1] + (x - xs[i - 1]) / (xs[i] - xs[i - 1]) * (ys[i] - ys[i - 1])

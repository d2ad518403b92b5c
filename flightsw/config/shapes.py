"""The built-in trajectories: each gives a roll, a pitch and a yaw for any time."""

import math
from typing import Annotated

from msgspec import Meta

from flightsw.config.types import NonNegative, Positive, Section, Triple


class Shape(Section, frozen=True, kw_only=True):
    centre_deg: Triple = (0.0, 0.0, 0.0)
    """The motion is added to this roll, pitch and yaw."""
    start_s: NonNegative = 0.0
    """The motion starts this long after the run does. Until then, the rig waits at its first
    attitude."""
    duration_s: Positive | None = None
    """The motion lasts this long. Without it, it goes on for ever."""

    def offsets_deg(self, elapsed_s: float) -> list[float]:
        raise NotImplementedError

    def cycle_s(self) -> float:
        """Long enough to show all that it asks of the rig."""
        raise NotImplementedError

    def euler_deg(self, time_s: float) -> Triple:
        offsets = self.offsets_deg(time_s - self.start_s)
        roll, pitch, yaw = (a + b for a, b in zip(self.centre_deg, offsets, strict=True))
        return roll, pitch, yaw


class Sine(Shape, frozen=True, kw_only=True):
    """This [built-in trajectory](targets.md#built-in-trajectories) swings each angle as a sine."""

    amplitude_deg: Triple
    """Roll, pitch and yaw each swing this far either way."""
    frequency_hz: Positive
    """They make this many whole swings a second."""
    phase_deg: Triple = (0.0, 0.0, 0.0)
    """Each angle's sine starts at this phase."""

    def offsets_deg(self, elapsed_s: float) -> list[float]:
        phase_rad = math.tau * self.frequency_hz * elapsed_s
        pairs = zip(self.amplitude_deg, self.phase_deg, strict=True)
        return [size * math.sin(phase_rad + math.radians(lead)) for size, lead in pairs]

    def cycle_s(self) -> float:
        return 1 / self.frequency_hz


class Chirp(Shape, frozen=True, kw_only=True):
    """This built-in trajectory is a sine whose frequency changes by the same factor in each
    second.
    """

    amplitude_deg: Triple
    """Roll, pitch and yaw each swing this far either way."""
    start_hz: Positive
    """The sine starts at this frequency."""
    end_hz: Positive
    """The sine ends at this frequency."""
    duration_s: Positive
    """It takes this long to go from the one frequency to the other."""

    def offsets_deg(self, elapsed_s: float) -> list[float]:
        growth = math.log(self.end_hz / self.start_hz) / self.duration_s
        cycles = self.start_hz * (math.expm1(growth * elapsed_s) / growth if growth else elapsed_s)
        return [size * math.sin(math.tau * cycles) for size in self.amplitude_deg]

    def cycle_s(self) -> float:
        return self.duration_s


class Spin(Shape, frozen=True, kw_only=True):
    """This built-in trajectory makes each angle grow steadily."""

    rate_deg_s: Triple
    """Roll, pitch and yaw grow at these rates."""
    ramp_s: NonNegative = 2.0
    """The rates build up smoothly over this time."""

    def offsets_deg(self, elapsed_s: float) -> list[float]:
        ramp_s, turned_s = self.ramp_s, elapsed_s - 0.5 * self.ramp_s
        if elapsed_s < ramp_s:
            turned_s = 0.5 * (elapsed_s - ramp_s / math.pi * math.sin(math.pi * elapsed_s / ramp_s))
        return [rate * turned_s for rate in self.rate_deg_s]

    def cycle_s(self) -> float:
        return self.ramp_s + 360 / max(*map(abs, self.rate_deg_s), 0.1)


class Scan(Shape, frozen=True, kw_only=True):
    """This built-in trajectory sweeps to and fro at a steady rate.

    It turns round outside the span, and meanwhile steps to the next line.
    """

    span_deg: Triple
    """One sweep changes roll, pitch and yaw by this much."""
    sweep_s: Positive
    """One sweep takes this long."""
    turn_s: Positive = 2.0
    """Turning round between two sweeps takes this long."""
    step_deg: Triple = (0.0, 0.0, 0.0)
    """Each line lies this far from the one before, in roll, pitch and yaw."""
    lines: Annotated[int, Meta(ge=1, le=1000)] = 1
    """The scan has this many lines. After the last, it works back."""

    def offsets_deg(self, elapsed_s: float) -> list[float]:
        # It starts from rest, half way through a turn.
        count, within_s = divmod(elapsed_s + 0.5 * self.turn_s, self.turn_s + self.sweep_s)
        along, line = (within_s - self.turn_s) / self.sweep_s, self._line(count)
        if within_s < self.turn_s:
            share = within_s / self.turn_s
            along = -self.turn_s / (math.pi * self.sweep_s) * math.sin(math.pi * share)
            left = 1 - share + math.sin(math.tau * share) / math.tau
            line += left * (self._line(max(count - 1, 0)) - line)
        along, across = (along - 0.5) * (1 - 2 * (count % 2)), line - 0.5 * (self.lines - 1)
        return [a * along + b * across for a, b in zip(self.span_deg, self.step_deg, strict=True)]

    def cycle_s(self) -> float:
        return max(self.lines, 2) * (self.turn_s + self.sweep_s)

    def _line(self, sweeps: float) -> float:
        """Out to the last line, and back."""
        last = self.lines - 1
        return last - abs(sweeps % (2 * last) - last) if last else 0.0

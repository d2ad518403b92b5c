"""How fast a sensor's readings come, on a host that may stall."""

LEAST_HZ = 20
_RUN = 8  # gaps between readings
_SLACK = 0.95  # for not knowing just when a reading came


class Pace:
    """A stall can only make a run of readings look slow, so one quick run proves the rate."""

    def __init__(self) -> None:
        self.is_enough = False
        self.arrivals_s: list[tuple[float, float]] = []

    def add(self, after_s: float, before_s: float) -> None:
        """A reading came between these times."""
        self.arrivals_s.append((after_s, before_s))
        if len(self.arrivals_s) > _RUN:
            longest_s = before_s - self.arrivals_s[-1 - _RUN][0]
            self.is_enough |= longest_s * _SLACK * LEAST_HZ <= _RUN

    def __str__(self) -> str:
        span_s = self.arrivals_s[-1][1] - self.arrivals_s[0][0]
        if len(self.arrivals_s) < 2:
            return "about 1 Hz or less"
        return f"about {(len(self.arrivals_s) - 1) / span_s:.2g} Hz"

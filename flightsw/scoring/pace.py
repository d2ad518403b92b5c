"""How well the loop keeps its pace."""

from flightsw.scoring.histogram import Histogram


class Pace:
    def __init__(self) -> None:
        self.ticks = 0
        self.missed_slots = 0
        self.last_compute_ns = 0
        self.lateness = Histogram()
        self.compute = Histogram()
        self.latency = Histogram()  # from the attitude's reading to the command

    def add(self, lateness_ns: int, compute_ns: int, missed_slots: int) -> None:
        self.missed_slots += missed_slots
        self.last_compute_ns = compute_ns
        self.lateness.add(lateness_ns)
        self.compute.add(compute_ns)

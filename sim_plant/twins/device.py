"""What every virtual device has."""

from typing import Any

from flightsw.config.settings import Config
from flightsw.hal import WHEEL_SPEED
from sim_plant.physics.plant import Plant
from sim_plant.settings import SimLink, sim_of
from sim_plant.twins.line import NOTHING_DUE_NS, Line


def next_beat_ns(now_ns: int, period_ns: int) -> int:
    return (now_ns // period_ns + 1) * period_ns


class Device:
    IS_SENSOR = False  # or else it drives something

    def __init__(
        self,
        config: Config,
        plant: Plant,
        baud: int,
        native_usb: bool = False,
        link: SimLink | None = None,
    ) -> None:
        sim = sim_of(config)
        latency_s = 0.0 if link else sim.board.usb_latency_s
        self.line = Line(baud, latency_s, plant.link, native_usb, link or sim.link, sim.seed)
        self.is_polled = False  # whether a host's loop has started, as far as it can tell
        self._plant = plant

    @classmethod
    def make(cls: Any, config: Config, plant: Plant, tachometer: "Tachometer") -> "list[Device]":
        """One for each port of its table."""
        return [cls(config, plant)]

    def due_ns(self) -> int:
        """When it next has something to do unasked."""
        return NOTHING_DUE_NS

    def update(self, now_ns: int) -> None:
        raise NotImplementedError

    def run_motors(self) -> None:
        """What it does between messages, after each short step of the plant."""

    def reboot(self, now_ns: int) -> None:
        raise NotImplementedError

    def close(self) -> None:
        self.line.close()


class Tachometer:
    """Lets several devices read the plant's one, which gives each reading only once."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._sensors = [sensor for sensor in plant.sensors if sensor.kind == WHEEL_SPEED]
        self._speeds_rad_s: list[float] = []

    def latest(self) -> list[float]:
        """The same list until there is a new reading, and an empty one before the first."""
        fresh = self._plant.readings(self._sensors)
        self._speeds_rad_s = fresh.get(WHEEL_SPEED, self._speeds_rad_s)
        return self._speeds_rad_s

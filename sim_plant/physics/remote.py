"""The plant as a host sees it: commands in and reports out, over a link that may be faulty."""

from flightsw import hal
from flightsw.config.settings import Config
from sim_plant.physics.plant import Plant


class Report:
    def __init__(
        self, due_ns: int, status: int, arming: int, readings: dict[int, list[float]]
    ) -> None:
        self.due_ns = due_ns
        self.status = status
        self.arming = arming
        self.readings = readings


class Remote:
    """Every transport goes through this, so a fault acts alike in the process and over ZeroMQ."""

    def __init__(self, config: Config) -> None:
        self.plant = Plant(config)
        self.status = hal.IDLE
        self.arming = 0
        self._restarted = False
        self._in_transit: list[Report] = []

    def command(self, arming: int, outputs: list[float]) -> None:
        plant = self.plant
        if plant.link.reboot_due:
            plant.link.reboot_due, self._restarted = False, True
            plant.interlock.begin_session()
        if not (self._restarted or self._loses_message()):
            plant.command(arming, outputs)

    def report(self) -> dict[int, list[float]]:
        """Returns the new readings, and brings `status` and `arming` up to date."""
        plant = self.plant
        readings = plant.readings(plant.sensors)
        if self.is_sound():
            self.report_status()
            return readings
        status = self._status()
        if not self._loses_message():  # the delay of both ways is put on this one
            due_ns = plant.time_ns + 2 * plant.link.delay_ns()
            self._in_transit.append(Report(due_ns, status, plant.interlock.arming, readings))
        arrived: dict[int, list[float]] = {}
        while self._in_transit and self._in_transit[0].due_ns <= plant.time_ns:
            report = self._in_transit.pop(0)
            self.status, self.arming = report.status, report.arming
            arrived.update(report.readings)
        return arrived

    def is_sound(self) -> bool:
        """Whether reports arrive at once."""
        return not (len(self.plant.link.amounts) or len(self._in_transit))

    def report_status(self) -> None:
        self.status, self.arming = self._status(), self.plant.interlock.arming

    def _status(self) -> int:
        return hal.RESTARTED if self._restarted else self.plant.interlock.status

    def _loses_message(self) -> bool:
        """A damaged message fails its check, and so is lost too."""
        link = self.plant.link
        return bool(link.amounts) and (
            link.strikes("cut") or link.strikes("drop") or link.strikes("corrupt")
        )

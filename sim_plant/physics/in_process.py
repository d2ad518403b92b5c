"""The plant in the loop's own process, in lockstep."""

from typing import Final

from flightsw import hal
from flightsw.config.settings import Config
from flightsw.hal import Command, Sample, empty_sample
from sim_plant.dynamics import extra_delay_s
from sim_plant.physics.remote import Remote

_STOP_NS: Final = 1_000_000_000


class InProcess:
    def __init__(self, config: Config) -> None:
        self._remote = Remote(config)
        self.plant = self._remote.plant
        self._period_ns: int = config.period_ns
        self.description = "the simulated plant, in this process"
        self.warnings: list[str] = []
        self.truth_fields = self.plant.truth_fields()
        self._sample = empty_sample(self.plant.vehicle)
        self._command = Command(0)
        self._delay_ns: int = round(1e9 * extra_delay_s(config))
        self._in_transit: list[tuple[int, int, list[float]]] = []

    def read(self, time_ns: int) -> Sample:
        remote, sample = self._remote, self._sample
        if self._delay_ns:
            self._deliver(time_ns)
        else:
            remote.command(self._command.arming, self._command.outputs)
        self.plant.advance(time_ns)
        if remote.is_sound():
            for each in self.plant.sensors:
                if (fresh := each.read(self.plant.body, time_ns)) is not None:
                    sample.readings[each.kind].put(fresh, time_ns)
            remote.report_status()
        else:
            for sensor, values in remote.report().items():
                sample.readings[sensor].put(values, time_ns)
        sample.time_ns = sample.device_ns = time_ns
        sample.status, sample.arming = remote.status, remote.arming
        return sample

    def _deliver(self, until_ns: int) -> None:
        command, plant = self._command, self.plant
        due_ns = plant.time_ns + self._delay_ns
        self._in_transit.append((due_ns, command.arming, command.outputs.copy()))
        while self._in_transit and self._in_transit[0][0] < until_ns:
            due_ns, arming, outputs = self._in_transit.pop(0)
            plant.advance(due_ns)
            self._remote.command(arming, outputs)

    def write(self, command: Command) -> None:
        self._command = command  # as over ZeroMQ, it takes effect with the next step

    def truth(self) -> list[float]:
        return self.plant.truth()

    def stop(self) -> bool:
        self._command, time_ns = Command(0), self._sample.time_ns
        # The link may be faulty, so the stop is repeated.
        for wait_ns in range(0, _STOP_NS + self._delay_ns, self._period_ns):
            if self.read(time_ns + wait_ns).status != hal.DRIVING:
                return True
        return False

    def close(self) -> None:
        """Nothing is open."""

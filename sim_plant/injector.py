"""The faults that act on the flight software's own loop, and the notice of each in its log."""

from flightsw.config.settings import Config
from flightsw.runtime.backends import Request
from flightsw.runtime.loop.loop import Loop
from flightsw.vehicle import Vehicle
from sim_plant.faults import faults_of, refusal


class Injector:
    def __init__(self, config: Config, request: Request) -> None:
        self._waiting = sorted(faults_of(config), key=lambda fault: fault.start_s)
        for fault in self._waiting:
            if request.backend not in ("sim", "virtual"):
                raise refusal(fault.text, "can be injected only with --hardware sim or virtual.")
            if (
                request.shadow
                and fault.target in Vehicle(config).names
                and fault.kind != "stuck-on"
            ):
                raise refusal(fault.text, "could have no effect, since --shadow drives nothing.")
            if fault.kind == "duplicate" and request.backend == "sim":
                raise refusal(fault.text, "could have no effect here. Add --hardware virtual.")

    def __call__(self, loop: Loop) -> None:
        while self._waiting and self._waiting[0].start_s <= 1e-9 * (loop.time_ns + 1):
            fault = self._waiting.pop(0)
            loop.event(f"injected {fault.text}")
            if fault.kind == "stall":
                loop.pacer.stall(round(1e9 * (fault.end_s - fault.start_s)))

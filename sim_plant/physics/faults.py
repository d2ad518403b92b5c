"""Makes actuators, sensors and the link fail on schedule."""

import math
from typing import Final

from flightsw.hal import SENSOR_NAMES
from flightsw.vehicle import Vehicle
from sim_plant.faults import Injection, tachometer_of
from sim_plant.physics.actuators import Actuator
from sim_plant.physics.lies import Lies
from sim_plant.physics.link import LinkFaults
from sim_plant.physics.sensors import Sensor

_STRENGTHS: Final = {"dead": 0.0, "reversed": -1.0}


class Saboteur:
    def __init__(
        self,
        faults: list[Injection],
        vehicle: Vehicle,
        actuators: list[Actuator],
        sensors: list[Sensor],
        link: LinkFaults,
    ) -> None:
        self.faults = faults
        self._vehicle = vehicle
        self._actuators = actuators
        self._lies: dict[str, Lies] = {}  # by target
        for sensor in sensors:
            self._lies[SENSOR_NAMES[sensor.kind]] = sensor.lies
            for i, lies in enumerate(sensor.rotor_lies):
                self._lies[tachometer_of(vehicle.names[i])] = lies
        self._link = link
        self._next_change_s = 0.0
        self._last_change_s = -1.0

    def update(self, time_s: float, clock_ns: int) -> None:
        """`time_s` is the run's time, and `clock_ns` the same instant as the sensors count it."""
        if time_s < self._next_change_s:
            return
        faults = self.faults
        times_s = [t for fault in faults for t in (fault.start_s, fault.end_s) if t > time_s]
        self._next_change_s = min([*times_s, math.inf])
        active: dict[str, dict[str, float]] = {fault.target: {} for fault in faults}
        for fault in faults:
            if fault.kind == "reboot":
                self._link.reboot_due |= self._last_change_s < fault.start_s <= time_s
            elif fault.is_active(time_s):
                active[fault.target][fault.kind] = fault.amount
                if fault.kind == "drift" and fault.target in self._lies:
                    age_ns = round(1e9 * (time_s - fault.start_s))
                    self._lies[fault.target].drift_start_ns = clock_ns - age_ns
        self._last_change_s = time_s
        for i, actuator in enumerate(self._actuators):
            kinds = active.get(self._vehicle.names[i], {})
            actuator.strength = math.prod(
                [_STRENGTHS.get(k, x) for k, x in kinds.items()], start=1.0
            )
            actuator.stuck_at = self._vehicle.channels[i].high if "stuck-on" in kinds else 0.0
        for target, lies in self._lies.items():
            lies.start(active.get(target, {}))
        self._link.start(active.get("link", {}))

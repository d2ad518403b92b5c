"""The far end's own safety: it limits every command, and goes safe when commands stop."""

import math

from flightsw import hal
from flightsw.math.vector import clamp
from flightsw.parts.channel import Channel
from sim_plant.physics.actuators import Actuator


class Interlock:
    def __init__(self, channels: list[Channel], actuators: list[Actuator], timeout_ns: int) -> None:
        self.channels = channels
        self.status = hal.IDLE
        self.arming = 0
        self.timeout_ns = timeout_ns
        self._actuators = actuators
        self._commanded_ns = 0

    def begin_session(self) -> None:
        self.stop(hal.STOPPED)
        self.status, self.arming = hal.IDLE, 0

    def arm(self, arming: int, time_ns: int) -> None:
        """Each number arms once, so a repeated or delayed request cannot undo a stop."""
        if arming > self.arming:
            self.stop(hal.STOPPED)
            self.arming, self.status, self._commanded_ns = arming, hal.DRIVING, time_ns

    def drive(self, outputs: list[float], time_ns: int) -> None:
        if self.status != hal.DRIVING:
            return
        if len(outputs) != len(self.channels):
            self.stop(hal.BAD_COMMAND)
            return
        self._commanded_ns = time_ns
        for i, channel in enumerate(self.channels):
            if not abs(outputs[i]) < math.inf:
                self.stop(hal.BAD_COMMAND)
                return
            self._actuators[i].order(clamp(outputs[i], channel.low, channel.high))

    def follow(self, outputs: list[float], time_ns: int) -> None:
        """For a device that knows nothing of arming: any output but zero drives it."""
        if not any(outputs):
            self.stop(hal.STOPPED)
        elif self.status != hal.DRIVING:
            self.arm(self.arming + 1, time_ns)
        self.drive(outputs, time_ns)

    def watch(self, time_ns: int) -> None:
        if time_ns - self._commanded_ns > self.timeout_ns:
            self.stop(hal.TIMED_OUT)

    def stop(self, why: int) -> None:
        if self.status == hal.DRIVING:
            self.status = why
            for actuator in self._actuators:
                actuator.make_safe()

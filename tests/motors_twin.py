"""The made-up motor controller of docs/drivers.md."""

from flightsw import hal
from sim_plant.twins.device import Device

TIMEOUT_NS = 800_000_000


class Twin(Device):
    """Answers each command."""

    @classmethod
    def make(cls, config, plant, tachometer):
        twin = cls(config, plant, config.motors.baud)
        twin.interlock = plant.share([0, 1, 2, 3], TIMEOUT_NS)
        twin.tachometer, twin.pending, twin.commanded_ns = tachometer, b"", -TIMEOUT_NS
        return [twin]

    def update(self, now_ns):
        *lines, self.pending = (self.pending + self.line.receive(now_ns)).split(b"\n")
        for line in lines:
            timed_out, self.commanded_ns = now_ns - self.commanded_ns > TIMEOUT_NS, now_ns
            self.interlock.follow([float(cell) for cell in line.split(b",")[1:]], now_ns)
            speeds = self.tachometer.latest() or [0] * 4
            cells = [timed_out, self.interlock.status != hal.DRIVING, *speeds]
            self.line.send(b"S," + b",".join(b"%.6g" % cell for cell in cells) + b"\n", now_ns)

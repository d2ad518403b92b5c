"""The real drivers against virtual devices, ticked by hand."""

import threading
import time
from contextlib import closing

from firmware_bridge.rig import SerialRig
from flightsw import hal
from flightsw.config.loader import load_config
from flightsw.hal import Command
from sim_plant.twins.bench import Bench

PUSH = [0.01, 0.02, 0.03, 0.04]


class Harness:
    """Runs the devices in a thread, and ticks their drivers by hand."""

    def __init__(self, stack, name, settings, believed=None, prepare=None):
        settings = {"safety.timeout_s": 2, **settings}
        self.bench = stack.enter_context(closing(Bench(load_config(name, settings))))
        self.twin, self.plant = self.bench.devices[-1], self.bench.plant
        if prepare:
            prepare(self.twin)
        self.jobs, self.running = [], True
        thread = threading.Thread(target=self.serve)
        thread.start()
        stack.callback(thread.join)
        stack.callback(setattr, self, "running", False)
        config = load_config(name, settings | (believed or {}))
        self.rig = stack.enter_context(closing(SerialRig(config, False, self.bench.addresses)))
        self.start_ns = time.monotonic_ns()

    def serve(self):
        while self.running:
            self.bench.serve_once()
            while self.jobs:
                self.jobs.pop()(self.plant.time_ns)

    def tick(self, outputs, arming=1):
        self.sample = self.rig.read(time.monotonic_ns() - self.start_ns)
        command = Command(0)
        command.arming, command.outputs = arming, outputs
        self.rig.write(command)
        time.sleep(0.005)

    def until(self, condition, outputs, arming=1):
        deadline_s = time.monotonic() + 10
        self.tick(outputs, arming)
        while not condition():
            assert time.monotonic() < deadline_s, "it never happened"
            self.tick(outputs, arming)

    def drive(self, outputs):
        self.until(lambda: self.plant.status() == self.sample.status == hal.DRIVING, outputs)

    def stays_safe(self, outputs):
        """Though the same command goes on."""
        self.until(lambda: self.plant.status() != hal.DRIVING, outputs)
        for _ in range(20):
            self.tick(outputs)
            assert hal.DRIVING not in (self.plant.status(), self.sample.status)
        return self.sample.status

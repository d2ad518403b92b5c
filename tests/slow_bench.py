"""The virtual devices in this process, on slow time."""

import numpy as np
from slow_time import SlowTime
from support import angle_deg

from firmware_bridge.drivers.device import devices_of
from flightsw.config.loader import load_config
from sim_plant.twins.bench import Bench

# 30 ms each way, and up to 20 ms more, so that many packets overtake others.
BAD_RADIO = {
    "sim.link.kind": "udp",
    "sim.link.delay_s": 0.03,
    "sim.link.jitter_s": 0.02,
    "sim.link.loss": 0.05,
}


class SlowBench(SlowTime):
    def __init__(self, config, overrides):
        self._name, self.config = config, load_config(config, overrides)
        self.bench = Bench(self.config)
        self.plant = self.bench.plant
        super().__init__(lambda time_s: self.bench.serve_at(round(1e9 * time_s)))
        tables = [table.NAME for table in devices_of(self.config) if table.port_count(self.config)]
        ports = zip(tables, self.bench.addresses, strict=True)
        self.overrides = overrides | {f"{table}.port": address for table, address in ports}
        self.true_q = []

    def run(self, after_tick=lambda loop: None, **changes):
        def watch(loop):
            self.true_q.append(self.plant.body.q)
            after_tick(loop)

        self.result = self.fly(self._name, self.overrides | changes, watch)
        return self.result

    def errors_deg(self):
        """Of the truth against the target, for each tick."""
        return np.atleast_1d(angle_deg(self.result.log["tick"]["target_q"], self.true_q))

    def close(self):
        self.bench.close()

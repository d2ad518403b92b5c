"""The real serial drivers, talking to simulated devices."""

import os
from array import array

from firmware_bridge.rig import SerialRig, check_devices
from flightsw.config.settings import Config
from flightsw.hal import field_size
from sim_plant.child import PlantProcess
from sim_plant.twins.bench import twins_of


class VirtualRig(SerialRig):
    def __init__(self, config: Config, shadow: bool) -> None:
        check_devices(config)
        twins_of(config)  # so that a refusal comes from this process
        self._process = PlantProcess("devices", config)
        try:
            super().__init__(config, shadow, self._process.addresses)
        except BaseException:
            self._process.close()
            raise
        self.description = f"simulated {self.description}"
        self.truth_fields = self._process.truth_fields
        self._row_bytes = 8 * sum(field_size(field) for field in self.truth_fields)
        self._truth: list[float] = self._process.first_truth
        os.set_blocking(self._process.output.fileno(), False)

    def truth(self) -> list[float]:
        # Rows are small enough to be written whole, so a read of whole rows never splits one.
        if rows := self._process.output.read(256 * self._row_bytes):
            self._truth = array("d", rows[-self._row_bytes :]).tolist()
        return self._truth

    def close(self) -> None:
        super().close()
        self._process.close()

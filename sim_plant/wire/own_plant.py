"""A plant process that is started for one run, and reached over ZeroMQ."""

from flightsw.config.settings import Config
from sim_plant.child import PlantProcess
from sim_plant.wire.client import PlantClient


class OwnPlant(PlantClient):
    def __init__(self, config: Config) -> None:
        self._process = PlantProcess("serve", config)
        super().__init__(config, self._process.addresses[0], lockstep=False)

    def close(self) -> None:
        super().close()
        self._process.close()

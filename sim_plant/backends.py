"""The entry points for `--hardware sim`, `virtual` and an endpoint. Each imports only its own."""

from flightsw.config.settings import Config
from flightsw.errors import UsageError
from flightsw.flight.estimation.estimator import sensors_required
from flightsw.hal import SENSOR_NAMES, Hardware
from flightsw.runtime.backends import Request
from sim_plant.physics.plant import Plant


def open_sim(config: Config, request: Request) -> Hardware:
    _check_sensors(config)
    if request.lockstep:
        from sim_plant.physics.in_process import InProcess

        return InProcess(config)
    from sim_plant.wire.own_plant import OwnPlant

    return OwnPlant(config)


def open_virtual(config: Config, request: Request) -> Hardware:
    from sim_plant.virtual import VirtualRig

    _check_sensors(config)
    return VirtualRig(config, request.shadow)


def open_endpoint(config: Config, request: Request) -> Hardware:
    from sim_plant.wire.client import PlantClient

    return PlantClient(config, request.hardware, request.lockstep)


def _check_sensors(config: Config) -> None:
    fitted = [sensor.kind for sensor in Plant(config).sensors]
    for sensor in sensors_required(config):
        if sensor not in fitted:
            name = SENSOR_NAMES[sensor].replace("wheel_speed", "tachometer")
            other_way = ", or add --observer-only" if name == "gyro" else ""
            other_way += ", or wheels.tachometer = false" * (name == "tachometer")
            raise UsageError(f"the plant has no {name}. Set sim.{name}.enabled = true{other_way}.")

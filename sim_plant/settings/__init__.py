"""What is true in simulation. The tick never reads these settings."""

from sim_plant.settings.devices import SimLink
from sim_plant.settings.rig import SimFans, SimMagnetorquers, SimWheels
from sim_plant.settings.sensors import SimSensor, VectorSensor
from sim_plant.settings.sim import ONLY_WITH_PART, Sim, sim_of, truly
from sim_plant.settings.surroundings import Air, Disturbance

__all__ = [
    "ONLY_WITH_PART",
    "Air",
    "Disturbance",
    "Sim",
    "SimFans",
    "SimLink",
    "SimMagnetorquers",
    "SimSensor",
    "SimWheels",
    "VectorSensor",
    "sim_of",
    "truly",
]

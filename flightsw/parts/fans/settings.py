"""The [fans] table."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from flightsw.config.settings import Config
from flightsw.config.types import NonNegative, Positive, Triple
from flightsw.errors import ConfigError
from flightsw.math.vector import GRAVITY_M_S2, vec3
from flightsw.parts.channel import FAN, VANE, Channel
from flightsw.parts.drive import Drive
from flightsw.parts.fans.drive import FansDrive
from flightsw.parts.fans.fan import Fan
from flightsw.parts.fans.velocity_loop import VelocityLoop
from flightsw.parts.part import Part, check_lengths
from flightsw.vehicle import Vehicle

_IDLE_THRUST = 0.25  # of full thrust; a vane does nothing in still air


class Fans(Part, frozen=True):
    NAME, ORDER, FLIES = "fans", 5, True

    positions_m: Annotated[list[Triple], Meta(min_length=1)]
    spins: list[Literal[1, -1]]
    max_thrust_n: Positive
    max_vane_rad: Annotated[float, Meta(gt=0, le=1)]
    torque_per_thrust_m: NonNegative = 0.0
    collective_n: Positive | None = None

    def check(self, config: Config) -> None:
        check_lengths("fans", self, len(self.positions_m))
        for i, (x, y, _) in enumerate(self.positions_m):
            if math.hypot(x, y) < 1e-6:
                raise ConfigError(f"fans.positions_m[{i}]", "is on the z axis. A fan needs an arm.")
        most_n = 0.9 * len(self.positions_m) * self.max_thrust_n
        if config.flight and (weight_n := (config.body.mass_kg or 0) * GRAVITY_M_S2) > most_n:
            problem = f"cannot lift {weight_n:.0f} N along z with 10% to spare."
            raise ConfigError("fans.max_thrust_n", problem)
        if (self.collective_n or 0) > most_n:
            problem = f"leaves no room to steer. Keep it under {most_n:g}."
            raise ConfigError("fans.collective_n", problem)
        self._check_reach()

    def actuators(self) -> list[Fan]:
        limits = self.torque_per_thrust_m, self.max_thrust_n, self.max_vane_rad
        return [Fan(*row, *limits) for row in zip(self.positions_m, self.spins, strict=True)]

    def channels(self) -> list[Channel]:
        fans, vanes, idle_n = [], [], _IDLE_THRUST * self.max_thrust_n
        for each_fan in self.actuators():
            fans.append(fan := Channel(FAN, 0.0, self.max_thrust_n))
            fan.torque_n_m, fan.unit, fan.idle = (
                vec3(each_fan.wrench(1.0, 0.0)[3:]),
                "thrust (N)",
                idle_n,
            )
            vanes.append(vane := Channel(VANE, -self.max_vane_rad, self.max_vane_rad))
            vane.torque_n_m, vane.unit, vane.needs_idle = (
                vec3(each_fan.wrench(0.0, idle_n)[3:]),
                "rad",
                True,
            )
        return fans + vanes

    def outside_n_m(self, commands: NDArray[Any]) -> NDArray[Any]:
        fans = self.actuators()
        thrusts, angles = np.split(commands, 2, axis=1)
        lift, side = (np.array([f.wrench(*part)[3:] for f in fans]) for part in np.eye(2).tolist())
        total = thrusts * np.cos(angles) @ lift + thrusts * np.sin(angles) @ side
        total[:, 2] += thrusts * (1 - np.cos(angles)) @ [fan.reaction_m for fan in fans]
        return np.asarray(total)

    def drive(self, config: Config, vehicle: Vehicle, events: list[str]) -> Drive:
        collective_n = self.collective_n or 0.5 * len(self.spins) * self.max_thrust_n
        return FansDrive(vehicle, self.actuators(), VelocityLoop(config, collective_n))

    def _check_reach(self) -> None:
        parts = (1.0, 0.0), (0.0, 1.0)
        matrix = np.array([fan.wrench(*part) for part in parts for fan in self.actuators()]).T
        reached = np.diag(matrix @ np.linalg.pinv(matrix, rcond=1e-4))
        names = [f"{what} {axis}" for what in ("force along", "torque about") for axis in "xyz"]
        if lacking := [name for i, name in enumerate(names) if reached[i] < 0.999]:
            problem = f"these fans cannot give a pure {' or '.join(lacking)}. Spread them around z."
            raise ConfigError("fans.positions_m", problem)

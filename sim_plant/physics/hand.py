"""A person who turns the rig from pose to pose, as for a calibration, and then lets go."""

import math
from typing import Final

from flightsw.math.quaternion import from_euler_deg, relative, to_rotation_vector, turn
from flightsw.math.vector import ZERO, scale
from sim_plant.physics.gyrostat import Gyrostat
from sim_plant.settings import Sim

REST_S: Final = 0.8
TURN_S: Final = 0.7


class Hand:
    def __init__(self, sim: Sim) -> None:
        self._poses = [from_euler_deg(pose) for pose in [sim.initial.euler_deg, *sim.hand_deg]]
        self._has_let_go = False

    def move(self, body: Gyrostat, time_s: float) -> bool:
        """Returns whether it still has hold. Wheels keep their speed meanwhile."""
        index = int(time_s / (REST_S + TURN_S))
        turning_s = time_s - index * (REST_S + TURN_S) - REST_S
        if index >= len(self._poses) - 1 and (turning_s > 0.0 or index >= len(self._poses)):
            if not self._has_let_go:
                self._has_let_go = True
                body.seat()
            return False
        body.q, body.rate_rad_s = self._poses[index], ZERO
        if turning_s > 0.0:
            way = to_rotation_vector(relative(body.q, self._poses[index + 1]))
            phase = math.tau * turning_s / TURN_S
            body.q = turn(body.q, scale((phase - math.sin(phase)) / math.tau, way))
            body.rate_rad_s = scale((1.0 - math.cos(phase)) / TURN_S, way)
        return True

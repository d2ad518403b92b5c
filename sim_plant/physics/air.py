"""Drag, Dryden turbulence and gusts."""

import math
from typing import Final

from flightsw.math.quaternion import unrotate
from flightsw.math.vector import ZERO, Vec3, add, add_scaled, clamp, cross, norm, scale, sub, vec3
from sim_plant.physics.actuators import Load
from sim_plant.physics.gyrostat import Gyrostat
from sim_plant.physics.noise import Noise
from sim_plant.settings import Air

_DENSITY_KG_M3: Final = 1.225
_ROOT_3: Final = 1.7320508075688772
_NOISE_STREAM: Final = 100


class LowPassNoise:
    """White noise through 1/(1 + τs), with a variance of 1 from the start and at any step."""

    def __init__(self, time_constant_s: float, random: Noise) -> None:
        self.time_constant_s = time_constant_s
        self.value = random.normal()
        self.random = random

    def step(self, dt_s: float) -> float:
        kept = math.exp(-dt_s / self.time_constant_s)
        self.value = kept * self.value + math.sqrt(1.0 - kept * kept) * self.random.normal()
        return self.value


class CrossFlowNoise:
    """Dryden's form across the flow: white noise through (1 + √3 τs)/(1 + τs)²."""

    def __init__(self, time_constant_s: float, random: Noise) -> None:
        self._first = LowPassNoise(time_constant_s, random)
        self._second = 0.5 * (self._first.value + random.normal())

    def step(self, dt_s: float) -> float:
        mean = 0.5 * (self._first.value + self._first.step(dt_s))
        self._second = mean + (self._second - mean) * math.exp(-dt_s / self._first.time_constant_s)
        return (_ROOT_3 * self._first.value + (1.0 - _ROOT_3) * self._second) / math.sqrt(2.0)


class Atmosphere:
    """The frozen turbulence passes at a set speed, not at the airspeed.

    So it is well defined in hover, and every vehicle with the same seed meets the same wind.
    """

    def __init__(self, air: Air, seed: int) -> None:
        random = Noise(seed, _NOISE_STREAM)
        north_s, east_s, down_s = scale(1.0 / air.convection_m_s, vec3(air.turbulence_scales_m))
        self._north = LowPassNoise(north_s, random)
        self._east = CrossFlowNoise(east_s, random)
        self._down = CrossFlowNoise(down_s, random)
        self._gusts = [
            LowPassNoise(1.0 / (math.tau * air.gust_bandwidth_hz), random) for _ in range(3)
        ]
        self._turbulence_m_s: float = air.turbulence_m_s
        self._gust_n_m: float = air.gust_n_m
        self._ground_gust_n_m: float = air.ground_gust_n_m
        self._ground_gust_height_m: float = air.ground_gust_height_m
        self._drag_n_s_m: float = air.drag_n_s_m
        self._drag_area_m2: float = air.drag_area_m2
        self._pressure_centre_m = vec3(air.pressure_centre_m)
        self._rate_damping_n_m_s: float = air.rate_damping_n_m_s
        self.wind_m_s: Vec3 = ZERO
        self.torque_n_m: Vec3 = ZERO

    def step(self, body: Gyrostat, dt_s: float, load: Load) -> None:
        swirl = (self._north.step(dt_s), self._east.step(dt_s), self._down.step(dt_s))
        self.wind_m_s = scale(self._turbulence_m_s, swirl)
        flow = unrotate(body.q, sub(self.wind_m_s, body.velocity_m_s))
        drag = scale(
            self._drag_n_s_m + 0.5 * _DENSITY_KG_M3 * self._drag_area_m2 * norm(flow), flow
        )
        nearness = clamp(1.0 + body.position_m[2] / self._ground_gust_height_m, 0.0, 1.0)
        gust = (self._gusts[0].step(dt_s), self._gusts[1].step(dt_s), self._gusts[2].step(dt_s))
        torque = add_scaled(
            cross(self._pressure_centre_m, drag), -self._rate_damping_n_m_s, body.rate_rad_s
        )
        self.torque_n_m = add_scaled(
            torque, self._gust_n_m + nearness * self._ground_gust_n_m, gust
        )
        load.force_n = add(load.force_n, drag)
        load.torque_n_m = add(load.torque_n_m, self.torque_n_m)

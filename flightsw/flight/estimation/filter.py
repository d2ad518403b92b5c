"""Attitude from a raw IMU, by the VQF filter of Laidig and Seel."""

import math
from typing import Any, Final

import numpy as np
from vqf import VQF

from flightsw.config.settings import Filter
from flightsw.math.quaternion import Quat, from_rotation_vector, multiply, turn
from flightsw.math.vector import ZERO, Vec3, add_scaled, scale, vec3

_LONG_REST: Final = 4.0 / 3.0  # of the time for which VQF averages at first
_LONGEST_REST_S: Final = 40.0


class AttitudeFilter:
    """VQF takes steps of one length, so the turn between readings is dealt out into such steps.

    Without a magnetometer, the heading counts from where the rig began, and drifts.
    """

    def __init__(self, step_s: float, has_magnetometer: bool, tuning: Filter) -> None:
        self.bias_rad_s: Vec3 = ZERO
        self._vqf: Any = VQF(
            step_s,
            tauAcc=tuning.tilt_time_s,
            tauMag=tuning.heading_time_s,
            motionBiasEstEnabled=tuning.bias_in_motion,
            restBiasEstEnabled=tuning.bias_at_rest,
            magDistRejectionEnabled=tuning.reject_disturbed_field,
            biasForgettingTime=tuning.bias_time_s,
            biasClip=tuning.max_bias_deg_s,
        )
        self._learns_at_rest: bool = tuning.bias_at_rest
        self._long_rest_s: float = min(_LONG_REST * tuning.tilt_time_s, _LONGEST_REST_S)
        self._reading = np.zeros(3)
        self._cells: Any = self._reading.data
        self._step_s = step_s
        self._has_magnetometer = has_magnetometer
        self._may_rest = True
        self._started = False
        self._filled_s = 0.0  # of the next step
        self._turned_rad: Vec3 = ZERO

    def restart(self, accel: Vec3, mag: Vec3) -> None:
        """From a long rest with these readings.

        A fresh filter takes its first readings for gravity alone. A rig that has just been let go
        swings its accelerometer about, and would be tipped over by that.
        """
        self._vqf.resetState()
        self._started, self._filled_s, self._turned_rad = False, 0.0, ZERO
        readings = [ZERO, accel, scale(1e6, mag)] if self._has_magnetometer else [ZERO, accel]
        rows = max(round(self._long_rest_s / self._step_s), 1)
        self._vqf.updateBatch(*[np.tile(_flip(reading), (rows, 1)) for reading in readings])

    def allow_rest(self, may_rest: bool) -> None:
        """At rest VQF takes any rate under 2°/s for bias. A driven rig may really turn so."""
        if may_rest != self._may_rest and self._learns_at_rest:
            self._may_rest = may_rest
            self._vqf.setRestBiasEstEnabled(may_rest)

    def update(self, gyro: Vec3, accel: Vec3, mag: Vec3, dt_s: float) -> Quat:
        """The gyro's reading stands for all the time since its last one."""
        if not self._started:
            self._started, dt_s = True, self._step_s
        while self._filled_s + dt_s >= self._step_s - 1e-9:
            part_s = self._step_s - self._filled_s
            mean = scale(1.0 / self._step_s, add_scaled(self._turned_rad, part_s, gyro))
            self._step(mean, accel, mag)
            self._filled_s, self._turned_rad, dt_s = 0.0, ZERO, dt_s - part_s
        self._filled_s += dt_s
        self._turned_rad = add_scaled(self._turned_rad, dt_s, gyro)
        self.bias_rad_s = _flip(vec3(self._vqf.getBiasEstimate()[0].tolist()))
        rest = add_scaled(self._turned_rad, -self._filled_s, self.bias_rad_s)
        return turn(self._attitude(), rest)

    def _step(self, gyro: Vec3, accel: Vec3, mag: Vec3) -> None:
        self._vqf.updateGyr(self._filled(gyro))
        self._vqf.updateAcc(self._filled(accel))
        if self._has_magnetometer:
            self._vqf.updateMag(self._filled(scale(1e6, mag)))

    def _filled(self, v: Vec3) -> Any:
        """One array serves for every reading, since making one costs more than VQF's step."""
        self._cells[0], self._cells[1], self._cells[2] = _flip(v)
        return self._reading

    def _attitude(self) -> Quat:
        if not self._has_magnetometer:
            w, x, y, z = self._vqf.getQuat6D().tolist()
            return (w, x, -y, -z)
        w, x, y, z = self._vqf.getQuat9D().tolist()
        east = from_rotation_vector((0.0, 0.0, 0.5 * math.pi))  # from which VQF's heading counts
        return multiply(east, (w, x, -y, -z))


def _flip(v: Vec3) -> Vec3:
    """Between our forward-right-down and VQF's forward-left-up."""
    return (v[0], -v[1], -v[2])

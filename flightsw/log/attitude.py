"""Attitude measures, and other work on whole columns of a log."""

import numpy as np

from flightsw.laws.law import Z_AXIS_ONLY
from flightsw.log.reader import Array


def resample(at_s: Array, time_s: Array, values: Array) -> Array:
    return (
        np.array([np.interp(at_s, time_s, column) for column in values.T]).reshape(-1, len(at_s)).T
    )


def euler_deg(q: Array) -> Array:
    w, x, y, z = q.T
    roll = np.arctan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
    pitch = np.arcsin(np.clip(2 * (w * y - x * z), -1, 1))
    yaw = np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
    return np.asarray(np.degrees(np.unwrap(np.column_stack([roll, pitch, yaw]), axis=0)))


def error_deg(target_q: Array, q: Array, holds: str) -> Array:
    """The angle between the two attitudes, or between their z axes if a law holds only that."""
    if holds == Z_AXIS_ONLY:
        chord = np.linalg.norm(world_axes(q)[:, :, 2] - world_axes(target_q)[:, :, 2], axis=1)
        return np.asarray(np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1))))
    chord = np.minimum(np.linalg.norm(q - target_q, axis=1), np.linalg.norm(q + target_q, axis=1))
    return np.asarray(np.degrees(4 * np.arcsin(chord / 2)))


def world_axes(q: Array) -> Array:
    """For each attitude, the rows north, east and down in body axes: the rotation matrix."""
    w, x, y, z = q.T
    rows = [
        [1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)],
        [2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)],
        [2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)],
    ]
    return np.transpose(rows, (2, 0, 1))

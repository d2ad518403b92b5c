"""What a rig was told and how it moved, on one grid of time. The plant's truth is never read."""

from dataclasses import dataclass

import numpy as np

from flightsw.analysis.identify import series
from flightsw.analysis.identify.fit import LEAST_SEGMENTS, SEGMENT_S, Values, fit
from flightsw.analysis.identify.series import STEP_S, Windows, cross, lagged, slope, smooth
from flightsw.config.settings import Config
from flightsw.errors import UsageError
from flightsw.log.attitude import world_axes
from flightsw.log.reader import Array
from flightsw.vehicle import Vehicle

FIX = "Fly `flightsw identify CONFIG`, which turns the rig about every free axis."
_LEAST_MOTION_RAD_S = 0.01
_LONGEST_GAP_S = 0.15
_SETTLING_S = 0.3  # the commands before a stretch are not known, and still act in it


@dataclass(frozen=True)
class Readings:
    """As a log or a table gives them. In each array, a row is a time in seconds and then values."""

    name: str
    commands: Array
    driven: Array  # for each row of commands, whether it was acted on
    attitude: Array  # quaternions
    speeds: dict[int, Array]  # by rotor, for those with a tachometer
    gyro: Array | None = None
    checks_gyro: bool = False  # whether the attitude is from a sensor of its own
    target: Array | None = None  # quaternions
    age_s: float = 0.0  # of a sample, when the tick takes it
    read_as: str = ""  # how a table's columns were taken


@dataclass(frozen=True)
class Motion:
    """In body axes."""

    rate_rad_s: Array
    down: Array


class Recording:
    def __init__(self, readings: Readings, config: Config) -> None:
        self.readings, self.vehicle = readings, Vehicle(config)
        time_s = readings.commands[:, 0]
        driven_s = time_s[readings.driven] if readings.driven.any() else time_s[:1]
        self._edges_s = np.arange(driven_s[0], driven_s[-1] + STEP_S / 2, STEP_S)
        self.usable = self._find_usable()
        if STEP_S * self.usable.sum() < (least_s := LEAST_SEGMENTS * SEGMENT_S):
            raise UsageError(
                f"{readings.name} has under {least_s:g} s of motion while driven. {FIX}"
            )
        self.commands = self._efforts()  # in the readings' own rows
        self.outside_n_m = self.held(self._outside_n_m())
        self.speeds_rad_s = {i: self._on_grid(rows) for i, rows in readings.speeds.items()}
        self.gyro_doubt = np.zeros(3)  # of its scale
        self.motion = self._follow(readings.attitude)
        if readings.gyro is not None:
            self.motion = self._with_gyro(self._on_grid(readings.gyro))
        self.asked = None if readings.target is None else self._follow(readings.target)
        self.free_axes = ["xyz".index(name) for name in self.vehicle.free_axes]
        self.free = self._free_directions()
        self.excited = self._excited_directions()
        if not self.excited.any():
            raise UsageError(f"{readings.name} has no excitation: the rig hardly turns. {FIX}")

    def held(self, values: Array) -> Array:
        """On the grid, from a row for each command."""
        return series.from_held(self._edges_s, self.readings.commands[:, 0], values)

    def _find_usable(self) -> Array:
        """Where the rig was driven, and no sensor was silent."""
        r, time_s = self.readings, self._edges_s[:-1] + STEP_S / 2
        idle = np.concatenate([[0], np.cumsum(~r.driven)])
        now, before = (np.searchsorted(r.commands[:, 0], time_s - s) for s in (0, _SETTLING_S))
        usable = (idle[now] == idle[before]) & (time_s > self._edges_s[0] + _SETTLING_S)
        for rows in (r.commands, r.attitude, r.gyro, *r.speeds.values()):
            if rows is not None:
                gaps_s = np.concatenate([[np.inf], np.diff(rows[:, 0]), [np.inf]])
                longest_s = max(_LONGEST_GAP_S, 3 * np.median(gaps_s))
                usable &= gaps_s[np.searchsorted(rows[:, 0], time_s)] < longest_s
        return np.asarray(usable)

    def _efforts(self) -> Array:
        """The commands, with each pulse as the share of a row's time for which it lasts."""
        time_s, efforts = self.readings.commands[:, 0], self.readings.commands[:, 1:].copy()
        gaps_s = np.maximum(np.diff(time_s, append=np.inf), 1e-9)
        for column, channel in zip(efforts.T, self.vehicle.channels, strict=True):
            if channel.is_pulse:
                latest = np.maximum.accumulate(np.arange(len(column)) * (column > 0))
                column[:] = np.clip(((time_s + column)[latest] - time_s) / gaps_s, 0, 1)
        return np.asarray(efforts * self.readings.driven[:, None])

    def _outside_n_m(self) -> Array:
        parts = self.vehicle.parts
        cuts = np.cumsum([len(part.channels()) for part in parts])[:-1]
        shares = zip(parts, np.split(self.commands, cuts, axis=1), strict=True)
        return np.asarray(sum(part.outside_n_m(efforts) for part, efforts in shares))

    def _on_grid(self, rows: Array) -> Array:
        rows = series.without_spikes(rows)
        return series.from_readings(self._edges_s, rows[:, 0], rows[:, 1:])

    def _follow(self, rows: Array) -> Motion:
        q = rows[:, 1:]
        flips = np.cumsum(np.sum(q * np.roll(q, 1, axis=0), axis=1) < 0)
        q = self._on_grid(np.column_stack([rows[:, 0], q * (-1.0) ** flips[:, None]]))
        q /= np.linalg.norm(q, axis=1, keepdims=True)
        change = slope(q)
        turning = q[:, :1] * change[:, 1:] - change[:, :1] * q[:, 1:]
        return Motion(2 * (turning - cross(q[:, 1:], change[:, 1:])), world_axes(q)[:, 2])

    def _with_gyro(self, gyro: Array) -> Motion:
        """The gyro is sharper, and the attitude shows its bias, its scale and how late each is."""

        def corrected(x: Values) -> Array:
            return np.asarray(gyro @ x["matrix"].reshape(3, 3) + x["bias"])

        def equation(x: Values) -> Array:
            return lagged(self.motion.rate_rad_s, x["delay"], x["spread"]) - corrected(x)

        unknowns = {
            "matrix": (np.eye(3).ravel(), 0.03 * self.readings.checks_gyro),
            "bias": (np.zeros(3), 0.05),
            "delay": (0.0, 0.05),
            "spread": (0.0, 0.03**2),
        }
        found = fit(equation, unknowns, Windows(self.usable, 0.6))
        self.gyro_doubt = found.half_widths["matrix"][::4]
        down = lagged(self.motion.down, found.values["delay"], found.values["spread"])
        return Motion(corrected(found.values), down)

    def _free_directions(self) -> Array:
        """At each time, the axes about which nothing holds the rig."""
        free = np.tile(np.eye(3)[self.free_axes], (len(self.usable), 1, 1))
        if len(self.free_axes) == 2:  # a gimbal's outer axis is fixed in the room
            down = smooth(self.motion.down, 0.1)
            outer = down if 2 in self.free_axes else cross(down, np.eye(3)[0])
            free[:, 1] = outer / (np.linalg.norm(outer, axis=1, keepdims=True) + 1e-30)
        return free

    def _excited_directions(self) -> Array:
        """Projects onto the directions in which the rate varies far more than its noise."""
        rate = self.motion.rate_rad_s
        calm, calmer = (smooth(rate, width_s)[self.usable] for width_s in (0.3, 0.4))
        noise_rad_s = np.quantile(abs(calm - calmer), 0.25, axis=0).min() / 0.3
        variances, directions = np.linalg.eigh(np.cov(calm.T))
        kept = directions[:, variances > max(_LEAST_MOTION_RAD_S, 5 * noise_rad_s) ** 2]
        return np.asarray(kept @ kept.T)

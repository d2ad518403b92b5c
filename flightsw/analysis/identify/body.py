"""The body's balance of momentum, about each axis on which it is free.

    H' + ω × H = m c × g − D ω + τ        H = Jω + h

A tachometer gives a wheel's h whatever its motor does, so drives and friction do not enter. The
other unknowns are small errors that would bias those above, such as one sensor lagging another.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from flightsw.analysis.identify import rotors
from flightsw.analysis.identify.fit import SEGMENT_S, Fit, Unknowns, Values, fit
from flightsw.analysis.identify.recording import Motion, Recording
from flightsw.analysis.identify.series import STEP_S, Windows, cross, lagged, slope, smooth
from flightsw.log.reader import Array
from flightsw.math.vector import GRAVITY_M_S2

_PLACES = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])  # of J's elements among its six unknowns
_ROWS, _COLUMNS = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]
_HALF_WIDTHS_S = (0.2, 0.35, 0.6, 1.0)
_SLIDING_RAD_S = 0.02
_TYPICAL_RAD_S = 1.0  # of the motion's frequency, at which drag is set beside inertia
_FOLLOWS = 0.6  # the least correlation with the target's acceleration
_HIDDEN_SHARE = 0.1  # of what is left over, as much again may pass for inertia


@dataclass(frozen=True)
class BodyFit(Fit):
    unexplained: Array  # on each free axis, as a share of the torque that accelerates the body
    dropped_s: list[float]  # the starts of the segments in which something else struck the rig


@dataclass(frozen=True)
class _Signals:
    motion: Motion
    calm_rad_s: Array  # the rate with less noise, which a product would turn into bias
    stored_n_m_s: Array  # of the rotors with a tachometer
    outside_n_m: Array


def as_matrix(elements: Array) -> Array:
    return np.asarray(elements[_PLACES])


class Body:
    def __init__(self, data: Recording) -> None:
        self._data, vehicle = data, data.vehicle
        self._believed = np.array(vehicle.inertia_kg_m2)
        stored = np.zeros_like(data.outside_n_m) + vehicle.fixed_momentum_n_m_s
        for i, speed in data.speeds_rad_s.items():
            stored += vehicle.wheels[i].inertia_kg_m2 * speed * vehicle.wheels[i].axis
        self._unseen = rotors.Unseen(data)
        calm = smooth(data.motion.rate_rad_s, 0.1)
        self._measured = _Signals(data.motion, calm, stored, data.outside_n_m)
        spent = np.cumsum(np.linalg.norm(data.outside_n_m, axis=1))[:, None]
        self._spent = spent / (spent[-1] or 1.0)
        self._unknowns = self._list_unknowns(np.array(vehicle.mass_moment_kg_m))

    def fit(self) -> BodyFit:
        equation, usable = partial(self._left_over, self._measured), self._data.usable
        found = fit(equation, self._unknowns, Windows(usable, _HALF_WIDTHS_S[1]))
        dropped_s: list[float] = []
        while len(dropped_s) < STEP_S * usable.sum() / SEGMENT_S / 4 and (
            struck := self._find_blows(found.values, usable)
        ):
            dropped_s += struck
            segments_s = SEGMENT_S * (STEP_S * np.arange(len(usable)) // SEGMENT_S)
            usable = usable & ~np.isin(segments_s, struck)
            found = fit(equation, self._unknowns, Windows(usable, _HALF_WIDTHS_S[1]))
        choices = [Windows(usable, half_width_s) for half_width_s in _HALF_WIDTHS_S]
        choices = [each for each in choices if len(each.time_s) > 40] or choices[:1]
        windows = min(choices, key=lambda each: self._unexplained(found.values, each).max())
        asked = self._as_asked(found.values, windows)
        instrument = None if asked is None else partial(self._left_over, asked)
        # A lag is no longer than the whole delay, and knowing so sharpens the inertia.
        most_s2 = (found.values["delay"] ** 2 + 0.03**2) * self._data.outside_n_m.any(axis=0)
        unknowns = self._unknowns | {"spread": (most_s2 / 2, most_s2)}
        found = fit(equation, unknowns, windows, found.values, instrument)
        unexplained = self._unexplained(found.values, windows)
        widths = found.half_widths | self._widen(found, unexplained, asked is None)
        return BodyFit(found.values, widths, unexplained, sorted(dropped_s))

    def _list_unknowns(self, mass_moment_kg_m: Array) -> Unknowns:
        moments, delay_s = np.diag(self._believed), self._data.vehicle.delay_s
        size, none = moments.mean(), np.zeros(3)
        is_pushed = self._data.outside_n_m.any(axis=0)
        return self._unseen.unknowns | {
            "inertia": (
                self._believed[_ROWS, _COLUMNS],
                np.sqrt(moments[_ROWS] * moments[_COLUMNS]),
            ),
            "mass_moment": (mass_moment_kg_m, 25 * size / GRAVITY_M_S2 + abs(mass_moment_kg_m)),
            "drag": (none, moments),
            "dry_drag": (none, 0.1 * moments),
            "twist": ([0.0, 0.0], 0.1 * size),  # about the vertical and about z, as from a cable
            "momentum": (none, size * (0.2 + 3 * is_pushed.any())),  # as of a fan's rotor
            "mounting": (none, 0.02),
            "tachometer": ([0.0, 0.0], np.array([0.05, 0.03**2]) * bool(self._data.speeds_rad_s)),
            "delay": (none + delay_s, 0.15 * is_pushed),
            "spread": (none + (delay_s / 2) ** 2, 0.15**2 * is_pushed),
            "fade": (0.0, 0.02 * is_pushed.any()),  # as a tank or a battery empties
        }

    def _left_over(self, signals: _Signals, x: Values) -> Array:
        data, turn = self._data, np.eye(3) + np.cross(x["mounting"], np.eye(3))
        rate, down = signals.motion.rate_rad_s @ turn, signals.motion.down @ turn
        # Where the rate is only noise, fitting the inertia to it would give zero.
        inertia = self._believed + data.excited @ (as_matrix(x["inertia"]) - self._believed)
        stored = signals.stored_n_m_s
        if data.speeds_rad_s:
            stored = lagged(stored, *x["tachometer"])
        stored = stored + x["momentum"] + self._unseen.stored_n_m_s(x)
        torque = GRAVITY_M_S2 * cross(x["mass_moment"], down) - x["drag"] * rate
        torque -= x["dry_drag"] * np.tanh(signals.calm_rad_s / _SLIDING_RAD_S)
        torque += x["twist"][0] * down + [0.0, 0.0, x["twist"][1]]
        if self._spent.any():
            pushed = signals.outside_n_m * (1 - x["fade"] * self._spent)
            torque += lagged(pushed, x["delay"], x["spread"])
        turning = cross(rate, signals.calm_rad_s @ inertia + stored)
        return self._about_free_axes(slope(rate @ inertia + stored) + turning - torque)

    def _about_free_axes(self, torque_n_m: Array) -> Array:
        if len(self._data.free_axes) == 3:
            return torque_n_m
        return np.asarray(np.einsum("nki,ni->nk", self._data.free, torque_n_m))

    def _accelerating_n_m(self, x: Values, motion: Motion) -> Array:
        return self._about_free_axes(slope(motion.rate_rad_s) @ as_matrix(x["inertia"]))

    def _unexplained(self, x: Values, windows: Windows) -> Array:
        """An axis that hardly moved has nothing to explain."""
        left = windows(self._left_over(self._measured, x))
        whole = windows(self._accelerating_n_m(x, self._data.motion))
        shares = np.sqrt(np.sum(left**2, axis=0) / (np.sum(whole**2, axis=0) + 1e-300))
        return np.asarray(shares * (np.diag(self._data.excited)[self._data.free_axes] > 0.5))

    def _find_blows(self, x: Values, usable: Array) -> list[float]:
        """The worst segment, if it is far worse than the rest, as when the rig meets its stop."""
        windows = Windows(usable, _HALF_WIDTHS_S[1])
        labels, segments = np.unique(windows.time_s // SEGMENT_S, return_inverse=True)
        left, whole = (
            np.bincount(segments, np.sum(windows(torque) ** 2, axis=1)) / np.bincount(segments)
            for torque in (
                self._left_over(self._measured, x),
                self._accelerating_n_m(x, self._data.motion),
            )
        )
        if len(left) < 6 or left.max() < max(3**2 * np.median(left), 0.1**2 * whole.mean()):
            return []
        return [SEGMENT_S * float(labels[left.argmax()])]

    def _as_asked(self, x: Values, windows: Windows) -> _Signals | None:
        """The signals of a flight exactly along the target, if the real one was much like it."""
        data, asked = self._data, self._data.asked
        if asked is None:
            return None
        real, wanted = (windows(self._accelerating_n_m(x, m)) for m in (data.motion, asked))
        sizes = np.sqrt(np.sum(real**2, axis=0) * np.sum(wanted**2, axis=0))
        follows = np.sum(real * wanted, axis=0) > _FOLLOWS * sizes
        if not follows[self._unexplained(x, windows) > 0].all():
            return None
        inertia, stored = as_matrix(x["inertia"]), self._measured.stored_n_m_s
        momentum, outside = asked.rate_rad_s @ inertia, self._measured.outside_n_m
        if data.vehicle.reaction_wheels:
            stored = smooth(stored + data.motion.rate_rad_s @ inertia, 4.0) - momentum
        else:
            outside = slope(momentum) + cross(asked.rate_rad_s, momentum + stored)
            outside -= GRAVITY_M_S2 * cross(x["mass_moment"], asked.down)
        return _Signals(asked, asked.rate_rad_s, stored, outside)

    def _widen(self, found: Fit, unexplained: Array, is_plain: bool) -> Values:
        """Leaving out segments cannot show an error that is the same in all of them."""
        shares = np.zeros(3)
        shares[self._data.free_axes] = unexplained
        doubt = np.hypot(_HIDDEN_SHARE * shares, self._data.gyro_doubt) + is_plain * shares**2
        sizes = np.sqrt(abs(found.values["inertia"][:3]) * doubt)
        hidden = {
            "inertia": sizes[_ROWS] * sizes[_COLUMNS],
            "mass_moment": _HIDDEN_SHARE * shares.max() * abs(found.values["mass_moment"]).max(),
            "drag": doubt * abs(found.values["inertia"][:3]) * _TYPICAL_RAD_S,
        }
        return {name: np.hypot(found.half_widths[name], more) for name, more in hidden.items()}

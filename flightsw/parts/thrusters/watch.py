"""Compares the body's gain in momentum with the thrusters' pulses, from one window to the next.

The difference drops any steady disturbance. A changing one can mimic a failed thruster, so a
suspect is tried: it is opened or rested for a window, and judged by what that changes.
"""

from typing import Final

from flightsw.math.vector import ZERO, Vec3, add_scaled, dot, norm, scale, sub
from flightsw.parts.channel import THRUSTER
from flightsw.parts.drive import Watch, Window
from flightsw.parts.finding import DEAD, DEAD_UNDER, STUCK_ON, WEAK, WEAK_UNDER, Finding
from flightsw.parts.thrusters.couples import Valve
from flightsw.parts.thrusters.drive import ThrustersDrive
from flightsw.vehicle import Vehicle

_STUCK_WINDOWS: Final = 3
_MOST_TRIES: Final = 3
_CALM_WINDOWS: Final = 15  # after a trial that finds nothing
_SHUT_S: Final = 0.05  # after a stop, until every sound valve has shut
_SETTLED_S: Final = 0.2


class Jet:
    def __init__(self, valve: Valve, name: str) -> None:
        self.valve = valve
        self.name = name
        self.open_s = 0.0  # in all, when the window began
        self.share = 0.0  # of the last window for which it was open
        self.change = 0.0  # in that share
        self.older_share = 0.0  # two windows before
        self.votes = 0
        self.stuck_windows = 0
        self.is_stuck = False
        self.seems_stuck = False  # and no trial has settled it
        self.background_n_m: Vec3 = ZERO  # what was unexplained before it seemed stuck
        self.responses: list[float] = []  # of the trials so far
        self.calm_windows = 0
        self.known_strength = 1.0

    def along(self, torque_n_m: Vec3) -> float:
        """As a share of its own torque."""
        return dot(torque_n_m, self.valve.torque) / dot(self.valve.torque, self.valve.torque)

    def would_give(self, unexplained_n_m: Vec3, share: float) -> bool:
        """If it were open all the time, and told to be for this share of it."""
        extra = add_scaled(
            sub(unexplained_n_m, self.background_n_m), share - 1.0, self.valve.torque
        )
        return norm(extra) < 0.35 * norm(self.valve.torque)


class JetWatch(Watch):
    def __init__(self, thrusters: ThrustersDrive, vehicle: Vehicle, min_on_s: float) -> None:
        super().__init__()
        # Pulses are sharp, so a delay shifts more of them into the next window.
        self.least_window_s = min(max(self.least_window_s, 8.0 * vehicle.delay_s), 0.4)
        self._thrusters, names = thrusters, vehicle.names[vehicle.first_channel(THRUSTER) :]
        # One that only cancels the others' force cannot be judged by how the body turns.
        self._jets = [Jet(v, names[i]) for i, v in enumerate(thrusters.valves) if norm(v.torque)]
        self._clear_s = 2.0 * min_on_s
        self._tried: Jet | None = None
        self._entering = (0.0, 1.0)  # the change in its share, and how strong it seemed
        self._history: list[Vec3] = [ZERO, ZERO]  # what was unexplained in the last windows
        self._stopped_s = 0.0
        self._shut_n_m_s: Vec3 = ZERO  # what was unexplained when the valves had shut
        self._shut_s = 0.0  # since then
        self._unexplained_n_m_s: Vec3 = ZERO

    def forget(self) -> None:
        self._tried = None
        for jet in self._jets:
            jet.valve.forced_effort = -1.0
            jet.open_s, jet.votes, jet.stuck_windows = jet.valve.open_s, 0, 0

    def add(self, outputs: list[float], unexplained_n_m_s: Vec3, dt_s: float) -> None:
        self._unexplained_n_m_s = unexplained_n_m_s
        self._shut_s += dt_s
        if self._stopped_s < _SHUT_S:
            self._shut_n_m_s, self._shut_s = unexplained_n_m_s, 0.0

    def may_end_window(self, time_s: float) -> bool:
        return self._thrusters.starts_frame(time_s)

    def judge(self, window: Window) -> Finding | None:
        if not window.has_gyro:  # an observer believes that every pulse acts
            self.forget()
            return None
        unexplained_n_m, window_s = window.unexplained_n_m, window.length_s
        change_n_m = sub(unexplained_n_m, self._history[1])
        for jet in self._jets:
            share = (jet.valve.open_s - jet.open_s) / window_s
            jet.older_share = jet.share - jet.change
            jet.open_s, jet.change, jet.share = jet.valve.open_s, share - jet.share, share
        for jet in self._jets:
            self._suspect_stuck(jet, unexplained_n_m)
            if self._tried is None and abs(jet.change) * window_s > self._clear_s:
                self._suspect_weak(jet, change_n_m)
        self._history = [self._history[1], unexplained_n_m]
        tried = self._tried
        if tried is None:
            self._begin_trial()
            return None
        strength = self._strength(tried, change_n_m)
        if tried.valve.forced_effort >= 0.0:
            tried.valve.forced_effort, self._entering = -1.0, (tried.change, strength)
            return None
        # Going into the trial less coming out of it, so that a steady trend cancels too.
        self._tried, (change, entering) = None, self._entering
        swing = change - tried.change
        response = (
            (change * entering - tried.change * strength) / swing if abs(swing) > 0.3 else 1.0
        )
        return self._verdict(tried, response)

    def judge_stopped(self, dt_s: float, has_gyro: bool) -> Finding | None:
        """A stop may come before the trials end. A suspect's push that outlasts it is proof."""
        was_waiting, self._stopped_s = self._stopped_s < _SETTLED_S, self._stopped_s + dt_s
        if not (was_waiting and has_gyro and self._shut_s > 0.0) or self._stopped_s < _SETTLED_S:
            return None
        push_n_m = scale(1.0 / self._shut_s, sub(self._unexplained_n_m_s, self._shut_n_m_s))
        stuck = [
            jet.name for jet in self._jets if jet.seems_stuck and jet.would_give(push_n_m, 0.0)
        ]
        if not stuck or any(jet.is_stuck for jet in self._jets):
            return None
        alike = (
            f". It may be {' or '.join(stuck[1:])}, whose torque is the same" if stuck[1:] else ""
        )
        return Finding(stuck[0], STUCK_ON, 0.0, alike)

    def _strength(self, jet: Jet, change_n_m: Vec3) -> float:
        """What the others are known to lack is not held against this one."""
        is_common = sum([other.known_strength < 1.0 for other in self._jets]) > 1
        untried = min(self._thrusters.tank.pressure(), 1.0) if is_common else 1.0
        for other in self._jets:
            strength = other.known_strength if other.known_strength < 1.0 else untried
            if other is not jet and strength < 1.0:
                lack = (1.0 - strength) * other.change
                change_n_m = add_scaled(change_n_m, lack, other.valve.torque)
        return 1.0 + jet.along(change_n_m) / jet.change if abs(jet.change) > 1e-6 else 1.0

    def _suspect_weak(self, jet: Jet, change_n_m: Vec3) -> None:
        strength = self._strength(jet, change_n_m)
        if -0.5 < strength < WEAK_UNDER * jet.known_strength - 0.1 * (jet.known_strength < 1.0):
            jet.votes += 1
        else:
            jet.votes = 0

    def _suspect_stuck(self, jet: Jet, unexplained_n_m: Vec3) -> None:
        if not jet.stuck_windows and jet.older_share < 0.4:  # else a dead jet would colour it
            jet.background_n_m = self._history[0]
        fits = jet.would_give(unexplained_n_m, jet.share) and (
            jet.share < 0.5 or jet.stuck_windows > 0
        )
        jet.stuck_windows = jet.stuck_windows + 1 if fits else 0
        jet.seems_stuck = fits and jet.valve.in_use and not jet.calm_windows

    def _begin_trial(self) -> None:
        for jet in self._jets:
            jet.calm_windows = max(jet.calm_windows - 1, 0)
        for jet in self._jets:
            is_suspect = jet.votes >= 2 or jet.stuck_windows >= _STUCK_WINDOWS or jet.responses
            if is_suspect and jet.valve.in_use and not jet.calm_windows:
                self._tried, jet.valve.forced_effort = jet, 0.0 if jet.share > 0.4 else 0.8
                return

    def _verdict(self, jet: Jet, response: float) -> Finding | None:
        """Two trials must agree, since a disturbance may have changed during one."""
        jet.responses.append(response)
        is_sound = response > WEAK_UNDER * jet.known_strength
        ranked = sorted(jet.responses)
        strength = 0.5 * (ranked[(len(ranked) - 1) // 2] + ranked[len(ranked) // 2])  # the median
        is_stuck = jet.stuck_windows >= _STUCK_WINDOWS and strength < 3.0 * DEAD_UNDER
        spread = 0.3 if is_stuck else 0.15  # its steady push is evidence too
        agree = len(ranked) > 1 and abs(response - jet.responses[-2]) < spread
        if not (is_sound or agree or len(jet.responses) >= _MOST_TRIES):
            return None
        jet.responses, jet.votes, jet.calm_windows = [], 0, _CALM_WINDOWS
        if is_sound or not agree:
            return None
        jet.known_strength, jet.is_stuck = max(strength, 0.0), is_stuck
        if strength >= DEAD_UNDER and not jet.is_stuck:
            return Finding(jet.name, WEAK, strength)
        jet.valve.in_use = False
        return Finding(jet.name, STUCK_ON if jet.is_stuck else DEAD, 0.0)

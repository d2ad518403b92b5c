"""Measures how well a run points, as it goes and in fixed memory."""

import math
from typing import Final

from flightsw.flight.tick import Tick
from flightsw.laws.law import NOTHING, Z_AXIS_ONLY
from flightsw.math.quaternion import Quat, relative, to_rotation_vector, unrotate
from flightsw.math.vector import Z_AXIS, ZERO, Vec3, cross, norm, scale
from flightsw.scoring.concerns import Concerns
from flightsw.scoring.effort import Effort
from flightsw.scoring.moves import Moves

ENVELOPE_BINS: Final = 200
_EVERY_S: Final = 0.004


class Score:
    """By the plant's truth if there is one, and otherwise by the estimate."""

    def __init__(self, band_deg: float, duration_s: float, has_truth: bool) -> None:
        self.envelope_deg = [0.0] * ENVELOPE_BINS  # the worst error in each part of the run
        self.concerns = Concerns()
        self.moves = Moves(math.radians(band_deg))
        self._effort = Effort()
        self._bins_per_s = ENVELOPE_BINS / duration_s
        self._has_truth = has_truth
        self._ticks = 0
        self._saturated_ticks = 0
        self._scored_s = -math.inf
        self._scored = 0
        self._square_sum = 0.0
        self._rate_rad_s = 0.0

    def add(self, tick: Tick, truth: list[float]) -> None:
        state, holds = tick.state, tick.laws.law.holds
        self._ticks += 1
        self._saturated_ticks += int(tick.state.is_saturated())
        self._effort.add(tick)
        if state.time_s - self._scored_s < _EVERY_S:
            return
        q, rate = state.q, state.rate_rad_s
        if self._has_truth and truth:
            q, rate = (truth[0], truth[1], truth[2], truth[3]), (truth[4], truth[5], truth[6])
        self._rate_rad_s = norm(rate)
        guidance = tick.controller.guidance
        error = ZERO if holds == NOTHING else _error(guidance.asked_q(), q, holds)
        to_goal, turns = _error(guidance.goal.q, q, holds), guidance.turns
        if turns.are_counted and holds != NOTHING:
            error = turns.error_rad(q, guidance.asked_rad())
            to_goal = turns.error_rad(q, turns.goal_rad)
        size = norm(error)
        self._square_sum += size * size
        part = min(int(state.time_s * self._bins_per_s), ENVELOPE_BINS - 1)
        self.envelope_deg[part] = max(self.envelope_deg[part], size * 180.0 / math.pi)
        self.concerns.add(error, state.shortfall_n_m, state.time_s)
        self.moves.add(guidance.moves, state.time_s, to_goal, guidance.is_following)
        self._scored_s = state.time_s
        self._scored += 1

    def measures(self, tick: Tick) -> dict[str, float]:
        """Named as in [expect]."""
        if not self._scored:
            return {}
        law = tick.laws.law
        found = {
            "final_rate_rad_s": self._rate_rad_s,
            "saturated_fraction": self._saturated_ticks / self._ticks,
            **self._effort.measures(),
        }
        if law.signal_names[:1] == ["lyapunov"] and law.signals:
            found["final_lyapunov"] = law.signals[0]
        if law.holds != NOTHING:
            found["final_error_deg"] = math.degrees(self.moves.latest.error_rad)
            found["rms_error_deg"] = math.degrees(math.sqrt(self._square_sum / self._scored))
            found["overshoot_deg"] = math.degrees(self.moves.overshoot_rad())
            found["settling_time_s"] = self.moves.settling_s()
        return found


def _error(target: Quat, q: Quat, holds: str) -> Vec3:
    """As a rotation vector, in the target's axes."""
    if holds != Z_AXIS_ONLY:
        return to_rotation_vector(relative(target, q))
    axis = unrotate(relative(q, target), Z_AXIS)
    across = cross(Z_AXIS, axis)
    return scale(math.atan2(norm(across), axis[2]) / max(norm(across), 1e-300), across)

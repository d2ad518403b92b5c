"""Names the fan that has upset a rig.

A failed fan passes a limit sooner than any trial could be made. So this judges by the torque that
no command explains, just before the stop and just after it.
"""

from typing import Final

from flightsw.math.vector import ZERO, Vec3, add_scaled, dot, norm, scale, sub, times
from flightsw.parts.channel import FAN
from flightsw.parts.drive import Drive, Watch
from flightsw.parts.fans.fan import Fan
from flightsw.parts.finding import DEAD, STUCK_ON, WEAK, WEAK_UNDER, Finding
from flightsw.vehicle import Vehicle

_AVERAGING_S: Final = 0.06
_SPIN_DOWN_S: Final = 0.12
_SETTLED_S: Final = 0.2


class FanWatch(Watch):
    def __init__(self, drive: Drive, vehicle: Vehicle, fans: list[Fan]) -> None:
        super().__init__()
        self._drive = drive
        first = vehicle.first_channel(FAN)
        self._first = first
        self._names = vehicle.names[first : first + len(fans)]
        self._per_newton = [times(vehicle.mount.mask, fan.arm_m) for fan in fans]
        self._most_n = fans[0].max_thrust_n
        self._lag_s = vehicle.delay_s
        self._thrusts_n = [0.0] * len(fans)  # as told, of late
        self._waiting_n_m_s: Vec3 = ZERO  # told, and not yet felt
        self._smoothed_n_m_s: Vec3 = ZERO
        self._torque_n_m: Vec3 = ZERO  # unexplained, of late
        self._before_stop_n_m: Vec3 = ZERO
        self._stopped_s = 0.0
        self._greatest_n_m = 0.0  # since the stop
        self._stuck = -1
        self._has_judged = False

    def add(self, outputs: list[float], unexplained_n_m_s: Vec3, dt_s: float) -> None:
        told_n_m = ZERO if self._stopped_s else self._drive.outside_n_m
        share = dt_s / (_AVERAGING_S + dt_s)
        felt = dt_s / (self._lag_s + dt_s)
        self._waiting_n_m_s = scale(1.0 - felt, add_scaled(self._waiting_n_m_s, dt_s, told_n_m))
        gap = sub(add_scaled(unexplained_n_m_s, 1.0, self._waiting_n_m_s), self._smoothed_n_m_s)
        self._smoothed_n_m_s = add_scaled(self._smoothed_n_m_s, share, gap)
        self._torque_n_m = scale(1.0 / (_AVERAGING_S + dt_s), gap)
        if self._stopped_s == 0.0:
            self._before_stop_n_m = self._torque_n_m
            for i, thrust_n in enumerate(self._thrusts_n):
                self._thrusts_n[i] = thrust_n + share * (outputs[self._first + i] - thrust_n)

    def judge_stopped(self, dt_s: float, has_gyro: bool) -> Finding | None:
        self._stopped_s += dt_s
        if self._has_judged or not has_gyro:
            return None
        if self._stopped_s < _SPIN_DOWN_S:
            self._stuck = self._fan_giving(self._torque_n_m, 0.5 * self._most_n)
            self._greatest_n_m = max(self._greatest_n_m, norm(self._torque_n_m))
            return None
        if self._fan_giving(self._torque_n_m, 0.65 * self._most_n) != self._stuck:
            self._stuck = -1
        # A push that has not faded is judged at once, since the rig may soon strike its end stop.
        is_clear = self._stuck >= 0 and norm(self._torque_n_m) > 0.95 * self._greatest_n_m
        if not is_clear and self._stopped_s < _SETTLED_S:
            return None
        self._has_judged = True
        if self._stuck >= 0:
            return Finding(self._names[self._stuck], STUCK_ON, 1.0)
        return self._lacking_fan()

    def _lacking_fan(self) -> Finding | None:
        lacking = scale(-1.0, self._before_stop_n_m)
        if (i := self._fan_giving(lacking, 0.2 * self._most_n)) < 0 or self._thrusts_n[i] <= 0.0:
            return None
        strength = 1.0 - norm(lacking) / norm(self._per_newton[i]) / self._thrusts_n[i]
        if not -0.3 < strength < WEAK_UNDER:
            return None
        note = ", unless something else pushed the rig just so"
        return Finding(self._names[i], DEAD if strength < 0.25 else WEAK, max(strength, 0.0), note)

    def _fan_giving(self, torque_n_m: Vec3, least_n: float) -> int:
        """The one whose thrust, of at least this, would give that torque. Else −1."""
        for i, arm in enumerate(self._per_newton):
            thrust_n = dot(torque_n_m, arm) / max(dot(arm, arm), 1e-30)
            is_along = thrust_n * norm(arm) > 0.9 * norm(torque_n_m)
            if is_along and least_n < thrust_n < 1.4 * self._most_n:
                return i
        return -1

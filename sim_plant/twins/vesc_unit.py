"""One virtual VESC's motor control, after the firmware's FOC mode.

Like a real one, it obeys the next current after a time-out, a fault or a reboot.
"""

import math

from firmware_bridge.drivers.vesc.motor import Motor
from firmware_bridge.drivers.vesc.settings import Vescs
from flightsw import hal
from flightsw.config.settings import Config
from flightsw.parts.channel import WHEEL, Channel
from sim_plant.physics.plant import Plant
from sim_plant.twins.device import Tachometer
from sim_plant.twins.line import NOTHING_DUE_NS
from sim_plant.twins.vesc_setup import USABLE_VOLTAGE, Supply, as_documented

_BOOT_NS = 300_000_000
_FAULT_NS = 500_000_000
_OVER_VOLTAGE, _UNDER_VOLTAGE = 1, 2
_STEPS_PER_TURN = 6  # electrical
_IDLE_W = 0.5
_MOST_ERPM = 2.0**31 - 1


def _left(value: float, start: float, end: float) -> float:
    """The share of a limit that is left: all of it up to `start`, and none from `end`."""
    return 1.0 if value < start else 0.0 if value >= end else (end - value) / (end - start)


class VescUnit:
    def __init__(
        self, config: Config, plant: Plant, tachometer: Tachometer, supply: Supply, index: int
    ) -> None:
        vescs = Vescs.of(config)
        self.can_id = vescs.can_ids[index] if vescs.can_ids else index
        self.supply = supply
        self._winding = Motor(config, index)
        self.settings = as_documented(vescs, self._winding, supply)
        self.version = (6, 5)
        self.fault = 0
        self.kill_switch = False
        self.other_app_a: float | None = None  # from a throttle input, say, which overrides ours
        self.steps = self.current_a = 0.0
        self.awake_ns = 0
        self._rotor = plant.body.rotors[self._winding.rotor]
        self._tachometer = tachometer
        self._timeout_ns = round(1e9 * vescs.timeout_s) or NOTHING_DUE_NS
        self._interlock = plant.share([self._winding.rotor], NOTHING_DUE_NS)
        self._interlock.channels = [Channel(WHEEL, -math.inf, math.inf)]  # it knows no wheel
        self._set_a = self._charge_a_s = self._mean_s = 0.0
        self._commanded_ns = self._ran_ns = 0
        self._clears_ns = NOTHING_DUE_NS
        self.erpm = self._rotor.speed_rad_s * self._winding.erpm_per_rad_s

    def has_timed_out(self, now_ns: int) -> bool:
        return now_ns - self._commanded_ns > self._timeout_ns

    def set_current(self, current_a: float, now_ns: int) -> None:
        self._set_a, self._commanded_ns = current_a, now_ns
        self._drive(now_ns)

    def take_mean_current_a(self) -> float:
        """Since the last call. It is negative while braking, whichever way the motor turns."""
        mean_a = self._charge_a_s / self._mean_s if self._mean_s else 0.0
        self._charge_a_s = self._mean_s = 0.0
        return mean_a

    def reboot(self, now_ns: int) -> None:
        self.set_current(0.0, now_ns)
        self.steps = 0.0
        self.awake_ns = self._commanded_ns = now_ns + _BOOT_NS

    def run(self, now_ns: int) -> None:
        """Accounts for the time since the last call, and limits the current afresh."""
        dt_s, self._ran_ns = 1e-9 * (now_ns - self._ran_ns), now_ns
        if now_ns < self.awake_ns:
            return
        self._track_speed(dt_s)
        power_w = self.current_a * self._winding.n_m_per_a * self._rotor.speed_rad_s
        self._charge_a_s += math.copysign(self.current_a, power_w or 1.0) * dt_s
        self._mean_s += dt_s
        tripped = self.supply.draw(id(self), power_w + _IDLE_W, dt_s, self.settings.l_max_vin)
        if tripped or self.supply.bus_v < self.settings.l_min_vin:
            self.fault = _OVER_VOLTAGE if tripped else _UNDER_VOLTAGE
            self._clears_ns = now_ns + _FAULT_NS
        elif now_ns >= self._clears_ns:
            self.fault, self._clears_ns = 0, NOTHING_DUE_NS
        self._drive(now_ns)

    def _track_speed(self, dt_s: float) -> None:
        """Its phase-locked loop has one slow pole, at the ratio of its gains."""
        if not (speeds := self._tachometer.latest()):
            return
        erpm = speeds[self._winding.rotor] * self._winding.erpm_per_rad_s
        erpm = erpm if abs(erpm) < _MOST_ERPM else _MOST_ERPM  # the wire has no NaN
        lag_s = self.settings.foc_pll_kp / self.settings.foc_pll_ki
        self.erpm = erpm + (self.erpm - erpm) * (math.exp(-dt_s / lag_s) if lag_s else 0.0)
        self.steps += abs(erpm) * _STEPS_PER_TURN * dt_s / 60

    def _drive(self, now_ns: int) -> None:
        if self.other_app_a is not None:
            self._set_a, self._commanded_ns = self.other_app_a, now_ns
        timed_out = self.has_timed_out(now_ns)
        if timed_out or self.fault or self.kill_switch:
            self._set_a = 0.0
        self.current_a, interlock = self._limited_a(), self._interlock
        if not self._set_a:
            interlock.stop(hal.TIMED_OUT if timed_out else hal.STOPPED)
        elif interlock.status != hal.DRIVING:
            interlock.arm(interlock.arming + 1, now_ns)
        interlock.drive([self.current_a * self._winding.n_m_per_a], now_ns)

    def _limited_a(self) -> float:
        s, size_a, speed_rad_s = self.settings, abs(self._set_a), self._rotor.speed_rad_s
        if size_a < s.cc_min_current:
            return 0.0
        bus_v, back_v = self.supply.bus_v, max(abs(speed_rad_s) * self._winding.n_m_per_a, 1e-6)
        if self._set_a * speed_rad_s < 0:
            left = _left(bus_v, s.l_battery_regen_cut_start, s.l_battery_regen_cut_end)
            motor_a, supply_a = -s.l_current_min, -s.l_in_current_min * left
        else:
            top = s.l_max_erpm if speed_rad_s > 0 else -s.l_min_erpm
            left = _left(abs(speed_rad_s) * self._winding.erpm_per_rad_s, s.l_erpm_start * top, top)
            # The minimum current is never taken away, so a free wheel creeps past the limit.
            motor_a = max(s.l_current_max * left, s.cc_min_current)
            supply_a = s.l_in_current_max if back_v < USABLE_VOLTAGE * bus_v else 0.0
        return math.copysign(min(size_a, motor_a, supply_a * bus_v / back_v), self._set_a)

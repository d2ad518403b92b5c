"""What a virtual VESC is set to, and the supply that feeds it."""

import math
from dataclasses import dataclass

from firmware_bridge.drivers.vesc.motor import Motor
from firmware_bridge.drivers.vesc.settings import Vescs
from flightsw.config.settings import Config

# Of the bus voltage, the most that a motor's torque constant times its speed can be.
USABLE_VOLTAGE = 0.95 * math.sqrt(3) / 2


@dataclass
class Settings:
    """The names and the defaults are the firmware's."""

    l_current_max: float = 60.0
    l_current_min: float = -60.0
    l_in_current_max: float = 99.0
    l_in_current_min: float = -60.0
    l_min_erpm: float = -100_000.0
    l_max_erpm: float = 100_000.0
    l_erpm_start: float = 0.8
    l_min_vin: float = 8.0
    l_max_vin: float = 57.0
    l_battery_regen_cut_start: float = 1000.0
    l_battery_regen_cut_end: float = 1100.0
    cc_min_current: float = 0.05
    foc_pll_kp: float = 2000.0
    foc_pll_ki: float = 30_000.0
    si_motor_poles: int = 14


@dataclass
class Supply:
    """A battery, or with `sinks` false a bench supply: then only the capacitors take energy."""

    set_v: float
    sinks: bool = True
    ohms: float = 0.02
    farads: float = 2e-3
    bus_v: float = 0.0
    peak_v: float = 0.0

    def __post_init__(self) -> None:
        self.bus_v = self.set_v
        self._powers_w: dict[int, float] = {}

    def draw(self, who: int, power_w: float, dt_s: float, trip_v: float) -> bool:
        """Says whether the bus reached the trip, which stops this VESC within microseconds."""
        self._powers_w[who] = power_w
        if self.sinks:
            bus_v = self.set_v - self.ohms * sum(self._powers_w.values()) / self.set_v
        else:
            bus_v = math.sqrt(max(self.bus_v**2 - 2 * power_w * dt_s / self.farads, self.set_v**2))
        self.bus_v = min(bus_v, max(trip_v, self.bus_v, self.set_v))
        self.peak_v = max(self.peak_v, self.bus_v)
        return bus_v > trip_v


def make_supply(config: Config) -> Supply:
    """A battery that can bring every wheel to its speed limit, and that hardly sags."""
    vescs = Vescs.of(config)
    windings = [Motor(config, i) for i in range(len(vescs.names(config)))]
    needed_v = max(w.n_m_per_a * w.wheel.max_speed_rad_s for w in windings) / USABLE_VOLTAGE
    most_v = vescs.max_bus_v
    set_v = most_v / 1.2 if most_v else max(24.0, 1.1 * needed_v)
    most_w = sum(w.wheel.max_torque_n_m * w.wheel.max_speed_rad_s for w in windings)
    return Supply(set_v, ohms=min(0.02, 0.05 * set_v**2 / most_w))


def as_documented(vescs: Vescs, winding: Motor, supply: Supply) -> Settings:
    wheel = winding.wheel
    motor_a = wheel.max_torque_n_m / winding.n_m_per_a
    supply_a = max(2 * wheel.max_torque_n_m * wheel.max_speed_rad_s / supply.set_v, motor_a)
    erpm = wheel.max_speed_rad_s * winding.erpm_per_rad_s
    return Settings(
        l_current_max=motor_a,
        l_current_min=-motor_a,
        l_in_current_max=supply_a,
        l_in_current_min=-supply_a,
        l_min_erpm=-erpm,
        l_max_erpm=erpm,
        l_erpm_start=0.95,
        l_max_vin=1.2 * supply.set_v,
        cc_min_current=vescs.min_current_a,
        foc_pll_kp=30_000 * vescs.speed_lag_s,
        si_motor_poles=2 * winding.pole_pairs,
    )

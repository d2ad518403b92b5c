"""The loop turned inside out: it pauses in each tick, just where the law would be asked."""

from typing import Final

from flightsw.flight.orders import Arm, Demand, Order
from flightsw.flight.safety.supervisor import SAFE
from flightsw.flight.tick import Tick
from flightsw.hal import Hardware
from flightsw.math.vector import Vec3
from flightsw.runtime.loop.record import Record
from flightsw.state import State

_LONGEST_START_NS: Final = 120_000_000_000


class Stepper:
    def __init__(
        self, tick: Tick, hardware: Hardware, period_ns: int, record: Record | None
    ) -> None:
        self.tick = tick
        self.time_ns = 0
        self._hardware = hardware
        self._period_ns = period_ns
        self._record = record
        self._orders: list[Order] = [Arm()]
        self._sample = hardware.read(0)
        tick.observe(self._sample, self._orders)
        while not (tick.awaits_law or self.is_stopped() or self.time_ns > _LONGEST_START_NS):
            self._advance()

    def is_stopped(self) -> bool:
        return self.tick.supervisor.mode == SAFE

    def step(self, torque_n_m: Vec3 | None) -> State:
        """One period of the law. With no torque, the law itself gives one."""
        tick = self.tick
        for _ in range(tick.laws.recipe.ticks_per_step):
            if torque_n_m is not None and tick.awaits_law:
                tick.controller.given_n_m = torque_n_m
                if self._record is not None:
                    self._orders.append(Demand(torque_n_m))
            self._advance()
        return self.state()

    def state(self) -> State:
        copy = State(self.tick.vehicle)
        copy.copy_from(self.tick.state)
        return copy

    def _advance(self) -> None:
        tick, hardware, record = self.tick, self._hardware, self._record
        hardware.write(tick.act())
        if record is not None:
            record.add_tick(self.time_ns, self._sample, self._orders, hardware.truth())
            record.recorder.flush_if_due(self.time_ns)
        elif self._orders:
            self._orders = []
        self.time_ns += self._period_ns
        self._sample = hardware.read(self.time_ns)
        tick.observe(self._sample, self._orders)

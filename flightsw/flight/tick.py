"""One control step. It has no clock, I/O or randomness: the same inputs give the same outputs."""

from flightsw.config.settings import Config
from flightsw.flight import laps
from flightsw.flight.allocation.allocator import Allocator
from flightsw.flight.control import Controller
from flightsw.flight.orders import DRIVE, LAW, OBSERVER_ONLY, TARGET, read_order
from flightsw.flight.safety.faults import ACTUATOR, SENSOR_FAULTS, Fault
from flightsw.flight.safety.gate import check_outputs
from flightsw.flight.safety.supervisor import ARMED, DISARMED, Supervisor
from flightsw.flight.sensing.senses import Senses
from flightsw.hal import Command, Sample
from flightsw.math.vector import ZERO, Vec3
from flightsw.vehicle import Vehicle
from flightsw.velocity_loop import VelocityLoop


class Tick:
    """After `step`, the attributes are the record of what it saw and did."""

    def __init__(self, config: Config, shadow: bool = False) -> None:
        self.vehicle = Vehicle(config)
        self.supervisor = Supervisor(config.timeout_ns)
        self.senses = Senses(config, self.vehicle, self.supervisor.events, shadow)
        self.controller = Controller(config, self.supervisor, shadow)
        self.velocity_loop = VelocityLoop(config)
        self.allocator = Allocator(config, self.vehicle, self.supervisor.events, shadow)
        self.state, self.target = self.senses.state, self.controller.guidance.target
        self.laws = self.controller.laws
        self.torque_n_m: Vec3 = ZERO
        self.command = Command(len(self.vehicle.channels))
        self.laps = laps.Laps()
        self._shadow = shadow
        self._by_hand: list[float] = []  # outputs in place of the law's, for preflight

    def step(self, sample: Sample, orders: list[str]) -> Command:
        senses, supervisor = self.senses, self.supervisor
        for order in orders:
            self._obey(order, sample.time_ns)
        senses.update(sample, self.command)
        supervisor.update(sample, orders, senses.bad_data, senses.past_limit)
        if supervisor.wants_arm and senses.is_ready():
            senses.gyro_bias.close()
            supervisor.arm(sample.time_ns, senses.past_limit)
        self.laps.done(laps.ESTIMATE)

        if senses.bad_data is None and supervisor.mode == (DISARMED if self._shadow else ARMED):
            fault = self._control(sample.time_ns, senses.dt_s) or self._gate()
            if fault is None:
                return self.command
            supervisor.trip(fault)
        else:
            self.controller.demand_n_m = ZERO
        self._rest()
        fault = supervisor.fault
        if fault is not None and supervisor.arming and fault.reason not in SENSOR_FAULTS:
            self.allocator.watch_stopped(
                self.state, self.command.outputs, senses.dt_s, not senses.observer_only
            )
        return self.command

    def _control(self, time_ns: int, dt_s: float) -> Fault | None:
        state, controller, allocator = self.state, self.controller, self.allocator
        if self._by_hand:
            self.command.outputs = self._by_hand.copy()
            return None
        if not controller.is_active:
            allocator.health.restart()
        controller.aim(state, time_ns, dt_s)
        self.laps.done(laps.TARGET)
        if fault := controller.apply_law(state, dt_s):
            return fault
        self.laps.done(laps.LAW)
        outputs, has_gyro = self.command.outputs, not self.senses.observer_only
        if failure := allocator.check_health(state, outputs, dt_s, has_gyro, self.laws.law.needs):
            return Fault(ACTUATOR, failure)
        force_n = self.velocity_loop.force_n(state, dt_s)
        allocator.allocate(controller.demand_n_m, force_n, state, dt_s, outputs)
        self.torque_n_m = state.torque_n_m
        self.laps.done(laps.ALLOCATE)
        return None

    def _gate(self) -> Fault | None:
        if self._shadow:
            self.state.torque_n_m = ZERO  # the observer must not expect a torque that never acts
        else:
            self.command.arming = self.supervisor.arming
        fault = check_outputs(self.vehicle, self.command.outputs, self.state)
        self.laps.done(laps.GATE)
        return fault

    def _rest(self) -> None:
        """Drives nothing."""
        self.command.arming = 0
        self.command.outputs = [0.0] * len(self.vehicle.channels)
        self.torque_n_m = self.state.torque_n_m = self.state.shortfall_n_m = ZERO
        self.controller.rest(self.state)

    def _obey(self, order: str, time_ns: int) -> None:
        """The supervisor takes the orders that change the mode."""
        verb, argument = read_order(order)
        if verb == DRIVE:
            self._by_hand = [float(value) for value in argument]
        elif verb == TARGET:
            self.controller.take_target(argument, time_ns)
        elif verb == LAW:
            self.controller.change_law(argument, self.state)
        elif verb == OBSERVER_ONLY:
            self.senses.withhold_gyro(bool(argument))

"""One control step. It has no clock, I/O or randomness: the same inputs give the same outputs."""

from flightsw.config.settings import Config
from flightsw.flight import laps
from flightsw.flight.allocation.allocator import Allocator
from flightsw.flight.allocation.health import Health
from flightsw.flight.allocation.start_up import StartUp
from flightsw.flight.allocation.user import UserAllocator
from flightsw.flight.control import Controller
from flightsw.flight.orders import Aim, Answer, ByHand, ChangeLaw, Demand, ObserverOnly, Order, Push
from flightsw.flight.safety.faults import ACTUATOR, SENSOR_FAULTS, Fault
from flightsw.flight.safety.gate import check_outputs
from flightsw.flight.safety.supervisor import ARMED, DISARMED, Supervisor
from flightsw.flight.sensing.senses import Senses
from flightsw.hal import Command, Sample
from flightsw.laws.kit import Kit
from flightsw.math.vector import ZERO, Vec3, listed, vec3
from flightsw.vehicle import Vehicle


class Tick:
    """After `step`, the attributes are the record of what it saw and did."""

    def __init__(self, config: Config, shadow: bool = False) -> None:
        self.vehicle = Vehicle(config)
        self.supervisor = Supervisor(config.timeout_ns)
        self.senses = Senses(config, self.vehicle, self.supervisor.events, shadow)
        self.controller = Controller(config, self.vehicle, self.supervisor, shadow)
        self.allocator = Allocator(config, self.vehicle, self.supervisor.events)
        if name := config.allocation.code:
            kit = Kit("allocation", "allocator", name, config.allocation.settings, config)
            self.allocator.users = UserAllocator(kit, self.vehicle)
        self.health = Health(self.vehicle, self.allocator.drives, self.supervisor.events)
        self.start_up = StartUp(self.allocator.drives, self.supervisor.events, shadow)
        self.state, self.target = self.senses.estimate, self.controller.guidance.target
        self.laws = self.controller.laws
        self.torque_n_m: Vec3 = ZERO
        self.command = Command(len(self.vehicle.channels))
        self.laps = laps.Laps()
        self.awaits_law = False  # between the two halves of a step
        self._shadow = shadow
        self._checks_health: bool = config.allocation.detect_failures and not shadow
        self._by_hand: list[float] = []  # outputs in place of the law's, for preflight

    def step(self, sample: Sample, orders: list[Order]) -> Command:
        self.observe(sample, orders)
        return self.act()

    def observe(self, sample: Sample, orders: list[Order]) -> None:
        """The first half of a step: all that leads up to the law."""
        senses, supervisor = self.senses, self.supervisor
        for order in orders:
            self._obey(order, sample.time_ns)
        senses.update(sample, self.command, self.controller.is_active)
        supervisor.update(sample, orders, senses.bad_data, senses.past_limit)
        if senses.users_fault is not None:
            supervisor.trip(senses.users_fault)
        if (
            supervisor.wants_arm
            and senses.is_ready()
            and self.start_up.allows_arming(sample.time_ns)
        ):
            senses.gyro_bias.close()
            supervisor.arm(sample.time_ns, senses.past_limit)
        self.laps.done(laps.ESTIMATE)
        self.awaits_law = False
        if self._may_drive() and not self._by_hand:
            self._aim(sample.time_ns, senses.dt_s)

    def act(self) -> Command:
        if self._may_drive():
            fault = self._control(self.senses.dt_s) or self._gate()
            if fault is None:
                self._tell_law()
                return self.command
            self.senses.blame_users(fault)
            self.supervisor.trip(fault)
        else:
            self.controller.demand_n_m = ZERO
        self._rest()
        self._watch_stopped()
        return self.command

    def _may_drive(self) -> bool:
        mode = DISARMED if self._shadow else ARMED
        return self.senses.bad_data is None and self.supervisor.mode == mode

    def _aim(self, time_ns: int, dt_s: float) -> None:
        start_up = self.start_up
        if not start_up.has_begun:
            self.health.restart()
        start_up.advance(dt_s)
        if start_up.is_running:
            self.controller.rest(self.state)
        elif fault := self.controller.aim(self.state, time_ns, dt_s):
            self.supervisor.trip(fault)
        else:
            self.awaits_law = True
            self.laps.done(laps.TARGET)

    def _control(self, dt_s: float) -> Fault | None:
        state, controller, allocator = self.senses.state, self.controller, self.allocator
        if self._by_hand:
            self.command.outputs = self._by_hand.copy()
            return None
        if self.awaits_law:
            fault = controller.apply_law(self.state, state.q, dt_s)
            self.laps.done(laps.LAW)
            if fault is not None:
                return fault
        outputs, has_gyro = self.command.outputs, not self.senses.observer_only
        allocator.account(state.time_s, dt_s)
        needs = self.laws.law.needs
        if self._checks_health and (
            failure := self.health.check(state, outputs, dt_s, has_gyro, needs)
        ):
            return Fault(ACTUATOR, failure)
        if not self.awaits_law:
            self.torque_n_m = state.torque_n_m = self.start_up.drive(state, outputs)
            return None
        allocator.serve(needs)
        fault = allocator.allocate(controller.demand_n_m, state, dt_s, outputs)
        self.torque_n_m = state.torque_n_m = allocator.torque_n_m
        state.shortfall_n_m = allocator.shortfall_n_m
        self.laps.done(laps.ALLOCATE)
        return fault

    def _tell_law(self) -> None:
        """A user's estimator has a state of its own."""
        ours = self.senses.state
        self.state.torque_n_m, self.state.shortfall_n_m = ours.torque_n_m, ours.shortfall_n_m

    def _gate(self) -> Fault | None:
        state = self.senses.state
        if self._shadow:
            state.torque_n_m = ZERO  # the observer must not expect a torque that never acts
        else:
            self.command.arming = self.supervisor.arming
        fault = check_outputs(self.vehicle, self.command.outputs, state)
        self.laps.done(laps.GATE)
        return fault

    def _rest(self) -> None:
        """Drives nothing."""
        self.command.arming = 0
        self.command.outputs = [0.0] * len(self.vehicle.channels)
        self.torque_n_m = self.senses.state.torque_n_m = self.senses.state.shortfall_n_m = ZERO
        self._tell_law()
        self.controller.rest(self.state)
        self.controller.first_target = None
        self.start_up.stop()

    def _watch_stopped(self) -> None:
        """Sensors that have failed cannot tell what still pushes."""
        fault, senses = self.supervisor.fault, self.senses
        if (
            fault
            and fault.reason not in SENSOR_FAULTS
            and self.supervisor.arming
            and self._checks_health
        ):
            self.health.check_stopped(
                senses.state, self.command.outputs, senses.dt_s, not senses.observer_only
            )

    def _obey(self, order: Order, time_ns: int) -> None:
        """The supervisor takes the orders that change the mode."""
        if isinstance(order, ByHand):
            self._drive_by_hand([float(value) for value in order.outputs])
        elif isinstance(order, Aim) and self.start_up.is_running:
            self.controller.first_target = listed(vec3(order.angles_deg))
        elif isinstance(order, Aim):
            self.controller.take_target(listed(vec3(order.angles_deg)), time_ns)
        elif isinstance(order, Push):
            self.controller.push_n_m = vec3(order.torque_n_m)
        elif isinstance(order, Demand):
            self.controller.given_n_m = vec3(order.torque_n_m)
        elif isinstance(order, Answer):
            self.laws.note_answer()
        elif isinstance(order, ChangeLaw):
            self.controller.change_law(order.table, self.state)
        elif isinstance(order, ObserverOnly):
            self.senses.withhold_gyro(order.on)

    def _drive_by_hand(self, outputs: list[float]) -> None:
        self._by_hand = outputs
        for i, channel in enumerate(self.vehicle.channels[: len(outputs)]):
            if outputs[i] >= channel.low:  # or else the gate refuses it
                outputs[i] = max(outputs[i], channel.least)

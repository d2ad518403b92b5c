"""From a sample to the state, and to what is wrong with either."""

from flightsw.config.settings import Config
from flightsw.flight.estimation.estimator import Estimator, sensors_used
from flightsw.flight.estimation.user import UserEstimator
from flightsw.flight.safety.faults import BAD_SAMPLE, Fault
from flightsw.flight.safety.monitors import Monitors
from flightsw.flight.sensing.screen import Screen
from flightsw.hal import Command, Sample
from flightsw.laws.kit import Kit
from flightsw.vehicle import Vehicle


class Senses:
    def __init__(self, config: Config, vehicle: Vehicle, events: list[str], shadow: bool) -> None:
        self._config = config
        self._monitors = Monitors(config, vehicle, sensors_used(config), shadow)
        self.screen = Screen(config, vehicle, sensors_used(config), events)
        self._estimator = Estimator(config, vehicle, events)
        self._last_ns: int = -config.period_ns
        self.observer_only: bool = config.estimator.observer_only
        self.state = self._estimator.state  # ours, which the monitors and the limits go by
        self.users: UserEstimator | None = None
        self.signal_names = ["gyro_bias[3]"] if self._estimator.signals() else []
        if name := config.estimator.code:
            kit = Kit("estimator", "estimator", name, config.estimator.settings, config)
            self.users = UserEstimator(kit, config, vehicle)
            self.signal_names = self.users.signal_names
        self.estimate = self.state if self.users is None else self.users.state  # for the law
        self.users_fault: Fault | None = None
        self.gyro_bias = self._estimator.gyro_bias
        self._is_patient = False
        self.dt_s = 0.0
        self.bad_data: Fault | None = None
        self.past_limit: Fault | None = None

    def look_before_arming(self) -> None:
        """Makes arming wait for the gyro's bias, and for a few attitudes that agree."""
        self._is_patient = True
        self.gyro_bias.open()

    def allow_for_slow_link(self) -> None:
        self._estimator.has_slow_link = True

    def is_ready(self) -> bool:
        is_waiting = self._is_patient and (self.gyro_bias.is_due or self.screen.is_settling())
        return self.bad_data is None and not is_waiting

    def withhold_gyro(self, on: bool) -> None:
        self.observer_only = on
        self._estimator.observe_rate(on)
        self._monitors.sensors = sensors_used(self._config, on)

    def update(self, sample: Sample, last_command: Command, is_steered: bool) -> None:
        dt_ns = sample.time_ns - self._last_ns
        self.dt_s, self._last_ns = 1e-9 * dt_ns, sample.time_ns
        if self.observer_only:
            sample = sample.without_gyro()
        screen, witness = self.screen, self.screen.witness
        witness.is_driven, witness.has_gyro = last_command.arming != 0, not self.observer_only
        witness.is_steered = is_steered
        witness.update(self.state, last_command.outputs, self.dt_s)
        self.past_limit = self._monitors.check_pace(sample.time_ns, dt_ns)
        self.bad_data = self._monitors.check_sample(sample)
        if self.bad_data is not None:
            return
        screen.model_wheels(sample, self.state.rate_rad_s, self.dt_s)
        lie = screen.update(sample)
        self.bad_data = screen.no_data
        if self.bad_data is None and not self._estimator.update(sample, screen.measured, self.dt_s):
            detail = "gravity and the magnetic field do not fix an attitude"
            self.bad_data = Fault(BAD_SAMPLE, detail)
        if self.bad_data is None and self.past_limit is None:
            self.past_limit = lie or self._check_limits(sample.time_ns)
        if self.bad_data is None and self.users is not None:
            self.users_fault = self.users.update(sample, self.state, self.dt_s)
            if self.past_limit is not None:
                self.blame_users(self.past_limit)

    def blame_users(self, fault: Fault) -> None:
        if self.users is not None:
            fault.detail += self.users.disagreement(self.state)

    def signals(self) -> list[float]:
        return self._estimator.signals() if self.users is None else self.users.signals

    def _check_limits(self, time_ns: int) -> Fault | None:
        fault = self._monitors.check_state(self.state)
        if fault is not None and (suspects := self.screen.suspects(time_ns)):
            return Fault(fault.reason, f"{fault.detail}, just after {suspects[0]} jumped")
        return fault

"""From a sample to the state, and to what is wrong with either."""

from flightsw.config.settings import Config
from flightsw.estimation.estimator import Estimator, sensors_used
from flightsw.hal import Sample
from flightsw.safety.consistency import Consistency
from flightsw.safety.faults import BAD_SAMPLE, Fault
from flightsw.safety.monitors import Monitors
from flightsw.vehicle import Vehicle


class Senses:
    def __init__(self, config: Config, vehicle: Vehicle, events: list[str], shadow: bool) -> None:
        self._config = config
        self._monitors = Monitors(config, vehicle, sensors_used(config), shadow)
        self._consistency = Consistency(config, sensors_used(config))
        self._estimator = Estimator(config, vehicle, events)
        self._last_ns: int = -config.period_ns
        self.observer_only: bool = config.estimator.observer_only
        self.state = self._estimator.state
        self.gyro_bias = self._estimator.gyro_bias
        self.dt_s = 0.0
        self.bad_data: Fault | None = None
        self.past_limit: Fault | None = None

    def withhold_gyro(self, on: bool) -> None:
        self.observer_only = on
        self._estimator.observe_rate(on)
        self._monitors.sensors = sensors_used(self._config, on)
        self._consistency = Consistency(self._config, self._monitors.sensors)

    def update(self, sample: Sample, is_driven: bool) -> None:
        dt_ns = sample.time_ns - self._last_ns
        self.dt_s, self._last_ns = 1e-9 * dt_ns, sample.time_ns
        if self.observer_only:
            sample = sample.without_gyro()
        self.past_limit = self._monitors.check_pace(sample.time_ns, dt_ns)
        self.bad_data = self._monitors.check_sample(sample)
        if self.bad_data is None and not self._estimator.update(sample, self.dt_s):
            detail = "gravity and the magnetic field do not fix an attitude"
            self.bad_data = Fault(BAD_SAMPLE, detail)
        if self.bad_data is None and self.past_limit is None:
            self.past_limit = self._monitors.check_state(self.state)
        if not is_driven:
            self._consistency.pause()
        elif self.bad_data is None and self.past_limit is None:
            self.past_limit = self._consistency.check(sample, self.state, self.dt_s)

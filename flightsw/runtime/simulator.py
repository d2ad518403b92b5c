"""All that the flight software asks of a simulator. The table [sim] answers, and owns its keys."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

from flightsw.config.settings import Body, Config
from flightsw.config.types import Table, Triple
from flightsw.parts.part import Measured
from flightsw.plugins import load_plugin
from flightsw.runtime.backends import Request

if TYPE_CHECKING:
    from flightsw.runtime.loop.loop import Loop

Overrides = dict[str, Any]


@dataclass(frozen=True)
class Dynamics:
    """What a linear model needs of a rig, beyond what the controller is told."""

    body: Body
    command_delay_s: float = 0.0
    lag_s: Triple = (0.0, 0.0, 0.0)  # the actuators' time constant about each axis
    attitude_delay_s: float = 0.0
    attitude_gap_s: float = 0.0  # between readings, if that is longer than a period
    attitude_noise_rad: float = 0.0
    rate_delay_s: float = 0.0
    drag_n_m_s: Triple = (0.0, 0.0, 0.0)
    load_n_m: Triple = (0.0, 0.0, 0.0)  # the size of the torque that it must hold out against
    sensors: frozenset[int] = frozenset()
    field_t: Triple = (0.0, 0.0, 0.0)

    @property
    def delay_s(self) -> float:
        """From sensor to torque, as loop.delay_s counts it."""
        sensors_s = max(self.attitude_delay_s + 0.5 * self.attitude_gap_s, self.rate_delay_s)
        return self.command_delay_s + max(self.lag_s) + sensors_s

    def as_slow_as(self, delay_s: float) -> "Dynamics":
        lacking_s = max(delay_s - self.delay_s, 0.0)
        return replace(self, command_delay_s=self.command_delay_s + lacking_s)


def sample_wait_s(config: Config) -> float:
    """How long a sample waits for its tick in real time. In lockstep it never does."""
    return 0.0 if config.loop.act_at_once else 1e-9 * config.period_ns


def told_delay_s(config: Config) -> float:
    return sample_wait_s(config) if config.loop.delay_s is None else config.loop.delay_s


class Simulator(Table, frozen=True):
    IS_OPTIONAL = False
    SEED_KEY: ClassVar[str]
    MATCH_DELAY_KEY: ClassVar[str]
    HELD_UNTIL_ARMED: ClassVar[Overrides]

    @staticmethod
    def moved_by_hand(poses_deg: Sequence[Sequence[float]]) -> Overrides:
        """A hand turns the rig through these poses, as the prompts ask of a user."""
        raise NotImplementedError

    @staticmethod
    def first_trial(has_raw_imu: bool, start_deg: Triple) -> Overrides:
        """The tables for a user's new rig, which has cheap sensors and is let go when armed."""
        raise NotImplementedError

    @staticmethod
    def believed_key(key: str) -> str:
        """The controller's key on which one of the simulator's falls back."""
        raise NotImplementedError

    def first_seed(self) -> int:
        raise NotImplementedError

    def with_faults(self, faults: Sequence[str]) -> Overrides:
        raise NotImplementedError

    def fault_spans(self, config: Config) -> list[tuple[str, float, float]]:
        """Each injected fault's text, start and end."""
        raise NotImplementedError

    def operator(self, config: Config, request: Request) -> "Callable[[Loop], None] | None":
        """What injects its faults into the loop. It refuses those that could have no effect."""
        raise NotImplementedError

    def has_tachometer(self) -> bool:
        raise NotImplementedError

    def dynamics(self, config: Config) -> Dynamics:
        """Of the plant in lockstep."""
        raise NotImplementedError

    def started(self, config: Config, seed: int, turned_deg: Triple) -> Config:
        """With other noise, and turned this much further at its start."""
        raise NotImplementedError

    def has_bias_at_rest(self) -> bool:
        """Whether the rig starts still, with a gyro that has a bias to measure."""
        raise NotImplementedError

    def as_identified(self, config: Config, tables: Overrides, measured: Measured) -> Overrides:
        """The tables that make the plant agree with those that were measured for the controller."""
        raise NotImplementedError

    def restarted(
        self, config: Config, angles_deg: Triple, rate_rad_s: Triple, speeds_rad_s: list[float]
    ) -> Config:
        """The same plant from this state, with no disturbance and no fault."""
        raise NotImplementedError


def simulator() -> type[Simulator]:
    kind: type[Simulator] = load_plugin("tables", "sim", "simulator")
    return kind


def simulator_of(config: Config) -> Simulator:
    return config.tables(Simulator)[0]

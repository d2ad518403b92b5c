"""All that the flight software asks of a simulator. The table [sim] answers, and owns its keys."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from flightsw.config.settings import Body, Config
from flightsw.config.types import Table, Triple
from flightsw.parts.part import Measured
from flightsw.plugins import load_plugin
from flightsw.runtime.backends import Request

if TYPE_CHECKING:
    from flightsw.runtime.loop.loop import Loop

Overrides = dict[str, Any]


class Simulator(Table, frozen=True):
    IS_OPTIONAL = False
    SEED_KEY: ClassVar[str]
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

    def true_body(self, config: Config) -> Body:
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

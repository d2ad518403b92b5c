"""What the controller is told about the rig. docs/configuration.md describes every key."""

from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from msgspec import Meta, defstruct, field
from msgspec.structs import asdict, astuple

from flightsw.config.expect import Expect
from flightsw.config.shapes import Chirp, Scan, Shape, Sine, Spin
from flightsw.config.types import (
    UNIT_MATRIX,
    Inertia,
    Matrix,
    NonNegative,
    Positive,
    Section,
    Table,
    Triple,
)
from flightsw.math.mount import Mount
from flightsw.plugins import installed

CONFIG_VERSION = 1
SomeTable = TypeVar("SomeTable", bound=Table)


class Loop(Section, frozen=True):
    rate_hz: Annotated[float, Meta(ge=1, le=20_000)] = 200.0
    duration_s: Positive | None = None
    delay_s: NonNegative | None = None
    act_at_once: bool = True
    wait: Literal["sleep", "sleep-spin", "spin"] = "sleep-spin"
    priority: Annotated[int, Meta(ge=0, le=99)] = 40
    core: Annotated[int, Meta(ge=0, le=4095)] | None = None


class Body(Section, frozen=True):
    inertia_kg_m2: Inertia
    mass_kg: Positive | None = None
    momentum_bias_n_m_s: Triple = (0.0, 0.0, 0.0)
    free_axes: Annotated[list[Literal["x", "y", "z"]], Meta(min_length=1)] = field(
        default_factory=lambda: ["x", "y", "z"]
    )
    com_offset_m: Triple = (0.0, 0.0, 0.0)

    def mount(self) -> Mount:
        return Mount(list(self.free_axes))


class TrimMass(Section, frozen=True):
    mass_kg: Positive
    axis: Triple
    name: str = ""
    travel_mm: Positive | None = None


class PathPoint(Section, frozen=True):
    time_s: NonNegative
    speed_m_s: NonNegative
    climb_deg: float = 0.0
    heading_deg: float = 0.0


class Flight(Section, frozen=True):
    path: Annotated[list[PathPoint], Meta(min_length=1)]
    bandwidth_rad_s: Positive = 1.5


class Allocation(Section, frozen=True):
    saturation: Literal["keep-direction", "per-axis"] = "keep-direction"
    friction_compensation: bool = True
    null_space: bool = True
    dump_above: Annotated[float, Meta(gt=0.1, le=1)] = 0.5
    detect_failures: bool = True
    code: str | None = None
    settings: dict[str, Any] = field(default_factory=dict)


class Filter(Section, frozen=True):
    tilt_time_s: Positive = 3.0
    heading_time_s: Positive = 9.0
    bias_in_motion: bool = True
    bias_at_rest: bool = True
    bias_time_s: Positive = 100.0
    max_bias_deg_s: Positive = 2.0
    reject_disturbed_field: bool = True


class Estimator(Section, frozen=True):
    attitude: Literal["sensor", "accel-mag", "filter", "filter-mag"] = "sensor"
    mounting_euler_deg: Triple = (0.0, 0.0, 0.0)
    observer_only: bool = False
    observer_bandwidth_rad_s: Positive | None = None
    filter: Filter = Filter()
    code: str | None = None
    settings: dict[str, Any] = field(default_factory=dict)


class Calibration(Section, frozen=True):
    """In the IMU's own axes: true = matrix · (reading − bias)."""

    gyro_bias_rad_s: Triple = (0.0, 0.0, 0.0)
    accel_bias_m_s2: Triple = (0.0, 0.0, 0.0)
    accel_matrix: Matrix = UNIT_MATRIX
    mag_bias_t: Triple = (0.0, 0.0, 0.0)
    mag_matrix: Matrix = UNIT_MATRIX


class Waypoint(Section, frozen=True):
    time_s: NonNegative
    euler_deg: Triple


class Target(Section, frozen=True):
    euler_deg: Triple | None = None
    schedule: list[Waypoint] = field(default_factory=list)
    rate_rad_s: Triple | None = None
    max_rate_rad_s: Positive | None = None
    max_accel_rad_s2: Positive | None = None
    read_as: str = ""  # how the loader read target.csv
    code: str | None = None
    sine: Sine | None = None
    chirp: Chirp | None = None
    spin: Spin | None = None
    scan: Scan | None = None

    def shapes(self) -> dict[str, Shape]:
        return {key: value for key, value in asdict(self).items() if isinstance(value, Shape)}


class Safety(Section, frozen=True):
    max_rate_rad_s: Positive = 2.0
    max_tilt_deg: Annotated[float, Meta(gt=0, le=180)] = 45.0
    max_error_deg: Annotated[float, Meta(gt=0, le=180)] | None = None
    timeout_s: Annotated[float, Meta(gt=0, le=10)] | None = None
    dead_man_s: Annotated[float, Meta(ge=0.5)] | None = None
    max_missed_fraction: Annotated[float, Meta(gt=0, le=1)] = 0.5
    unchecked: list[Literal["attitude", "gyro", "accel", "mag", "wheel_speed", "velocity"]] = field(
        default_factory=list
    )


class Config(Section, frozen=True):
    """The core's own tables. A loaded one also has an attribute for each registered Table."""

    body: Body
    version: int = CONFIG_VERSION
    name: str = "rig"
    description: str = ""
    loop: Loop = Loop()
    flight: Flight | None = None
    trim_masses: list[TrimMass] = field(default_factory=list)
    allocation: Allocation = Allocation()
    estimator: Estimator = Estimator()
    calibration: Calibration = Calibration()
    # The law validates these tables itself, since only it knows their keys.
    controller: dict[str, Any] = field(default_factory=dict)
    switches: list[dict[str, Any]] = field(default_factory=list)
    target: Target = Target()
    safety: Safety = Safety()
    expect: Expect = Expect()

    def tables(self, kind: type[SomeTable]) -> list[SomeTable]:
        """Those of this kind that the configuration has."""
        return [table for table in astuple(self) if isinstance(table, kind)]

    def table(self, kind: type[SomeTable]) -> SomeTable | None:
        return next(iter(self.tables(kind)), None)

    @property
    def period_ns(self) -> int:
        return round(1e9 / self.loop.rate_hz)

    @property
    def timeout_ns(self) -> int:
        """How long a sensor, the loop or the host may be silent."""
        if self.safety.timeout_s is None:
            return max(10 * self.period_ns, 100_000_000)
        return round(self.safety.timeout_s * 1e9)

    @property
    def waypoints(self) -> list[Waypoint]:
        if self.target.euler_deg is None:
            return self.target.schedule
        return [Waypoint(time_s=0.0, euler_deg=self.target.euler_deg)]


@cache
def whole_config() -> type[Config]:
    """Config, with every table that is registered."""
    kinds = {name: entry.load() for name, entry in sorted(installed("tables").items())}
    fields = [(n, k | None, None) if k.IS_OPTIONAL else (n, k, k()) for n, k in kinds.items()]
    whole: Any = defstruct("Config", fields, bases=(Config,), frozen=True, module=__name__)
    return whole  # type: ignore[no-any-return]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        """A registered table's class, such as `Wheels`, can still be imported from here."""
        for entry in installed("tables").values():
            if entry.attr == name:
                return entry.load()
        raise AttributeError(name)

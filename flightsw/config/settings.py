"""What the controller is told about the rig."""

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
    """The control loop runs at a steady rate.

    Each pass is a tick: it reads the sensors, runs the law, and sends a command.
    """

    rate_hz: Annotated[float, Meta(ge=1, le=20_000)] = 200.0
    """The loop makes this many ticks a second."""
    duration_s: Positive | None = None
    """The last tick is at this time. Without it, the run goes on until Ctrl-C."""
    delay_s: NonNegative | None = None
    """This is the rig's [delay](margins.md#the-delay) from sensor to torque, for the design of
    gains and for the margins. Without it, those count only the sampling, or a period more if
    `act_at_once` is false, and the monitors allow for one period."""
    act_at_once: bool = True
    """Each command is sent [as soon as its sample is in](timing.md#from-sample-to-command). With
    false, each sample is a period old."""
    wait: Literal["sleep", "sleep-spin", "spin"] = "sleep-spin"
    """This is how the loop waits for its next tick. `sleep` frees the core, `spin` keeps it busy,
    and `sleep-spin` sleeps and then spins for the last 0.2 ms."""
    priority: Annotated[int, Meta(ge=0, le=99)] = 40
    """The loop asks Linux for this real-time (SCHED_FIFO) priority. It does not ask if this is 0,
    or if `wait` is `spin`."""
    core: Annotated[int, Meta(ge=0, le=4095)] | None = None
    """The loop runs on this processor core. Without it, it takes the last one that no other run
    has."""


class Body(Section, frozen=True):
    """The body is all that turns, with its wheels. Every configuration needs this table."""

    inertia_kg_m2: Inertia
    """Give the inertia about the pivot, with the wheels included, as three principal moments or as
    three rows of three."""
    mass_kg: Positive | None = None
    """This is the mass of all that moves. It is needed wherever gravity acts."""
    momentum_bias_n_m_s: Triple = (0.0, 0.0, 0.0)
    """The body stores this constant angular momentum, beside that of its wheels and flywheel."""
    free_axes: Annotated[list[Literal["x", "y", "z"]], Meta(min_length=1)] = field(
        default_factory=lambda: ["x", "y", "z"]
    )
    """The rig [can turn](wheel-rigs.md#axles-and-gimbals) about these axes, and the others are
    locked."""
    com_offset_m: Triple = (0.0, 0.0, 0.0)
    """The centre of mass lies this far from the pivot, and −z is above it. The controller cancels
    the torque of [gravity](wheel-rigs.md#gravity) on it."""

    def mount(self) -> Mount:
        return Mount(list(self.free_axes))


class TrimMass(Section, frozen=True):
    """A trim mass slides along the body.

    With these, `flightsw identify` says how to [balance](experiments.md#balancing) the rig. They
    need `body.mass_kg`.
    """

    mass_kg: Positive
    """This is the mass that slides."""
    axis: Triple
    """A positive move takes it in this direction."""
    name: str = ""
    """The advice calls it by this name. Without one, it is called by its number."""
    travel_mm: Positive | None = None
    """The advice moves it at most this far either way. Without it, there is no limit."""


class PathPoint(Section, frozen=True):
    """The path says what velocity to fly at.

    `[flight]` needs at least one point. Speed, climb and heading each run straight from one point
    to the next.
    """

    time_s: NonNegative
    """The point is due this long after the run starts. Each must be later than the one before."""
    speed_m_s: NonNegative
    """The vehicle should then move at this speed."""
    climb_deg: float = 0.0
    """Its path then rises at this angle above the horizontal."""
    heading_deg: float = 0.0
    """Its path then leads this far from north, towards east."""


class Flight(Section, frozen=True):
    """With this table, a vehicle [flies freely](testbeds.md#the-dual-spin-vehicle), in simulation
    only. It needs `[fans]` and `body.mass_kg`.
    """

    path: Annotated[list[PathPoint], Meta(min_length=1)]
    bandwidth_rad_s: Positive = 1.5
    """This is the bandwidth of the loop that holds the velocity to the path."""


class Allocation(Section, frozen=True):
    """The law asks for one torque, and the allocator shares it out among the actuators."""

    saturation: Literal["keep-direction", "per-axis"] = "keep-direction"
    """This says what wheels or torquers do when they cannot give the whole torque. `keep-direction`
    gives the most of it in the same direction, and `per-axis` clips each actuator by itself."""
    friction_compensation: bool = True
    """Each wheel's friction is added to its command."""
    null_space: bool = True
    """Spare wheels trade momentum without turning the body, to stay away from rest and from their
    speed limit."""
    dump_above: Annotated[float, Meta(gt=0.1, le=1)] = 0.5
    """Thrusters or magnetorquers start to empty the wheels at this share of their capacity."""
    detect_failures: bool = True
    """The run looks for [failed actuators](safety.md#failed-actuators), and goes on without them if
    it can."""
    code: str | None = None
    """This names [your own allocator](own-code.md#an-allocator), as `FILE.py:CLASS`."""
    settings: dict[str, Any] = field(default_factory=dict)
    """Your own allocator reads its [settings](own-code.md#settings) from this table."""


class Filter(Section, frozen=True):
    """These keys tune the attitude filter, which runs when `estimator.attitude` is `filter` or
    `filter-mag`.
    """

    tilt_time_s: Positive = 3.0
    """For about this long, the filter trusts the gyro over the accelerometer."""
    heading_time_s: Positive = 9.0
    """For about this long, the filter trusts the gyro over the magnetometer."""
    bias_in_motion: bool = True
    """The filter goes on learning the gyro's bias while the rig moves."""
    bias_at_rest: bool = True
    """The filter goes on learning the gyro's bias while the rig rests. A rig that is driven never
    counts as at rest."""
    bias_time_s: Positive = 100.0
    """The filter remembers that bias for about this long."""
    max_bias_deg_s: Positive = 2.0
    """The filter learns at most this much bias, on top of what was [measured before
    arming](hardware.md#the-gyros-bias)."""
    reject_disturbed_field: bool = True
    """The filter ignores a magnetic field whose size or dip has changed."""


class Estimator(Section, frozen=True):
    """The estimator works out the body's attitude and rate from the sensors."""

    attitude: Literal["sensor", "accel-mag", "filter", "filter-mag"] = "sensor"
    """This says [where the attitude comes from](hardware.md#2-the-imu). `sensor` takes a device's
    own. `filter` works it out from the gyro and the accelerometer, `filter-mag` adds the
    magnetometer, and `accel-mag` uses the last two alone."""
    mounting_euler_deg: Triple = (0.0, 0.0, 0.0)
    """These are the roll, pitch and yaw of the IMU's axes in the body's."""
    observer_only: bool = False
    """The gyro is withheld, and [an observer](laws.md#observer-only-mode) works out the rate, as
    with `--observer-only`."""
    observer_bandwidth_rad_s: Positive | None = None
    """This is the rate observer's bandwidth. Without it, it is `loop.rate_hz` / 10, or
    `loop.rate_hz` / 25 with `accel-mag`, and lower for a slow or noisy sensor."""
    filter: Filter = Filter()
    code: str | None = None
    """This names [your own estimator](own-code.md#an-estimator), as `FILE.py:CLASS`."""
    settings: dict[str, Any] = field(default_factory=dict)
    """Your own estimator reads its [settings](own-code.md#settings) from this table."""


class Calibration(Section, frozen=True):
    """These correct the IMU's readings, in its own axes: true = matrix · (reading − bias).

    [`flightsw calibrate`](hardware.md#2-the-imu) measures them.
    """

    gyro_bias_rad_s: Triple = (0.0, 0.0, 0.0)
    """This is taken from each reading of the gyro."""
    accel_bias_m_s2: Triple = (0.0, 0.0, 0.0)
    """This is taken from each reading of the accelerometer."""
    accel_matrix: Matrix = UNIT_MATRIX
    """This corrects the accelerometer's scale and skew."""
    mag_bias_t: Triple = (0.0, 0.0, 0.0)
    """This is taken from each reading of the magnetometer. It corrects for hard iron."""
    mag_matrix: Matrix = UNIT_MATRIX
    """This corrects the magnetometer's scale and skew, and so for soft iron."""


class Waypoint(Section, frozen=True):
    """A schedule is a [list of attitudes](targets.md#lists-of-attitudes), each with its time.

    Rows that lie close together are a [trajectory](targets.md#trajectories).
    """

    time_s: NonNegative
    """The row is due this long after the run starts. Each must be later than the one before."""
    euler_deg: Triple
    """The rig should then turn to this roll, pitch and yaw."""


class Target(Section, frozen=True):
    """The [target](targets.md) says where the rig should point.

    Give one kind of target at most. With none, the rig holds the attitude that it had at arming.
    Beside the keys below, `target.csv` names [a file](targets.md#target-files) from which the
    schedule is read.
    """

    euler_deg: Triple | None = None
    """The rig should turn to this roll, pitch and yaw, and stay there."""
    schedule: list[Waypoint] = field(default_factory=list)
    rate_rad_s: Triple | None = None
    """The rig should turn at this steady rate about x, y and z. It must have only one free axis."""
    max_rate_rad_s: Positive | None = None
    """The target turns no faster than this. With both limits it slews smoothly, with feed-forward,
    and with neither it moves in steps."""
    max_accel_rad_s2: Positive | None = None
    """The target speeds up and slows down no faster than this. Give both limits or neither."""
    read_as: str = ""
    """This says how the file in `target.csv` was read. It is filled in for you, and kept in the
    log."""
    code: str | None = None
    """This names your own [function of time](targets.md#functions-of-time), as `FILE.py:NAME`."""
    sine: Sine | None = None
    chirp: Chirp | None = None
    spin: Spin | None = None
    scan: Scan | None = None

    def shapes(self) -> dict[str, Shape]:
        return {key: value for key, value in asdict(self).items() if isinstance(value, Shape)}


class Safety(Section, frozen=True):
    """A rig that passes one of these limits is stopped.

    [Safety](safety.md) says what finds each failure.
    """

    max_rate_rad_s: Positive = 2.0
    """The body may turn no faster than this."""
    max_tilt_deg: Annotated[float, Meta(gt=0, le=180)] = 45.0
    """The body may tilt no further than this from level. 180 allows any attitude."""
    max_error_deg: Annotated[float, Meta(gt=0, le=180)] | None = None
    """The body may be no further than this from its target, but for a large step on which it is
    closing. Without it, no error stops the rig. The shipped rigs set it."""
    timeout_s: Annotated[float, Meta(gt=0, le=10)] | None = None
    """A sensor, the loop or the host may be silent for this long, which must be two periods or
    more. Without it, the limit is the longer of ten periods and 0.1 s."""
    dead_man_s: Annotated[float, Meta(ge=0.5)] | None = None
    """The [operator](ground.md#when-the-operator-is-lost) may be silent for this long. Without it,
    the rig flies on with no operator."""
    max_missed_fraction: Annotated[float, Meta(gt=0, le=1)] = 0.5
    """The loop may miss this share of its ticks."""
    unchecked: list[Literal["attitude", "gyro", "accel", "mag", "wheel_speed", "velocity"]] = field(
        default_factory=list
    )
    """The [cross-checks](safety.md#cross-checks) of these sensors are turned off."""


class Config(Section, frozen=True):
    """The core's own tables. A loaded one also has an attribute for each registered Table."""

    body: Body
    version: int = CONFIG_VERSION
    """This is the version of the file's format. Only 1 is read."""
    name: str = "rig"
    """This names the rig in its logs and reports. If a file gives none, its own name is used."""
    description: str = ""
    """This says in a line what the rig is. `flightsw list` prints those of the shipped rigs."""
    loop: Loop = Loop()
    flight: Flight | None = None
    trim_masses: list[TrimMass] = field(default_factory=list)
    allocation: Allocation = Allocation()
    estimator: Estimator = Estimator()
    calibration: Calibration = Calibration()
    controller: dict[str, Any] = field(default_factory=dict)
    """This table names [the law](#the-law), and holds that law's own keys. The law checks them,
    since only it knows them."""
    switches: list[dict[str, Any]] = field(default_factory=list)
    """Each of these tables is like `[controller]`, and [takes over](laws.md#switching-laws) at a
    time of its own."""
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
